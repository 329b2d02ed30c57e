"""The least position error that any allowed pair reaches at each target, taken one at a time."""

import numpy as np

from foa_ros.algorithms.problem import Problem, row_blocks
from foa_ros.model.arrays import Floats
from foa_ros.model.objectives import OBJECTIVES
from foa_ros.model.scene import Scene

_FIRST_LOOK = 8


def best_errors(scene: Scene) -> Floats:
    """Infinite at a blind spot. Exact, though far cameras are skipped. Penalties play no part."""
    problem = Problem(scene, OBJECTIVES['sum_of_errors'], use_penalties=False)
    best, cameras = np.full(problem.n, np.inf), np.arange(problem.m)
    candidates = np.flatnonzero(np.isfinite(problem.floors))
    for rows in row_blocks(len(candidates), problem.m):
        targets = candidates[rows]
        distances = np.linalg.norm(scene.camera_points - scene.target_points[targets, None], axis=2)
        sees = problem.sight.sees(targets[:, None], cameras)
        cross_range = np.where(sees, distances * scene.cameras.bearing_noise, np.inf)
        order, cross_range = np.argsort(cross_range, axis=1), np.sort(cross_range, axis=1)
        count = _FIRST_LOOK
        while len(targets):
            near = order[:, :count]
            for some in row_blocks(len(targets), near.shape[1] ** 2):
                costs = problem.cost(
                    targets[some, None, None], near[some, :, None], near[some, None]
                )
                best[targets[some]] = costs.min(axis=(1, 2))
            if count >= problem.m:
                break
            # Even at a right angle, a pair with a further camera has at least this error.
            is_open = np.hypot(cross_range[:, 0], cross_range[:, count]) < best[targets]
            targets, order, cross_range = targets[is_open], order[is_open], cross_range[is_open]
            count *= 2
    return best
