"""Which menu a scene's bound can afford, in memory and in its share of the time limit."""

import math
from dataclasses import dataclass
from typing import Literal

from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.locality import is_local
from foa_ros.algorithms.problem import SECONDS_PER_COST, Problem

_MAX_CELLS = 5_000_000
_MAX_TIME_SHARE = 0.2
_WIDTHS = {'near': (72, 28), 'blocks': (64, 24)}  # the most that helps, and the least
_MAX_SIGHT_LINES = 10_000_000  # targets x cameras, for blocks
# Times, in costs' worth: of a whole run for each cell, and to prepare each sight line.
_WHOLE_CELL, _CELL, _SIGHT_LINE = 8, 3, 2.5
_OVERHEAD, _WHOLE_OVERHEAD = 0.008, 0.02  # seconds


@dataclass(frozen=True)
class Plan:
    menu: Literal['whole', 'near', 'blocks']
    width: int
    seconds: float


def plan_bound(problem: Problem, deadline: Deadline, may_shorten: bool) -> Plan | None:
    """None if prices would not get far. Only `may_shorten` allows a menu other than the whole."""
    share = deadline.left * _MAX_TIME_SHARE
    counts = problem.sight.counts[problem.may_pair]
    widest = int(counts.max(initial=0))
    cells = len(counts) * widest**2
    seconds = _WHOLE_OVERHEAD + _WHOLE_CELL * cells * SECONDS_PER_COST
    whole = None
    if cells <= _MAX_CELLS and 2 * cells * SECONDS_PER_COST <= share:
        whole = Plan('whole', widest, min(share, seconds))
    if not (may_shorten and cells) or (whole and seconds <= share):
        return whole
    short = _shortened(problem, len(counts), share)
    return short if short and (whole is None or short.width < widest) else whole


def _shortened(problem: Problem, targets: int, share: float) -> Plan | None:
    lines = targets * problem.m
    fixed = _OVERHEAD + min(lines, _MAX_SIGHT_LINES) * _SIGHT_LINE * SECONDS_PER_COST
    if fixed >= share:
        return None
    # Asked of a twin, so that `auto` starts from the very answers that the others would give.
    menu: Literal['near', 'blocks'] = 'near' if is_local(problem.twin()) else 'blocks'
    most, least = _WIDTHS[menu]
    cells = min(_MAX_CELLS, (share - fixed) / (_CELL * SECONDS_PER_COST))
    width = min(int(math.sqrt(cells / targets)), most, problem.m)
    if width < least or (menu == 'blocks' and lines > _MAX_SIGHT_LINES):
        return None
    return Plan(menu, width, fixed + targets * width**2 * _CELL * SECONDS_PER_COST)
