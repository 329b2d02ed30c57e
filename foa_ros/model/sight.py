"""Which camera sees which target. Where ranges are short, the cost follows the visible pairs."""

import numpy as np
from scipy.spatial import cKDTree

from foa_ros.model.arrays import Bools, Floats, Index, Ints
from foa_ros.model.geometry import crosses_wall, into_frames, pan_tilt, rotation_matrices
from foa_ros.model.scene import Cameras, Scene

_BLOCK = 50_000  # sight lines tested at once, to stay in the cache
_MAX_MASK = 4_000_000  # cameras x targets up to which a full mask is the cheaper store
_EDGE = 1e-12  # a target exactly on a limit is within it


def in_range(scene: Scene, target: Index, camera: Index) -> Bools:
    axes = zip(scene.target_axes, scene.camera_axes, strict=True)
    distance = np.sqrt(sum((there[target] - here[camera]) ** 2 for there, here in axes))
    near, far = scene.cameras.min_range[camera], scene.cameras.max_range[camera]
    return np.asarray((distance >= near * (1 - _EDGE)) & (distance <= far * (1 + _EDGE)))


def has_turn_limits(cameras: Cameras) -> bool:
    return bool(np.isfinite(cameras.pan_limits).any() or np.isfinite(cameras.tilt_limits).any())


def can_turn_to(scene: Scene, rotations: Floats, target: Index, camera: Index) -> Bools:
    """Whether the direction is within the pan and tilt limits, in the camera's own frame.

    A head whose tilt limits go past straight up or down also reaches it flipped over.
    """
    offsets = scene.target_points[target] - scene.camera_points[camera]
    pan, tilt = pan_tilt(into_frames(rotations[camera], offsets))
    pan_limits, tilt_limits = scene.cameras.pan_limits[camera], scene.cameras.tilt_limits[camera]
    start = np.nan_to_num(pan_limits[..., 0], neginf=0.0) - _EDGE
    any_pan_serves = np.abs(tilt) >= np.pi / 2 - _EDGE

    def pan_fits(angle: Floats) -> Bools:
        return any_pan_serves | (
            (angle - start) % (2 * np.pi) <= pan_limits[..., 1] + _EDGE - start
        )

    def tilt_fits(angle: Floats) -> Bools:
        return (angle >= tilt_limits[..., 0] - _EDGE) & (angle <= tilt_limits[..., 1] + _EDGE)

    reaches = pan_fits(pan) & tilt_fits(tilt)
    may_flip = (np.isfinite(tilt_limits) & (np.abs(tilt_limits) > np.pi / 2)).any(axis=-1)
    if may_flip.any():
        flipped = tilt_fits(np.pi - tilt) | tilt_fits(-np.pi - tilt)
        reaches = reaches | (may_flip & flipped & pan_fits(pan + np.pi))
    return np.asarray(reaches)


class Sight:
    """The sight lines that range, turn limits, walls, obstacles and the `visible` mask leave."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        cameras = scene.cameras
        self._shape = n, m = len(scene.targets), len(cameras)
        self._ranged = bool(cameras.min_range.any() or np.isfinite(cameras.max_range).any())
        limited = has_turn_limits(cameras)
        self._rotations = rotation_matrices(cameras.orientations) if limited else None
        obstructed = len(scene.walls) + len(scene.obstacles) > 0 or scene.visible is not None
        self.is_complete = n * m == 0 or not (self._ranged or limited or obstructed)
        self._mask: Bools | None = None
        self.counts: Ints
        if self.is_complete:
            self._mask, self.counts = np.broadcast_to(True, (n, m)), np.full(n, m)
        elif n * m > _MAX_MASK and np.isfinite(cameras.max_range).all():
            self._keys = self._nearby_keys()
            self._starts = np.searchsorted(self._keys, np.arange(n + 1) * m)
            self.counts = np.diff(self._starts)
        else:
            blocks = np.array_split(np.arange(n), min(n, 1 + n * m // _BLOCK))
            self._mask = np.vstack([self._test(rows[:, None], np.arange(m)) for rows in blocks])
            self.counts = self._mask.sum(axis=1)
        self.is_complete = bool((self.counts == m).all())

    def sees(self, target: Index, camera: Index) -> Bools:
        if self._mask is not None:
            return np.asarray(self._mask[target, camera])
        keys = np.asarray(target) * self._shape[1] + camera
        return np.asarray(self._keys[np.searchsorted(self._keys, keys)] == keys)

    def cameras_of(self, target: int) -> Ints:
        if self._mask is not None:
            return np.flatnonzero(self._mask[target])
        return self._keys[self._starts[target] : self._starts[target + 1]] % self._shape[1]

    def cameras_of_any(self, targets: Ints) -> Bools:
        """A mask over the cameras: those that see one of these targets."""
        if self.is_complete:
            return np.ones(self._shape[1], dtype=bool)
        if self._mask is not None:
            return np.asarray(self._mask[targets].any(axis=0))
        useful = np.zeros(self._shape[1], dtype=bool)
        for target in targets.tolist():
            useful[self.cameras_of(target)] = True
        return useful

    def _nearby_keys(self) -> Ints:
        """Sorted `target * cameras + camera` of the visible pairs, and a last key above all."""
        scene, (n, m) = self._scene, self._shape
        tree = cKDTree(scene.target_points)
        reach = scene.cameras.max_range * (1 + 2 * _EDGE)
        keys = [np.array([n * m])]
        for cameras in np.array_split(np.arange(m), 1 + m // 500):
            found = tree.query_ball_point(scene.camera_points[cameras], reach[cameras])
            camera = np.repeat(cameras, [len(targets) for targets in found])
            target = np.concatenate(found).astype(int)
            keys.append((target * m + camera)[self._test(target, camera)])
        return np.sort(np.concatenate(keys))

    def _test(self, target: Ints, camera: Ints) -> Bools:
        scene = self._scene
        clear = np.ones(np.broadcast_shapes(target.shape, camera.shape), dtype=bool)
        if self._ranged:
            clear &= in_range(scene, target, camera)
        if self._rotations is not None:
            clear &= can_turn_to(scene, self._rotations, target, camera)
        if scene.visible is not None:
            clear &= scene.visible[target, camera]
        starts, ends = scene.camera_axes[:2, camera], scene.target_axes[:2, target]
        for wall in scene.walls:
            clear &= ~crosses_wall(starts, ends, wall)
        for obstacle in scene.obstacles:  # last, so that only the lines still clear are traced
            cameras, targets = (np.broadcast_to(i, clear.shape)[clear] for i in (camera, target))
            hidden = obstacle.hides(scene.camera_points[cameras], scene.target_points[targets])
            clear[clear.copy()] = ~hidden
        return clear
