"""Shortlist each target's nearest cameras, where those are the ones that matter.

That holds for errors where cameras stand among the targets, and for any measure where limits or a
small fleet leave each target few cameras.
"""

import numpy as np

from foa_ros.algorithms.locality import NEAREST, blurs, is_local
from foa_ros.algorithms.problem import SECONDS_PER_COST, tracked
from foa_ros.algorithms.search.beliefs import MAX_PRICE
from foa_ros.algorithms.search.shortlists import Shortlists
from foa_ros.algorithms.search.state import Search
from foa_ros.model.arrays import Floats, Ints

_SMALL_TABLE = 200_000  # cells up to which a list holds every camera that sees its target
_NEAREST_IN_A_PART = 24  # gains as much as a full list there, in half the time
_MAX_SIGHT_LINES = 2_100_000  # targets x cameras: the size of the assignment problems that round
_COLD_SHARE, _WARM_SHARE = 0.28, 0.55  # of the time, for the lists and one rounding
_SUPPLY, _LISTINGS = 1.85, 3  # for each target, that many cameras must be on that many lists


def shortlist(search: Search) -> Shortlists | None:
    """Lists for the tracked targets, with their present cameras; `problem.shortlists` keeps them.

    None where the lists would miss good pairs, or take too much time or memory.
    """
    problem = search.problem
    lists = _lists(search, tracked(search.best), np.arange(problem.m), NEAREST)
    if lists is not None:
        lists.prices, problem.shortlists = _first_prices(search), lists
    return lists


def shortlist_around(search: Search, centre: int, count: int) -> Shortlists | None:
    """The same for the `count` tracked targets nearest to one, over cameras that no other holds."""
    problem, targets = search.problem, tracked(search.best)
    points = problem.scene.target_points
    remoteness = np.linalg.norm(points[targets] - points[centre], axis=1)
    others = targets[np.argsort(remoteness)[count:]]
    offered = np.flatnonzero(problem.free_cameras(search.best[others]))
    return _lists(search, np.setdiff1d(targets, others), offered, _NEAREST_IN_A_PART)


def _lists(search: Search, targets: Ints, offered: Ints, nearest: int) -> Shortlists | None:
    problem, count = search.problem, len(targets)
    most = min(int(problem.sight.counts[targets].max()), len(offered))
    width = most if count * most**2 <= _SMALL_TABLE else min(nearest, most)
    share = _COLD_SHARE if search.kept is None else _WARM_SHARE
    if count * (width**2 + 2 * len(offered)) * SECONDS_PER_COST > search.deadline.left * share:
        return None
    if count * len(offered) > _MAX_SIGHT_LINES or (most > width and not is_local(problem)):
        return None
    blur = blurs(problem, targets, offered)
    if not problem.sight.is_complete:
        blur[~problem.sight.sees(targets[:, None], offered)] = np.inf
    np.put_along_axis(blur, np.searchsorted(offered, search.best[targets]), -1.0, axis=1)
    cameras = offered[np.argpartition(blur, width - 1, axis=1)[:, :width]]
    is_shared = np.bincount(cameras.ravel()) >= _LISTINGS
    if width < most and is_shared.sum() < _SUPPLY * count:
        return None  # the targets crowd around the same cameras, so many must take others
    table = problem.pair_table(targets, cameras)
    return Shortlists(targets, offered, cameras, table, np.zeros(problem.m))


def _first_prices(search: Search) -> Floats:
    """Those of the frame before, unless they ran away: that takes long to undo."""
    earlier = search.earlier_prices
    if earlier is None or (earlier >= MAX_PRICE).any():
        return np.zeros(search.problem.m)
    return np.nan_to_num(earlier)
