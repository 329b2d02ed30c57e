"""A cost that no pair can beat, for each target, in O(n log m): no pair is looked at."""

import itertools

import numpy as np
from scipy.spatial import cKDTree

from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.geometry import principal_axes
from foa_ros.model.objectives import Objective, Shape
from foa_ros.model.scene import Scene

_SLACK = 1e-12  # outweighs the rounding in the few steps below


class _BestCase:
    """A triangle that has the best angle, baseline and cross-range error of all pairs at once."""

    def __init__(self, scene: Scene, best_angle: float) -> None:
        self._scene = scene
        origin = scene.camera_points[0]
        offsets = scene.camera_points - origin
        axes = principal_axes(offsets - offsets.mean(axis=0))
        cameras, targets = offsets @ axes.T, (scene.target_points - origin) @ axes.T
        margin = 1e-14 * np.abs(cameras).max()
        low, high = cameras.min(axis=0) - margin, cameras.max(axis=0) + margin
        self._diagonal = np.linalg.norm(high - low) * (1 + _SLACK)
        corners = np.array(list(itertools.product(*zip(low, high, strict=True))))
        self._angle = np.minimum(_widest_angle(corners, targets), best_angle)

    def angle(self) -> Floats:
        return np.asarray(self._angle)

    def sine(self) -> Floats:
        return np.asarray(np.sin(np.minimum(self._angle, np.pi / 2)))

    def baseline(self) -> Floats:
        return np.full(len(self._angle), self._diagonal)

    def cross_range(self) -> Floats:
        scene = self._scene
        nearest_two = cKDTree(scene.camera_points).query(scene.target_points, k=2)[0]
        least_noise = scene.cameras.bearing_noise.min()
        return np.asarray(least_noise * np.hypot(*nearest_two.T) * (1 - _SLACK))

    def depth(self) -> Floats:
        return self._scene.camera_line.locate(self._scene.target_points)[1]


def _widest_angle(corners: Floats, targets: Floats) -> Floats:
    """At least the angle between any two points of the box, seen from each target."""
    rays = corners - targets[:, None]
    rays /= np.linalg.norm(rays, axis=2, keepdims=True) + 1e-300
    first, second = np.triu_indices(len(corners), 1)
    chord = np.linalg.norm(rays[:, first] - rays[:, second], axis=2).max(axis=1)
    angle = 2 * np.arcsin(np.minimum(chord / 2, 1.0)) + _SLACK
    # Only in a cone no wider than a right angle are the corners sure to be the widest pair.
    return np.where(angle < np.pi / 2, angle, np.pi)


def cost_floors(scene: Scene, objective: Objective) -> Floats:
    """Infinite for a target that provably has no allowed pair."""
    if len(scene.cameras) < 2 or len(scene.targets) == 0:
        return np.full(len(scene.targets), np.inf)
    best = _BestCase(scene, objective.measure.best_angle)
    return np.where(may_keep_pair_limits(scene, best), objective.cost(best), np.inf)


def may_keep_pair_limits(scene: Scene, best: Shape) -> Bools:
    """False only where even this best case breaks `min_baseline` or `min_angle`."""
    lenient = 1 - 1e-9
    possible = best.baseline() >= scene.min_baseline * lenient
    if scene.min_angle:
        possible = possible & (best.sine() >= np.sin(scene.min_angle) * lenient)
    return possible
