"""Lower a sum on a local site. A pair's weight is exp(-cost / temperature).

Prices take many steps to settle from nothing, and few from those of the frame before.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from foa_ros.algorithms.problem import tracked
from foa_ros.algorithms.search.belief_propagation import params
from foa_ros.algorithms.search.belief_propagation.graph import PairGraph
from foa_ros.algorithms.search.belief_propagation.listing import affordable_lists, first_prices
from foa_ros.algorithms.search.belief_propagation.rounding import round_beliefs
from foa_ros.algorithms.search.moves import Window
from foa_ros.algorithms.search.state import Search
from foa_ros.algorithms.shortlists import WIDTH, Shortlists, is_local
from foa_ros.model.arrays import Floats, Ints


def propagate_sum(search: Search) -> None:
    """Does nothing on a site that shortlists do not suit."""
    if not (search.goes_on() and is_local(search.problem)):
        return
    targets, cameras = tracked(search.best), np.arange(search.problem.m)
    if lists := affordable_lists(search, targets, cameras, WIDTH):
        _reassign(search, lists, cameras, is_part=False)
    elif len(targets) > params.SMALL_PART and not _is_moving(search):
        _in_parts(search)


def _is_moving(search: Search) -> bool:
    """While a large scene changes, moves that repair all of it gain more than a few good parts."""
    earlier = search.hints.cost
    return search.deadline.is_set and earlier is not None and search.score.cost > earlier


def _in_parts(search: Search) -> None:
    """Neighbouring targets at a time, over their own cameras and the free ones nearest to them."""
    problem, scene, deadline = search.problem, search.problem.scene, search.deadline
    size = params.SMALL_PART if deadline.left < 0.002 * problem.n else params.LARGE_PART
    deadline, tree = deadline.share(params.PARTS_SHARE), cKDTree(scene.camera_points)
    targets = tracked(search.best)
    points, visits = scene.target_points[targets], search.rng.random(len(targets))
    while visits.min() < params.PASSES and not deadline.passed:
        part = np.argsort(np.linalg.norm(points - points[visits.argmin()], axis=1))[:size]
        visits[np.append(part, visits.argmin())] += 1
        near = tree.query(points[part], params.PART_WIDTH)[1]
        rows = np.intersect1d(targets[part], tracked(search.best))
        offered = np.union1d(search.best[rows], near[problem.free_cameras(search.best)[near]])
        if lists := affordable_lists(search, rows, offered, params.PART_WIDTH):
            _reassign(search, lists, offered, is_part=True)


def _reassign(search: Search, lists: Shortlists, offered: Ints, is_part: bool) -> None:
    """Finished even if late: the first temperature already brings most of the gain."""
    problem, floors = search.problem, lists.table.min(axis=(1, 2))
    if (final := params.TEMPERATURE * float(np.median(floors))) == 0:
        return
    prices = np.zeros(problem.m) if is_part else final * first_prices(search, final)
    cooling = params.PART_COOLING if is_part else (1.0,) if prices.any() else params.COOLING
    for temperature in final * np.array(cooling):
        left = search.deadline.left
        graph = _graph(lists, floors, prices, temperature)
        prices = temperature * graph.balanced(prices / temperature, params.SUM_STEPS[0])
        if search.deadline.left < left / 2:
            break  # as long again, and no time would be left to round
    beliefs = graph.beliefs(prices / temperature, params.SUM_STEPS[1])
    rounded = round_beliefs(problem, lists.targets, lists.cameras, beliefs, offered)
    pairs = search.best.copy()
    pairs[lists.targets] = rounded[lists.targets]
    Window(problem, pairs, search.rng, int(search.rng.choice(lists.targets))).descend(pairs, 3)
    search.offer(pairs)

    def shape(costs: Floats, believed: Floats) -> Floats:
        return np.asarray(costs - params.PULL * temperature * believed)

    def propose(earlier: Ints, _: float) -> Iterator[Ints]:
        for bonus in params.BONUSES:
            bias = np.exp(bonus * lists.marks(earlier))
            biased = graph.balanced(prices / temperature, params.PROPOSAL_STEPS[0], bias)
            beliefs = graph.beliefs(biased, params.PROPOSAL_STEPS[1], bias)
            yield round_beliefs(problem, lists.targets, lists.cameras, beliefs, offered, shape)

    if not is_part:
        search.prices, search.proposer = prices, propose


def _graph(lists: Shortlists, floors: Floats, prices: Floats, temperature: float) -> PairGraph:
    charges = prices[lists.cameras]
    priced = lists.table + charges[:, :, None]
    priced += charges[:, None]
    limits = priced.min(axis=(1, 2), keepdims=True) + params.MAX_REGRET * temperature
    graph = PairGraph(lists.cameras, len(prices), priced < limits)
    regrets = lists.table.ravel()[graph.cells] - floors[graph.cells // lists.table[0].size]
    graph.weigh(np.exp(-np.minimum(regrets / temperature, 300.0)))
    return graph
