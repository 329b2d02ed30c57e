"""Assignments from beliefs that favour the earlier one, on the shortlists that a search has left.

Each that is proposed gives up more of the earlier one than the last, to cost less.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from foa_ros.algorithms.problem import Problem, tracked
from foa_ros.algorithms.search.rounding import round_beliefs
from foa_ros.algorithms.search.shortlists import Shortlists
from foa_ros.algorithms.search.thresholds import pairs_below
from foa_ros.model.arrays import Floats, Ints

# A bottleneck: the weights of a target's earlier cameras, and of its cameras in the best.
_LIKINGS = ((10.0, 2.0), (5.0, 3.0), (3.0, 10.0))
_EASING = 0.7  # of the search's prices, which are those of a tighter threshold
_BONUSES = (1.0, 0.7, 0.5, 0.33, 0.2, 0.1)  # a sum: for a kept camera, in units of the softness
_PRICE_STEPS, _MOMENTUM, _BELIEF_STEPS = 8, 0.8, 20
_PULL = 2.0  # in the same units: what a partner that is believed in may cost extra


def proposals(
    problem: Problem, start: Ints, earlier: Ints, best: Ints, ceiling: float
) -> Iterator[Ints]:
    """`start` is `earlier`, mended. They aim at `ceiling`, and any of them may miss it."""
    lists = problem.shortlists
    if lists is None or not np.isin(tracked(start), lists.targets).all():
        return  # a proposal would drop the targets that have no list, and switch their cameras
    if not problem.objective.bottleneck:
        yield from _for_a_sum(problem, lists, earlier)
        return
    lists = replace(lists, prices=_EASING * lists.prices)
    for of_earlier, of_best in _LIKINGS:
        liking = np.where(lists.marks(earlier), of_earlier, np.where(lists.marks(best), of_best, 1))
        yield pairs_below(problem, lists, ceiling, liking=liking)[0]


def _for_a_sum(problem: Problem, lists: Shortlists, earlier: Ints) -> Iterator[Ints]:
    if (graph := lists.graph) is None:
        return

    def penalty(costs: Floats, believed: Floats) -> Floats:
        return costs - _PULL * lists.heat * lists.softness * believed

    for bonus in _BONUSES:
        liking = np.exp(bonus * lists.marks(earlier))
        prices = graph.balanced(lists.prices / lists.heat, _PRICE_STEPS, _MOMENTUM, liking)
        yield round_beliefs(problem, lists, graph.beliefs(prices, _BELIEF_STEPS, liking), penalty)
