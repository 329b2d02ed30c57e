"""Where each camera should look, in its own frame, and the joint positions that get it there."""

import math
from dataclasses import dataclass

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import into_frames, rotation_matrices
from foa_ros.model.result import UNTRACKED, Result
from foa_ros.model.scene import Scene
from foa_ros.model.site import Mount, Span

_SINGULAR = 0.01  # radians from straight up or down within which any pan will do
_TOUCHING = 1e-6  # metres within which a target has no direction


@dataclass(frozen=True)
class Aims:
    """One entry for each camera of a scene."""

    targets: list[str]  # empty for an idle camera
    offsets: Floats  # the target in the camera's frame; zero for an idle camera


def aims_of(scene: Scene, result: Result) -> Aims:
    watched = np.full(len(scene.cameras) + 1, UNTRACKED)
    watched[result.pairs] = np.arange(len(result.pairs))[:, None]
    watched, offsets = watched[:-1], np.zeros((len(scene.cameras), 3))
    busy = watched != UNTRACKED
    offsets[busy] = scene.target_points[watched[busy]] - scene.camera_points[busy]
    names = (*scene.targets.ids, '')
    local = into_frames(rotation_matrices(scene.cameras.orientations), offsets)
    return Aims([names[target] for target in watched.tolist()], local)


class Head:
    """One pan-tilt unit. It remembers its last command, to turn from there the short way."""

    def __init__(self, mount: Mount) -> None:
        self.mount = mount
        self._angles: Span | None = None

    def follow(self, offset: list[float] | None, dead_band: float) -> bool:
        """Aim at `offset`, or home if there is none. Whether the command changed."""
        earlier = self._angles or self.mount.joints.home or (0.0, 0.0)
        wanted = self.mount.joints.home if offset is None else _direction(offset, earlier)
        if wanted is None:
            return False
        low, high = self.mount.tilt_limits or (-math.inf, math.inf)
        pan = _nearest_turn(wanted[0], earlier[0], self.mount.pan_limits)
        tilt = min(max(wanted[1], low), high)
        if self._angles and max(abs(pan - earlier[0]), abs(tilt - earlier[1])) <= dead_band:
            return False
        self._angles = pan, tilt
        return True

    def positions(self) -> list[float] | None:
        """Pan and tilt as the driver wants them; None before the first command."""
        if self._angles is None:
            return None
        joints = self.mount.joints
        return [
            s * a + o for s, a, o in zip(joints.signs, self._angles, joints.offsets, strict=True)
        ]


def _direction(offset: list[float], earlier: Span) -> Span:
    x, y, z = offset
    level = math.hypot(x, y)
    if math.hypot(level, z) < _TOUCHING:
        return earlier
    return earlier[0] if level < _SINGULAR * abs(z) else math.atan2(y, x), math.atan2(z, level)


def _nearest_turn(pan: float, earlier: float, limits: Span | None) -> float:
    """The same direction, as near to `earlier` as the limits allow; else the nearer limit."""
    shortest = earlier + math.remainder(pan - earlier, math.tau)
    if limits is None:
        return shortest
    low, high = limits
    if high < low:
        high = low + (high - low) % math.tau
    fewest, most = math.ceil((low - shortest) / math.tau), math.floor((high - shortest) / math.tau)
    if fewest <= most:
        return shortest + math.tau * min(max(0, fewest), most)
    return min(low, high, key=lambda limit: abs(math.remainder(pan - limit, math.tau)))
