"""Lower a bottleneck by a binary search for the least threshold that some assignment keeps.

Beliefs over the pairs up to a threshold nearly always find one if the shortlists hold one.
Since they can fail, a threshold that failed is no bound, and is tried again with more effort.
"""

from collections.abc import Iterator

import numpy as np

from foa_ros.algorithms.matching.threshold import least_threshold
from foa_ros.algorithms.problem import tracked
from foa_ros.algorithms.search.belief_propagation import params
from foa_ros.algorithms.search.belief_propagation.graph import PairGraph
from foa_ros.algorithms.search.belief_propagation.listing import affordable_lists, first_prices
from foa_ros.algorithms.search.belief_propagation.rounding import round_beliefs
from foa_ros.algorithms.search.state import Search
from foa_ros.algorithms.shortlists import WIDTH, Shortlists
from foa_ros.model.arrays import Floats, Ints


def propagate_bottleneck(search: Search) -> None:
    """Does nothing on a site that shortlists do not suit."""
    problem, targets = search.problem, tracked(search.best)
    if search.deadline.is_set and len(problem.waiting(search.best)):
        return  # most is gained by trading the worst target for one that waits, as moves do
    if len(targets) > params.MAX_TARGETS or not search.goes_on():
        return
    if (lists := affordable_lists(search, targets, np.arange(problem.m), WIDTH)) is None:
        return
    trials, floor = _Trials(search, lists), float(lists.table.min(axis=(1, 2)).max())
    guess, span = floor + params.COLD_GUESS * abs(floor), params.COLD_SPAN
    # Not the earlier pairs' cost now: one step can put a target in line with its cameras. And
    # not a cost far above the floor, which may be that of a target that has left.
    if (earlier := search.hints.cost) is not None and earlier < floor + abs(floor):
        guess, span = earlier, params.WARM_SPAN
    for trials.effort in params.EFFORTS:
        guess = min(guess, search.score.cost)
        steps = (abs(guess) or abs(search.score.cost)) * np.geomspace(params.PRECISION, span, 7)
        candidates = np.maximum(guess + np.concatenate([-steps, [0.0], steps]), floor)
        least_threshold(candidates, trials.holds)
        guess, span = search.score.cost, params.WARM_SPAN
    search.prices, search.proposer = trials.prices, trials.propose


class _Trials:
    """Tries thresholds, and carries the prices from one to the next."""

    def __init__(self, search: Search, lists: Shortlists) -> None:
        self._search, self._lists = search, lists
        self.prices, self.effort = first_prices(search, 1.0), 1
        self._seconds, self._failures = 0.0, 0  # for one unit of effort; in a row
        self._bias: Floats | float = 1.0
        if search.hints.favoured is not None:  # so that even a leap to the best keeps many cameras
            self._bias = np.where(lists.marks(search.hints.favoured), params.FAVOUR, 1.0)

    def holds(self, threshold: float) -> bool | None:
        search, left = self._search, self._search.deadline.left
        if search.score.cost <= threshold:
            return True
        is_futile = search.deadline.is_set and self._failures >= params.PATIENCE
        if is_futile or left <= self._seconds * self.effort / 2:
            return None
        pairs, prices = self._below(threshold, self.prices, self.effort, self._bias)
        search.offer(pairs)
        misses = len(self._lists.targets) - (search.problem.costs_of(pairs) <= threshold).sum()
        self._failures = self._failures + 1 if misses else 0
        if misses <= params.NEAR_MISS:  # a real shortage drives prices up without end
            self.prices = prices
        if search.deadline.is_set:
            self._seconds = (left - search.deadline.left) / self.effort
        return not misses

    def propose(self, earlier: Ints, ceiling: float) -> Iterator[Ints]:
        in_earlier, in_best = self._lists.marks(earlier), self._lists.marks(self._search.best)
        for of_earlier, of_best in params.WEIGHTS:
            bias = np.where(in_earlier, of_earlier, np.where(in_best, of_best, 1.0))
            # The search's prices are those of a tighter threshold.
            yield self._below(ceiling, 0.7 * self.prices, 1, bias)[0]

    def _below(
        self, threshold: float, prices: Floats, effort: int, bias: Floats | float
    ) -> tuple[Ints, Floats]:
        """An assignment with few costs or none above `threshold`, and the prices that led to it."""
        problem, lists = self._search.problem, self._lists
        graph = PairGraph(lists.cameras, problem.m, lists.table <= threshold)
        price_steps, belief_steps = (effort * steps for steps in params.BOTTLENECK_STEPS)
        prices = graph.balanced(prices, price_steps if prices.any() else params.COLD_STEPS, bias)
        beliefs = graph.beliefs(prices, belief_steps, bias)

        def shape(costs: Floats, believed: Floats) -> Floats:
            return np.maximum(costs - threshold, 0.0) - 1e-6 * abs(threshold) * believed

        offered = np.arange(problem.m)
        return round_beliefs(problem, lists.targets, lists.cameras, beliefs, offered, shape), prices
