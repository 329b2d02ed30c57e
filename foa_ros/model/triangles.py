"""The geometry of a target and two cameras, for many such triangles at once."""

from collections.abc import Sequence

import numpy as np

from foa_ros.model.arrays import Bools, Floats, Index
from foa_ros.model.scene import Scene

# Below this sine two rays are parallel as far as the arithmetic can tell.
PARALLEL_SINE = 1e-9
_LIMIT_TOLERANCE = 1e-12


def _dot(left: Sequence[Floats], right: Sequence[Floats]) -> Floats:
    total = left[0] * right[0]
    for axis in range(1, len(left)):
        total += left[axis] * right[axis]
    return total


def quotient(above: Floats | float, below: Floats, least: float = 0.0) -> Floats:
    """`above / below`, and infinite where `below` is no more than `least`."""
    with np.errstate(divide='ignore', invalid='ignore'):
        return np.where(below > least, above / below, np.inf)


class Triangles:
    """Targets and their two cameras, by indices that broadcast against each other.

    A camera has no bearing on a target at its own position; that triangle's angle is 0.
    """

    def __init__(self, scene: Scene, target: Index, first: Index, second: Index) -> None:
        self._scene, self._target, self._first, self._second = scene, target, first, second
        here = [axis[target] for axis in scene.target_axes]
        self._u = u = [axis[first] - at for axis, at in zip(scene.camera_axes, here, strict=True)]
        self._v = v = [axis[second] - at for axis, at in zip(scene.camera_axes, here, strict=True)]
        normal = [u[0] * v[1] - u[1] * v[0]]
        if scene.is_level:
            self._cross = np.abs(normal[0])
        else:
            normal += [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2]]
            self._cross = np.sqrt(_dot(normal, normal))
        self._sine: Floats | None = None

    def angle(self) -> Floats:
        # Twice as fast as arctan2. The tiny terms give a ray of no length the angle 0.
        with np.errstate(over='ignore'):
            cotangent = (_dot(self._u, self._v) + 1e-200) / (self._cross + 1e-300)
        return np.asarray(np.pi / 2 - np.arctan(cotangent))

    def sine(self) -> Floats:
        if self._sine is None:
            lengths = np.sqrt(_dot(self._u, self._u)) * np.sqrt(_dot(self._v, self._v))
            self._sine = np.minimum(self._cross / (lengths + 1e-300), 1.0)
        return self._sine

    def baseline(self) -> Floats:
        between = [axis[self._first] - axis[self._second] for axis in self._scene.camera_axes]
        return np.sqrt(_dot(between, between))

    def cross_range(self) -> Floats:
        """hypot(σ₁d₁, σ₂d₂): the position error if the rays met at a right angle."""
        variance = self._scene.cameras.bearing_noise**2
        first = variance[self._first] * _dot(self._u, self._u)
        return np.asarray(np.sqrt(first + variance[self._second] * _dot(self._v, self._v)))

    def depth(self) -> Floats:
        """The target's distance from the line of all cameras."""
        return np.asarray(
            self._scene.camera_line.locate(self._scene.target_points)[1][self._target]
        )

    def within_pair_limits(self) -> Bools:
        """Two different cameras that keep `min_baseline` and `min_angle`."""
        allowed = np.not_equal(self._first, self._second)
        if self._scene.min_baseline:
            least = self._scene.min_baseline * (1 - _LIMIT_TOLERANCE)
            allowed = allowed & (self.baseline() >= least)
        if self._scene.min_angle:
            least = np.sin(self._scene.min_angle) * (1 - _LIMIT_TOLERANCE)
            allowed = allowed & (self.sine() >= least)
        return np.asarray(allowed)
