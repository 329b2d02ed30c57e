"""The proven optimum of a tiny scene, by dynamic programming over the sets of cameras in use.

It costs O(n m² 2^m), for any objective and limits.
"""

import numpy as np

from foa_ros.algorithms.problem import PRIORITY_TOLERANCE, Problem
from foa_ros.algorithms.request import Outcome, Proof, Request
from foa_ros.model.arrays import Floats, Ints

_MAX_CAMERAS = 12
_MAX_STEPS = 2e6
_STEPS_PER_SECOND = 1e7
_STEPS_PER_TARGET = 1000


def _useful_cameras(problem: Problem) -> Ints:
    return np.flatnonzero(problem.sight.cameras_of_any(np.flatnonzero(problem.may_pair)))


def is_tiny(request: Request) -> bool:
    count = len(_useful_cameras(request.problem))
    if count > _MAX_CAMERAS:
        return False
    steps = request.problem.may_pair.sum() * (count**2 / 2 * 2**count + _STEPS_PER_TARGET)
    # Any caller can afford the smallest scenes, whatever its limit.
    return bool(steps <= min(_MAX_STEPS, max(request.deadline.left, 0.005) * _STEPS_PER_SECOND))


def exhaustive(request: Request) -> Outcome:
    problem = request.problem
    targets, cameras = np.flatnonzero(problem.may_pair), _useful_cameras(problem)
    pairs = problem.no_pairs()
    if len(targets):
        first, second = np.triu_indices(len(cameras), 1)
        costs = problem.cost_matrix(targets, cameras[first], cameras[second])
        masks, priorities = (1 << first) | (1 << second), problem.priorities[targets]
        if problem.objective.bottleneck:
            # Of the assignments with the best worst cost, the least sum serves the others best.
            costs[costs > _best_choice(costs, masks, priorities, np.maximum)[1]] = np.inf
        chosen = _best_choice(costs, masks, priorities, np.add)[0]
        served = chosen >= 0
        pairs[targets[served]] = cameras[np.column_stack([first, second])[chosen[served]]]
    score = problem.score(pairs)
    return Outcome(pairs, 'exhaustive', Proof(score.cost, score.priority, priority_is_most=True))


def _best_choice(
    costs: Floats, masks: Ints, priorities: Floats, combine: np.ufunc
) -> tuple[Ints, float]:
    """A pair or -1 for each target, and the total. A state is the set of cameras allowed so far."""
    states = np.arange(1 << int(masks.max()).bit_length())
    options = np.append(0, masks)[:, None]  # the first leaves the target untracked
    before, fits = states ^ options, (states & options) == options
    empty = 0.0 if combine is np.add else -np.inf
    priority, total = np.zeros(len(states)), np.full(len(states), empty)
    choices = []
    for row, worth in zip(costs, priorities, strict=True):
        cost = np.append(empty, row)[:, None]
        gained = np.where(fits & (cost < np.inf), priority[before] + worth * (options > 0), -1.0)
        most = gained >= gained.max(axis=0) * (1 - PRIORITY_TOLERANCE)
        totals = np.where(most, combine(total[before], cost), np.inf)
        choices.append(choice := totals.argmin(axis=0))
        priority, total = gained[choice, states], totals[choice, states]
    state, chosen = states[-1], []
    for choice in reversed(choices):
        chosen.append(choice[state] - 1)
        state = before[choice[state], state]
    return np.array(chosen[::-1]), float(total[-1])
