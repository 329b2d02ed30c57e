"""Whether belief propagation can have shortlists that hold the good pairs, in the time at hand."""

import numpy as np

from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.matching.sinkhorn import MAX_PRICE
from foa_ros.algorithms.problem import SECONDS_PER_COST
from foa_ros.algorithms.search.belief_propagation import params
from foa_ros.algorithms.search.state import Search
from foa_ros.algorithms.shortlists import MAX_SIGHT_LINES, Candidates, Shortlists, is_local
from foa_ros.model.arrays import Floats, Ints


def affordable_lists(search: Search, targets: Ints, offered: Ints, width: int) -> Shortlists | None:
    """For tracked targets, with their present cameras."""
    problem, count = search.problem, len(targets)
    most = min(int(problem.sight.counts[targets].max()), len(offered))
    share = params.COLD_SHARE if search.kept is None else params.WARM_SHARE
    cells = search.deadline.left * share / SECONDS_PER_COST / count - 2 * len(offered)
    widths = [most] if count * most**2 <= params.SMALL_TABLE else []
    widths += [min(width, most), min(width, most, params.HURRIED_WIDTH)]
    if not (width := next((each for each in widths if each**2 <= cells), 0)):
        return None
    if count * len(offered) > MAX_SIGHT_LINES or (most > width and not is_local(problem)):
        return None
    candidates = Candidates(problem, targets, offered)
    lists = candidates.shortlists(width, np.zeros(problem.m), Deadline(), search.best[targets])
    if lists is None or width == most:
        return lists
    # Where the targets crowd around the same cameras, many must take others.
    is_shared = np.bincount(lists.cameras.ravel()) >= params.LISTINGS
    return lists if is_shared.sum() >= params.SUPPLY * count else None


def first_prices(search: Search, temperature: float) -> Floats:
    """The earlier frame's, in temperatures, unless they ran away: that takes long to undo."""
    earlier = search.hints.prices
    if earlier is None or (earlier >= 0.8 * MAX_PRICE * temperature).any():
        return np.zeros(search.problem.m)
    return np.asarray(np.nan_to_num(earlier) / temperature)
