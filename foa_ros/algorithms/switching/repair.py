"""Make an earlier assignment valid and whole again, with as few switches as that takes."""

import numpy as np

from foa_ros.algorithms.baselines.nearest import fill
from foa_ros.algorithms.request import Request
from foa_ros.model.arrays import Ints
from foa_ros.model.result import UNTRACKED


def repaired(request: Request, earlier: Ints) -> Ints:
    """Keep every allowed pair; a target that lost one keeps a camera if it finds a free partner."""
    problem = request.problem
    pairs = problem.allowed_part(earlier)
    free = problem.free_cameras(earlier)
    for target in problem.waiting(pairs).tolist():
        held, offered = earlier[target][earlier[target] != UNTRACKED], np.flatnonzero(free)
        if len(held) and len(offered) and not request.deadline.passed:
            costs = problem.cost(target, held[:, None], offered)
            row, column = divmod(int(costs.argmin()), len(offered))
            if np.isfinite(costs[row, column]):
                pairs[target], free[offered[column]] = (held[row], offered[column]), False
    return fill(problem, pairs, request.deadline)


def adopted(request: Request, pairs: Ints, best: Ints, targets: Ints) -> Ints:
    """Give these targets their pairs from `best`, and repair the targets that lose a camera."""
    pairs = np.where(np.isin(pairs, best[targets]), UNTRACKED, pairs)
    pairs[targets] = best[targets]
    pairs[best[:, 0] == UNTRACKED] = UNTRACKED
    return repaired(request, pairs)
