"""Lower a bottleneck by asking, threshold after threshold, for any assignment below it.

Beliefs over the pairs below a threshold nearly always find one if it exists. Since they can fail,
a threshold that failed is no bound, and is tried again with more effort.
"""

import numpy as np

from foa_ros.algorithms.problem import Problem
from foa_ros.algorithms.search.beliefs import PairGraph
from foa_ros.algorithms.search.listing import shortlist
from foa_ros.algorithms.search.rounding import round_beliefs
from foa_ros.algorithms.search.shortlists import Shortlists
from foa_ros.algorithms.search.state import Search
from foa_ros.model.arrays import Floats, Ints

_PRICE_STEPS, _BELIEF_STEPS = 14, 25  # for one unit of effort
_FIRST_PRICE_STEPS = 40
_MOMENTUM = 0.9
_EFFORTS = (1, 2, 4)
_NEAR_MISS = 4  # targets left above the threshold
_GALLOP = 2.5  # each stride is this much longer than the last, until bisection takes over
# As shares of the threshold:
_COLD_GUESS = 0.35  # above the floor
_COLD_STRIDE, _WARM_STRIDE, _RETRY_STRIDE, _PRECISION = 0.12, 0.015, 0.008, 0.003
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
    steps = _PRICE_STEPS * effort if lists.prices.any() else _FIRST_PRICE_STEPS
    prices = graph.balanced(lists.prices, steps, _MOMENTUM, liking)
    beliefs = graph.beliefs(prices, _BELIEF_STEPS * effort, liking)

    def penalty(costs: Floats, believed: Floats) -> Floats:
        return np.maximum(costs - threshold, 0.0) - 1e-6 * abs(threshold) * believed

    return round_beliefs(problem, lists, beliefs, penalty), prices


def lower_threshold(search: Search) -> None:
    """Does nothing on a site that shortlists do not suit."""
    problem = search.problem
    if not search.goes_on() or not (lists := shortlist(search)):
        return
    floor = float(lists.table.min(axis=(1, 2)).max())
    guess, stride = floor + _COLD_GUESS * abs(floor), _COLD_STRIDE
    if search.earlier_cost:
        # Not the earlier pairs' cost now: one step can put a target in line with its cameras.
        guess, stride = search.earlier_cost, _WARM_STRIDE
    seconds = 0.0  # that one unit of effort took
    for effort in _EFFORTS:
        failed, deadline = -np.inf, search.deadline
        while (high := search.score.cost) > max(floor, failed + _PRECISION * abs(high)):
            if (left := deadline.left) <= seconds * effort / 2:
                return
            threshold = max(min(guess, high - _PRECISION * abs(high)), floor)
            pairs, prices = pairs_below(problem, lists, threshold, effort)
            search.offer(pairs)
            misses = len(lists.targets) - int((problem.costs_of(pairs) <= threshold).sum())
            if misses <= _NEAR_MISS:  # a real shortage drives prices up without end
                lists.prices = prices
            if (high := search.score.cost) <= threshold:
                guess = max(high - stride * abs(high), (failed + high) / 2)
            else:
                failed, stride = threshold, max(stride, _STRIDE_PER_MISS * misses)
                guess = min(failed + stride * abs(failed), (failed + high) / 2)
            stride *= _GALLOP
            seconds = (left - deadline.left) / effort if deadline.is_set else 0.0
        guess, stride = high - _RETRY_STRIDE * abs(high), _RETRY_STRIDE
        search.ease_off()
