"""Which table of pairs the Lagrangian bound can afford, in memory and in time."""

import math
from dataclasses import dataclass
from typing import Literal

from foa_ros.algorithms.bounds import params
from foa_ros.algorithms.problem import SECONDS_PER_COST, Problem
from foa_ros.algorithms.shortlists import is_local


@dataclass(frozen=True)
class Budget:
    table: Literal['full', 'shortlists', 'clusters']
    width: int
    seconds: float


def plan_budget(problem: Problem, seconds: float, may_shorten: bool) -> Budget | None:
    """None if prices would not get far. Only `may_shorten` allows less than the full table."""
    counts = problem.sight.counts[problem.may_pair]
    widest = int(counts.max(initial=0))
    cells = len(counts) * widest**2
    needed = params.FULL_OVERHEAD + params.FULL_CELL * cells * SECONDS_PER_COST
    full = None
    if cells <= params.MAX_CELLS and 2 * cells * SECONDS_PER_COST <= seconds:
        full = Budget('full', widest, min(seconds, needed))
    if not (may_shorten and cells) or (full and needed <= seconds):
        return full
    short = _shortened(problem, len(counts), seconds)
    return short if short and (full is None or short.width < widest) else full


def _shortened(problem: Problem, targets: int, seconds: float) -> Budget | None:
    lines = min(targets * problem.m, params.MAX_CLUSTER_SIGHT_LINES)
    fixed = params.SHORT_OVERHEAD + lines * params.SIGHT_LINE * SECONDS_PER_COST
    if fixed >= seconds:
        return None
    table: Literal['shortlists', 'clusters']
    if is_local(problem):
        table, (least, most), cells = (
            'shortlists',
            params.SHORTLIST_WIDTHS,
            params.MAX_SHORTLIST_CELLS,
        )
    elif lines == targets * problem.m:
        table, (least, most), cells = 'clusters', params.CLUSTER_COUNTS, params.MAX_CELLS
    else:
        return None
    per_cell = params.SHORT_CELL * SECONDS_PER_COST
    width = min(int(math.sqrt(min(cells, (seconds - fixed) / per_cell) / targets)), most, problem.m)
    return Budget(table, width, fixed + targets * width**2 * per_cell) if width >= least else None
