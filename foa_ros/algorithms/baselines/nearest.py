"""What sites do today: each target in turn takes its nearest allowed free pair.

Turns go by priority, then by the targets' order. There is no guarantee. It costs O(n m log m).
"""

import numpy as np

from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.problem import Problem
from foa_ros.algorithms.request import Outcome, Request
from foa_ros.model.arrays import Ints
from foa_ros.model.result import UNTRACKED

_FIRST_LOOK = 24
# Some answer is worth a little lateness; this much is within the overrun that `solve` allows.
_GRACE_SECONDS = 0.012


def nearest(request: Request) -> Outcome:
    return Outcome(fill(request.problem, request.problem.no_pairs(), request.deadline), 'nearest')


def fill(problem: Problem, pairs: Ints, deadline: Deadline) -> Ints:
    """A copy of `pairs` in which the untracked targets have had their turn."""
    pairs, free = pairs.copy(), problem.free_cameras(pairs)
    free_count = int(free.sum())
    if free_count < 2 or len(problem.waiting(pairs)) == 0:
        return pairs
    waiting = np.flatnonzero((pairs[:, 0] == UNTRACKED) & np.isfinite(problem.floors))
    deadline = deadline.shifted(_GRACE_SECONDS)
    for target in waiting[np.argsort(-problem.priorities[waiting], kind='stable')].tolist():
        if free_count < 2 or deadline.passed:
            break
        cameras = problem.sight.cameras_of(target)
        cameras = problem.nearest_first(target, cameras[free[cameras]])
        if (pair := first_allowed_pair(problem, target, cameras, deadline)) is not None:
            pairs[target] = pair
            free[pairs[target]] = False
            free_count -= 2
    return pairs


def first_allowed_pair(
    problem: Problem, target: int, cameras: Ints, deadline: Deadline
) -> tuple[int, int] | None:
    """The first camera that has a partner, with its first partner."""
    if len(cameras) < 2:
        return None
    for partners in (cameras[1:_FIRST_LOOK], cameras[_FIRST_LOOK:]):
        allowed = np.isfinite(problem.cost(target, int(cameras[0]), partners))
        if allowed.any():
            return int(cameras[0]), int(partners[allowed.argmax()])
    for first, second, costs in problem.pair_blocks(target, cameras[1:]):
        allowed = np.isfinite(costs)
        if allowed.any():
            row, column = divmod(int(allowed.argmax()), len(second))
            return int(first[row]), int(second[column])
        if deadline.passed:
            break
    return None


def filled(request: Request, pairs: Ints, algorithm: str) -> Outcome:
    """Let `nearest` serve the targets that an algorithm left out, and name it if it did."""
    more = fill(request.problem, pairs, request.deadline)
    return Outcome(more, algorithm if np.array_equal(more, pairs) else f'{algorithm}+nearest')
