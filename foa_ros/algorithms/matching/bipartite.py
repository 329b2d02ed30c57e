"""Match rows (targets) to columns (pairs or cameras): the most priority first, then least cost."""

from contextlib import suppress

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching

from foa_ros.algorithms.matching.presolve import assign_rows
from foa_ros.algorithms.matching.threshold import least_threshold
from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.result import UNTRACKED


def match_sum(cost: Floats, priorities: Floats, is_smooth: bool = True) -> Ints:
    """A column or UNTRACKED for each row, with the least sum. Infinite costs are never taken.

    `is_smooth` affects only the speed: it says that the matrix is worth pricing first.
    """
    if len(cost) <= cost.shape[1]:
        with suppress(ValueError):
            return assign_rows(cost.copy())[0] if is_smooth else linear_sum_assignment(cost)[1]
    return _match_some(cost, priorities)


def _match_some(cost: Floats, priorities: Floats) -> Ints:
    chosen = np.full(len(cost), UNTRACKED)
    allowed = np.isfinite(cost)
    if not allowed.any():
        return chosen
    # Sets of matchable rows form a matroid, so only the order of the priorities matters.
    ranks = np.unique(priorities, return_inverse=True)[1] + 1.0
    finite = cost[allowed]
    extra = (cost - finite.min()) / ((np.ptp(finite) or 1.0) * (min(cost.shape) + 1))
    rows, columns = linear_sum_assignment(np.where(allowed, extra - ranks[:, None], 0.0))
    real = allowed[rows, columns]
    chosen[rows[real]] = columns[real]
    return chosen


def _largest_matching(allowed: Bools) -> Ints:
    starts = np.concatenate([[0], np.cumsum(np.count_nonzero(allowed, axis=1))])
    columns = np.broadcast_to(np.arange(allowed.shape[1], dtype=np.int32), allowed.shape)[allowed]
    graph = csr_matrix((np.ones(len(columns), dtype=bool), columns, starts), shape=allowed.shape)
    return np.asarray(maximum_bipartite_matching(graph, perm_type='column'), dtype=int)


def match_bottleneck(cost: Floats, priorities: Floats) -> Ints:
    """As `match_sum`, with the least worst cost: a threshold search over bipartite matchings."""
    if cost.size == 0:
        return np.full(len(cost), UNTRACKED)
    # Every row needs its cheapest column at least, and often no more.
    floor = cost.min(axis=1).max()
    if np.isfinite(floor) and ((chosen := _largest_matching(cost <= floor)) >= 0).all():
        return chosen
    chosen = _largest_matching(np.isfinite(cost))
    by_count = (chosen >= 0).all() or np.ptp(priorities) == 0

    def match_within(threshold: float) -> Ints:
        if by_count:
            return _largest_matching(cost <= threshold)
        return _match_some(np.where(cost <= threshold, 0.0, np.inf), priorities)

    if not by_count:
        chosen = _match_some(cost, priorities)
    wanted = np.sort(priorities[chosen >= 0])

    def holds(threshold: float) -> bool:
        nonlocal chosen
        attempt = match_within(threshold)
        if is_as_good := np.array_equal(np.sort(priorities[attempt >= 0]), wanted):
            chosen = attempt
        return is_as_good

    too_low = floor if (chosen >= 0).all() else -np.inf
    least_threshold(cost[np.isfinite(cost) & (cost > too_low)], holds)
    return chosen
