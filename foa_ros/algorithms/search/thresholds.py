"""Lower a bottleneck by asking, threshold after threshold, for any assignment below it.

Beliefs over the pairs below a threshold nearly always find one if the shortlists hold one.
Since they can fail, a threshold that failed is no bound, and is tried again with more effort.
"""

import numpy as np

from foa_ros.algorithms.problem import Problem, tracked
from foa_ros.algorithms.search.beliefs import PairGraph
from foa_ros.algorithms.search.listing import shortlist
from foa_ros.algorithms.search.rounding import round_beliefs
from foa_ros.algorithms.search.shortlists import Shortlists
from foa_ros.algorithms.search.state import Search
from foa_ros.model.arrays import Floats, Ints

_MAX_TARGETS = 350  # among more, moves around the worst target get further in the same time
_PRICE_STEPS, _BELIEF_STEPS = 14, 25  # for one unit of effort
_FIRST_PRICE_STEPS = 40
_FIRST_MOMENTUM, _MOMENTUM = 0.9, 0.8  # prices that are nearly right would overshoot
_FAVOUR = 2.0  # a kept camera's weight; more saves switches but misses tight thresholds
_EFFORTS = (1, 2, 4)
_PATIENCE = 4  # failures in a row after which the time is better spent on moves
_MOST_TRIES = 20  # at each effort; near a cost of 0, no share of it ends a bisection
_EASY_PRICE = 5.0  # where no camera is dearer, the threshold is far from the least
_NEAR_MISS = 4  # targets left above the threshold
_GALLOP = 2.5  # each stride is this much longer than the last, until bisection takes over
# As shares of the threshold:
_COLD_GUESS = 0.35  # above the floor
_STALE = 1.0  # an earlier cost this far above the floor may be that of a target that has left
_COLD_STRIDE, _WARM_STRIDE, _RETRY_STRIDE, _PRECISION = 0.12, 0.015, 0.008, 0.003
_EASY_STRIDE = 0.2
_STRIDE_PER_MISS = 0.012  # for each target that a try leaves above the threshold


def pairs_below(
    problem: Problem,
    lists: Shortlists,
    threshold: float,
    effort: int = 1,
    liking: Floats | float = 1.0,
) -> tuple[Ints, Floats]:
    """An assignment with few costs or none above `threshold`, and the prices that led to it."""
    graph = PairGraph(lists.cameras, problem.m, lists.table <= threshold)
    steps, momentum = _FIRST_PRICE_STEPS, _FIRST_MOMENTUM
    if lists.prices.any():
        steps, momentum = _PRICE_STEPS * effort, _MOMENTUM
    prices = graph.balanced(lists.prices, steps, momentum, liking)
    beliefs = graph.beliefs(prices, _BELIEF_STEPS * effort, liking)

    def penalty(costs: Floats, believed: Floats) -> Floats:
        return np.maximum(costs - threshold, 0.0) - 1e-6 * abs(threshold) * believed

    return round_beliefs(problem, lists, beliefs, penalty), prices


def lower_threshold(search: Search) -> None:
    """Does nothing on a site that shortlists do not suit."""
    if not (_is_worthwhile(search) and (lists := shortlist(search))):
        return
    floor = float(lists.table.min(axis=(1, 2)).max())
    bracket = _Bracket(floor, floor + _COLD_GUESS * abs(floor), _COLD_STRIDE)
    if (earlier := search.earlier_cost) is not None and earlier < floor + _STALE * abs(floor):
        # Not the earlier pairs' cost now: one step can put a target in line with its cameras.
        bracket = _Bracket(floor, earlier, _WARM_STRIDE)
    liking: Floats | float = 1.0
    if search.favoured is not None:  # so that even a leap to the best keeps many cameras
        liking = np.where(lists.marks(search.favoured), _FAVOUR, 1.0)
    seconds, failures = 0.0, 0  # the time of one unit of effort; failures in a row
    for effort in _EFFORTS:
        while (threshold := bracket.next_below(search.score.cost)) is not None:
            left = search.deadline.left
            if left <= seconds * effort / 2 or (search.deadline.is_set and failures >= _PATIENCE):
                return
            pairs, prices = pairs_below(search.problem, lists, threshold, effort, liking)
            search.offer(pairs)
            misses = len(lists.targets) - int((search.problem.costs_of(pairs) <= threshold).sum())
            bracket.learn(threshold, search.score.cost, misses, prices.max() < _EASY_PRICE)
            failures = failures + 1 if misses else 0
            if misses <= _NEAR_MISS:  # a real shortage drives prices up without end
                lists.prices = prices
            seconds = (left - search.deadline.left) / effort if search.deadline.is_set else 0.0
        best = search.score.cost
        bracket = _Bracket(floor, best - _RETRY_STRIDE * abs(best), _RETRY_STRIDE)
        search.ease_off()


def _is_worthwhile(search: Search) -> bool:
    if search.deadline.is_set and len(search.problem.waiting(search.best)):
        return False  # most is gained by trading the worst target for one that waits, as moves do
    return search.goes_on() and len(tracked(search.best)) <= _MAX_TARGETS


class _Bracket:
    """Gallops away from a guess until a threshold has failed and another held, and then bisects."""

    def __init__(self, floor: float, guess: float, stride: float) -> None:
        self._floor, self._guess, self._stride = floor, guess, stride
        self._failed, self._tries = -np.inf, 0

    def next_below(self, best: float) -> float | None:
        highest = best - _PRECISION * self._size(best)
        if best <= self._floor or self._tries == _MOST_TRIES:
            return None
        threshold = max(min(self._guess, highest), self._floor)
        return threshold if threshold > self._failed else None

    def learn(self, threshold: float, best: float, misses: int, was_easy: bool) -> None:
        if misses:
            self._failed, self._stride = threshold, max(self._stride, _STRIDE_PER_MISS * misses)
            higher = threshold + self._stride * (abs(threshold) or abs(best))
            self._guess = min(higher, (threshold + best) / 2)
        else:
            self._stride = max(self._stride, _EASY_STRIDE * was_easy)
            self._guess = max(best - self._stride * self._size(best), (self._failed + best) / 2)
        self._stride *= _GALLOP
        self._tries += 1

    def _size(self, cost: float) -> float:
        return abs(cost) or abs(self._floor)
