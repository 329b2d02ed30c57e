"""Whether each target wants only its nearest cameras, as for errors with cameras among targets."""

import numpy as np
from scipy.spatial.distance import cdist

from foa_ros.algorithms.problem import Problem
from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.objectives import ERROR

NEAREST = 44  # cameras that count as near
_SAMPLE = 40  # targets that tell whether a site is local
_LOCAL = 0.4  # their mean floor, over the blur of the first camera left out, is at most this


def is_local(problem: Problem) -> bool:
    """Whether targets want near cameras, and have some that are much nearer than the rest."""
    if problem.objective.measure is not ERROR or problem.m <= NEAREST:
        return False
    floors = problem.floors()
    if len(targets := np.flatnonzero(problem.may_pair)) == 0:
        return False
    sample = targets[:: 1 + len(targets) // _SAMPLE]
    blur = blurs(problem, sample, np.arange(problem.m))
    left_out = np.partition(blur, NEAREST, axis=1)[:, NEAREST]
    return bool((floors[sample] / (left_out + 1e-300)).mean() <= _LOCAL)


def blurs(problem: Problem, targets: Ints, cameras: Ints) -> Floats:
    """For each target and camera, a cost that no pair with that camera beats."""
    scene = problem.scene
    distances = cdist(scene.target_points[targets], scene.camera_points[cameras])
    blur = distances * scene.cameras.bearing_noise[cameras]
    return np.asarray(
        blur if problem.penalties is None else blur + problem.penalties[targets][:, cameras]
    )
