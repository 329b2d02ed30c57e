"""Assignments read off camera prices or beliefs: for most sums, within a percent at once.

The linear relaxation is nearly integral, and soft prices approach it in a few steps. One
assignment problem then gives each target the camera that it wants most, and another the partner.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment

from foa_ros.algorithms.matching import match_sum
from foa_ros.algorithms.problem import Problem
from foa_ros.algorithms.search.shortlists import Shortlists
from foa_ros.algorithms.search.soft_prices import balance, regrets
from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.result import UNTRACKED

_SOFTNESS = 0.3 / 4.0 ** np.arange(4)  # as shares of the regret for a fairly good camera


def round_prices(table: Floats) -> Ints:
    """Two columns of the (targets, cameras, cameras) table for each target, or UNTRACKED.

    Every target must have an allowed pair, and there must be two cameras for each.
    """
    count, width = table.shape[:2]
    with np.errstate(all='ignore'):
        above = regrets(table)
        by_camera = above.min(axis=1)
        finite = np.sort(by_camera[np.isfinite(by_camera)])
        scale = float(finite[len(finite) // 3]) or 1.0
        prices: Floats = np.zeros(width, dtype=np.float32)
        for softness in (scale * _SOFTNESS).tolist():
            prices, demand = balance(above, prices, softness)
    wishes = np.where(demand <= 2, demand, 0)
    return _dealt(wishes, lambda first, left: table[np.arange(count), first][:, left])


def round_beliefs(
    problem: Problem,
    lists: Shortlists,
    beliefs: Floats,
    penalty: Callable[[Floats, Floats], Floats],
) -> Ints:
    """Partners are chosen by `penalty` of their costs and beliefs, and may be off the lists."""
    targets, offered = lists.targets, lists.offered
    believed = np.zeros((len(targets), len(offered)))
    np.put_along_axis(believed, np.searchsorted(offered, lists.cameras), beliefs, axis=1)

    def penalties(first: Ints, left: Ints) -> Floats:
        costs = problem.cost(targets[:, None], offered[first, None], offered[left])
        return penalty(costs, believed[:, left])

    pairs, columns = problem.no_pairs(), _dealt(believed, penalties)
    pairs[targets] = np.where(columns == UNTRACKED, UNTRACKED, offered[columns])
    return pairs


def _dealt(wishes: Floats, penalties: Callable[[Ints, Ints], Floats]) -> Ints:
    """Two columns for each row, or UNTRACKED: one by `wishes`, and a partner from those left."""
    first = linear_sum_assignment(wishes, maximize=True)[1]
    left = np.delete(np.arange(wishes.shape[1]), first)
    second = match_sum(penalties(first, left), np.ones(len(wishes)), is_smooth=False)
    return np.where(second[:, None] < 0, UNTRACKED, np.column_stack([first, left[second]]))
