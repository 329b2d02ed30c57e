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
    first = linear_sum_assignment(np.where(demand <= 2, -demand, 0))[1]
    offered = np.delete(np.arange(width), first)
    second = match_sum(table[np.arange(count), first][:, offered], np.ones(count), is_smooth=False)
    return np.where(second[:, None] < 0, UNTRACKED, np.column_stack([first, offered[second]]))


def round_beliefs(
    problem: Problem,
    lists: Shortlists,
    beliefs: Floats,
    penalty: Callable[[Floats, Floats], Floats],
) -> Ints:
    """Partners are chosen by `penalty` of their costs and beliefs, and may be off the lists."""
    count, offered = len(lists.targets), lists.offered
    believed = np.zeros((count, len(offered)))
    np.put_along_axis(believed, np.searchsorted(offered, lists.cameras), beliefs, axis=1)
    columns = linear_sum_assignment(believed, maximize=True)[1]
    first, left = offered[columns], np.delete(offered, columns)
    costs = problem.cost(lists.targets[:, None], first[:, None], left)
    penalties = penalty(costs, np.delete(believed, columns, axis=1))
    second = match_sum(penalties, np.ones(count), is_smooth=False)
    pairs, served = problem.no_pairs(), second >= 0
    pairs[lists.targets[served]] = np.column_stack([first, left[second]])[served]
    return pairs
