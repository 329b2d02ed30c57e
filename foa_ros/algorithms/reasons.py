"""Why a target is untracked, in words that an operator can act on."""

import numpy as np

from foa_ros.algorithms.baselines.nearest import first_allowed_pair
from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.problem import Problem
from foa_ros.model import result
from foa_ros.model.arrays import Bools, Ints
from foa_ros.model.geometry import rotation_matrices
from foa_ros.model.sight import can_turn_to, has_turn_limits, in_range

_SAMPLED_PAIRS = 16


def find_pairable(problem: Problem, pairs: Ints, deadline: Deadline) -> tuple[Problem, Bools]:
    """The problem less the targets that prove to have no allowed pair, and those that have one.

    When time runs out, some targets are neither.
    """
    has_pair = pairs[:, 0] != result.UNTRACKED
    if not (problem.may_pair & ~has_pair).any():
        return problem, has_pair
    floors = problem.floors.copy()
    unknown = np.flatnonzero(np.isfinite(floors) & ~has_pair)
    first = np.linspace(0, problem.m - 1, _SAMPLED_PAIRS).astype(int)
    sampled = problem.cost_matrix(unknown, first, (first + problem.m // 3 + 1) % problem.m)
    has_pair[unknown] = np.isfinite(sampled).any(axis=1)
    for target in unknown[~has_pair[unknown]].tolist():
        if deadline.passed:
            break
        if first_allowed_pair(problem, target, problem.sight.cameras_of(target), deadline):
            has_pair[target] = True
        elif not deadline.passed:
            floors[target] = np.inf
    return problem.with_floors(floors), has_pair


def reasons_for(problem: Problem, pairs: Ints, has_pair: Bools) -> dict[str, str]:
    """By target id, from what `find_pairable` returns."""
    untracked = np.flatnonzero(pairs[:, 0] == result.UNTRACKED)
    if len(untracked) == 0:
        return {}
    scene, cameras = problem.scene, np.arange(problem.m)
    limited = has_turn_limits(scene.cameras)
    rotations = rotation_matrices(scene.cameras.orientations) if limited else None

    def reason(target: int) -> str:
        if has_pair[target]:
            return result.CAMERAS_TAKEN
        if problem.may_pair[target]:
            return result.OUT_OF_TIME
        if problem.m < 2 or problem.sight.counts[target] >= 2:
            return result.NO_ALLOWED_PAIR
        near = cameras[in_range(scene, target, cameras)]
        if len(near) < 2:
            return result.OUT_OF_RANGE
        if rotations is not None and can_turn_to(scene, rotations, target, near).sum() < 2:
            return result.OUT_OF_TURN
        return result.HIDDEN

    return {scene.targets.ids[target]: reason(target) for target in untracked.tolist()}
