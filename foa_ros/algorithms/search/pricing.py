"""Lower a sum on a local site by prices and beliefs, which see the long chains that moves miss.

Prices take many steps to settle from nothing, and few from those of the frame before.
"""

import numpy as np

from foa_ros.algorithms.exchanges import best_of_both
from foa_ros.algorithms.problem import unshaped
from foa_ros.algorithms.search.beliefs import PairGraph
from foa_ros.algorithms.search.listing import is_local, shortlist
from foa_ros.algorithms.search.moves import Window
from foa_ros.algorithms.search.rounding import round_beliefs
from foa_ros.algorithms.search.shortlists import Shortlists
from foa_ros.algorithms.search.state import Search
from foa_ros.model.arrays import Floats

_SOFTNESS = 0.1  # as a share of a typical target's best cost
_COLD_HEATS = (6.0, 2.5, 1.0)  # multiples of that, for prices that start from nothing
_MOMENTUM = 0.8
_MOST_REGRET = 12.0  # a pair that is this many softnesses dearer than its target's best drops out
_PRICE_STEPS, _BELIEF_STEPS, _POLISHING_MOVES = 30, 40, 3


def lower_by_prices(search: Search) -> None:
    """Does nothing on a site that shortlists do not suit."""
    problem = search.problem
    if not (search.goes_on() and is_local(problem) and (lists := shortlist(search))):
        return
    floors = lists.table.min(axis=(1, 2))
    if (softness := _SOFTNESS * float(np.median(floors))) == 0:
        return
    for heat in (1.0,) if lists.prices.any() else _COLD_HEATS:
        graph = _graph(lists, floors, lists.prices * softness, heat * softness)
        lists.prices = heat * graph.balanced(lists.prices / heat, _PRICE_STEPS, _MOMENTUM)
        if search.deadline.passed:
            return
    beliefs = graph.beliefs(lists.prices, _BELIEF_STEPS)
    pairs = round_beliefs(problem, lists, beliefs, lambda costs, _: costs)
    window = Window(problem, pairs, search.rng)
    for number in range(_POLISHING_MOVES):
        window.step(number, pairs, unshaped)
    search.offer(best_of_both(problem, search.best, pairs))
    lists.graph, lists.softness = graph, softness
    search.ease_off()


def _graph(lists: Shortlists, floors: Floats, prices: Floats, softness: float) -> PairGraph:
    charges = prices[lists.cameras]
    priced = lists.table + charges[:, :, None]
    priced += charges[:, None]
    limits = priced.min(axis=(1, 2), keepdims=True) + _MOST_REGRET * softness
    graph = PairGraph(lists.cameras, len(prices), priced < limits)
    regrets = lists.table.ravel()[graph.cells] - floors[graph.cells // lists.table[0].size]
    graph.weigh(np.exp(-np.minimum(regrets / softness, 300.0)))
    return graph
