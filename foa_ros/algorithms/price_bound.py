"""A Lagrangian bound: charge a price for each camera, and let every target choose freely.

For any prices of at least 0, the targets' cheapest choices less the sum of all prices is a lower
bound. Good prices come from Sinkhorn's iteration on softened choices. The bound itself is always
evaluated exactly, so it never depends on how well that converged.
"""

import numpy as np

from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.prices.blocks import block_menu
from foa_ros.algorithms.prices.market import Market
from foa_ros.algorithms.prices.menus import Menu, camera_menu, seeing_cameras
from foa_ros.algorithms.prices.near import Neighbours
from foa_ros.algorithms.prices.plans import Plan
from foa_ros.algorithms.problem import Problem, Score
from foa_ros.model.arrays import Floats

# Each level's softness, as a share of what a target's cost lies above its floor.
_FINE = 0.5 ** np.arange(1, 13)
_FOR_BLOCKS = 0.15 * 0.4 ** np.arange(5)
_FOR_NEIGHBOURS = 0.5 * 0.6 ** np.arange(8)
_NARROWER = 0.6  # a list that only steers the prices may be this much shorter
_QUICK_WIDTH = 32
_STEERING_SHARE = 0.7  # of the time; the last list takes the rest
_THRESHOLD_STEPS, _THRESHOLD_LEVELS = 7, 6


def price_bound(problem: Problem, score: Score, plan: Plan, deadline: Deadline) -> float:
    """No assignment with the priority of `score` costs less; -inf if time ran out at once."""
    market, is_sum = Market(problem, score.priority), not problem.objective.bottleneck
    if plan.menu == 'near' and is_sum:
        return _near_bound(problem, market, plan.width, score.cost, deadline)
    if plan.menu == 'near':
        menu = Neighbours(problem).menu(np.zeros(problem.m), plan.width, deadline)
    elif plan.menu == 'blocks':
        menu = block_menu(problem, plan.width, deadline)
    else:
        menu = camera_menu(problem, seeing_cameras(problem), deadline)
    if menu is None:
        return -np.inf
    if not is_sum:
        return _threshold_bound(market, menu, score.cost, deadline)
    levels = _FOR_BLOCKS if plan.menu == 'blocks' else _FINE
    prices: Floats = np.zeros(len(menu.supply))
    best = market.bound(menu, prices)
    for softness in levels * (score.cost - best) / market.most:
        if deadline.passed or problem.meets(score.cost, best):
            break
        prices = market.adjust(menu, prices, softness, deadline)
        best = max(best, market.bound(menu, prices))
    return best


def bound_from_search(problem: Problem, score: Score) -> float:
    """At the prices that a search for a sum has left, in a moment; -inf if there are none."""
    lists = problem.shortlists
    if lists is None or lists.graph is None or len(lists.targets) < problem.may_pair.sum():
        return -np.inf  # the prices know nothing of targets that wait
    prices = lists.prices * lists.softness
    menu = Neighbours(problem).menu(prices, _QUICK_WIDTH, Deadline())
    return -np.inf if menu is None else Market(problem, score.priority).bound(menu, prices)


def _near_bound(
    problem: Problem, market: Market, width: int, reached: float, deadline: Deadline
) -> float:
    """As prices rise, other cameras become promising, so each level lists them anew."""
    neighbours = Neighbours(problem)
    prices: Floats = np.zeros(problem.m)
    best, excess, steering = -np.inf, None, deadline.share(_STEERING_SHARE)
    for level in _FOR_NEIGHBOURS:
        if (menu := neighbours.menu(prices, max(int(width * _NARROWER), 2), steering)) is None:
            break
        best = max(best, market.bound(menu, prices))
        if problem.meets(reached, best):
            return best
        excess = excess or (reached - best) / market.most
        prices = market.adjust(menu, prices, level * excess, steering)
    menu = neighbours.menu(prices, width, deadline)
    return best if menu is None else max(best, market.bound(menu, prices))


def _threshold_bound(market: Market, menu: Menu, reached: float, deadline: Deadline) -> float:
    """Raise a threshold while prices prove that its pairs cannot serve enough targets."""
    low, high = market.least_worst(menu), reached
    prices: Floats = np.zeros(len(menu.supply))
    for _ in range(_THRESHOLD_STEPS):
        if deadline.passed or low >= high:
            break
        middle = (low + high) / 2
        within = menu.up_to(middle)
        for _ in range(_THRESHOLD_LEVELS):
            before, prices = prices, market.adjust(within, prices, 1.0, deadline)
            # Prices rise without end only where cameras are short, so the rise proves it soonest.
            is_refuted = market.bound(within, np.maximum(prices - before, 0.0)) > 1e-6
            if is_refuted or deadline.passed:
                break
        if is_refuted:
            low = min(menu.next_above(middle), reached)
        else:
            high = middle
    return low
