"""Lower a sum on a local site by prices and beliefs, which see the long chains that moves miss.

Prices take many steps to settle from nothing, and few from those of the frame before.
"""

import numpy as np

from foa_ros.algorithms.exchanges import best_of_both
from foa_ros.algorithms.locality import is_local
from foa_ros.algorithms.problem import tracked, unshaped
from foa_ros.algorithms.search.beliefs import PairGraph
from foa_ros.algorithms.search.listing import shortlist, shortlist_around
from foa_ros.algorithms.search.moves import Window
from foa_ros.algorithms.search.rounding import round_beliefs
from foa_ros.algorithms.search.shortlists import Shortlists
from foa_ros.algorithms.search.state import Search
from foa_ros.model.arrays import Floats

_SOFTNESS = 0.1  # as a share of a typical target's best cost
_COLD_HEATS = (6.0, 2.5, 1.0)  # multiples of that, for prices that start from nothing
_PART = 110  # targets that are taken together, where time is short for all
_PART_HEATS = (4.0, 1.0)
_MOMENTUM = 0.8
_MOST_REGRET = 12.0  # a pair that is this many softnesses dearer than its target's best drops out
_PRICE_STEPS, _BELIEF_STEPS, _POLISHING_MOVES = 30, 40, 3


def lower_by_prices(search: Search) -> None:
    """Does nothing on a site that shortlists do not suit."""
    if not (search.goes_on() and is_local(search.problem)):
        return
    if lists := shortlist(search):
        _cool_and_reassign(search, lists, (1.0,) if lists.prices.any() else _COLD_HEATS)
        search.ease_off()
    elif _is_at_rest(search) and len(tracked(search.best)) > _PART:
        centre = int(search.rng.choice(tracked(search.best)))
        if lists := shortlist_around(search, centre, _PART):
            _cool_and_reassign(search, lists, _PART_HEATS)


def _is_at_rest(search: Search) -> bool:
    """While a large scene changes, moves that repair all of it gain more than one good part."""
    return search.earlier_cost is not None and search.score.cost <= search.earlier_cost


def _cool_and_reassign(search: Search, lists: Shortlists, heats: tuple[float, ...]) -> None:
    """Finished even if late: the first heat already brings most of the gain, once it is rounded."""
    floors = lists.table.min(axis=(1, 2))
    if (softness := _SOFTNESS * float(np.median(floors))) == 0:
        return
    for heat in heats:
        left = search.deadline.left
        graph = _graph(lists, floors, lists.prices * softness, heat * softness)
        lists.prices = heat * graph.balanced(lists.prices / heat, _PRICE_STEPS, _MOMENTUM)
        if search.deadline.left < left / 2:
            break  # as long again, and no time would be left to round
    lists.graph, lists.softness, lists.heat = graph, softness, heat
    _reassign(search, lists, graph.beliefs(lists.prices / heat, _BELIEF_STEPS))


def _reassign(search: Search, lists: Shortlists, beliefs: Floats) -> None:
    problem, pairs = search.problem, search.best.copy()
    rounded = round_beliefs(problem, lists, beliefs, lambda costs, _: costs)
    pairs[lists.targets] = rounded[lists.targets]
    window = Window(problem, pairs, search.rng, int(search.rng.choice(lists.targets)))
    for number in range(_POLISHING_MOVES):
        window.step(number, pairs, unshaped)
    search.offer(best_of_both(problem, search.best, pairs))


def _graph(lists: Shortlists, floors: Floats, prices: Floats, softness: float) -> PairGraph:
    charges = prices[lists.cameras]
    priced = lists.table + charges[:, :, None]
    priced += charges[:, None]
    limits = priced.min(axis=(1, 2), keepdims=True) + _MOST_REGRET * softness
    graph = PairGraph(lists.cameras, len(prices), priced < limits)
    regrets = lists.table.ravel()[graph.cells] - floors[graph.cells // lists.table[0].size]
    graph.weigh(np.exp(-np.minimum(regrets / softness, 300.0)))
    return graph
