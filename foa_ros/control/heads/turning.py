"""For how long each head would be blind to each target, by the way that its limits allow."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from foa_ros.control.heads.drive import IN_VIEW, Drive
from foa_ros.control.heads.head import Head
from foa_ros.control.heads.pointing import can_flip
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.geometry import in_3d, pan_tilt, rotation_matrices
from foa_ros.model.scene import Cameras

_FAR = 1e9  # in place of infinite limits
_TURN = 2 * np.pi


class Turning:
    """The heads of `cameras`, as arrays. Results have a row for each target."""

    def __init__(self, cameras: Cameras, heads: Sequence[Head]) -> None:
        self._heads, mounts = heads, [head.mount for head in heads]
        self._rotations = rotation_matrices(cameras.orientations)
        self._places = places = in_3d(cameras.positions)
        self._origins = np.einsum('mji,mj->im', self._rotations, places)
        self._drives = Drive.of_all([head.drive for head in heads])
        self._widest = np.array([mount.zoom[1] if mount.zoom else mount.view for mount in mounts])
        self._margins = IN_VIEW * self._widest
        self._zooming = [(column, head) for column, head in enumerate(heads) if head.zoom]
        self._pans = np.clip([mount.pan_range for mount in mounts], -_FAR, _FAR).T
        self._tilts = np.array([mount.tilt_limits or (-_FAR, _FAR) for mount in mounts]).T
        self._can_flip = np.array([can_flip(mount) for mount in mounts])
        self._has_stops = any(mount.pan_limits for mount in mounts)

    def seconds_to_pan(self, angle: float) -> Floats:
        return np.asarray(self._drives.latency + self._drives.seconds(0, angle))

    def chances_to_miss(self, points: Floats, errors: Floats) -> Floats:
        """That a target with this RMS error lies outside the view of a head that aims at it."""
        reach = cdist(points, self._places) * (self._widest / 2)
        return np.asarray(np.exp(-(np.minimum(reach / (np.abs(errors[:, None]) + 1e-9), 5.0) ** 2)))

    def forecast(self, now: Floats, later: Floats, seconds: float) -> tuple[Floats, Bools]:
        """The time until each head sees each target, and whether it will then fall behind.

        The targets are at `now`, and `seconds` afterwards at `later`. A head falls behind at a stop
        or when it is too slow.
        """
        for column, head in self._zooming:
            self._margins[column] = IN_VIEW * head.view
        pan, tilt = self._angles(now)
        pose = np.array([head.pose for head in self._heads]).T
        blind, reached = self._way(pan, tilt, pose)
        if self._can_flip.any():
            for end in (np.pi, -np.pi):
                other, flipped = self._way(pan + np.pi, end - tilt, pose)
                is_better = self._can_flip & (other < blind)
                blind = np.where(is_better, other, blind)
                reached = np.where(is_better, flipped, reached)
        if np.array_equal(now, later):
            return blind, np.zeros(blind.shape, dtype=bool)
        sweep = _wrapped(self._angles(later)[0] - pan)
        slack = self._margins / np.maximum(np.cos(tilt), 1e-6)
        falls_behind = np.abs(sweep) - slack > self._drives.speeds[0] * seconds
        if self._has_stops:
            last = reached + sweep
            falls_behind |= (last < self._pans[0] - slack) | (last > self._pans[1] + slack)
        return blind, falls_behind

    def _angles(self, points: Floats) -> tuple[Floats, Floats]:
        local = [points @ self._rotations[:, :, axis].T - self._origins[axis] for axis in range(3)]
        return pan_tilt(np.stack(local, axis=-1))

    def _way(self, pan: Floats, tilt: Floats, pose: Floats) -> tuple[Floats, Floats]:
        """The seconds until that direction is in view, and the pan at which it is."""
        pan = pose[0] + _wrapped(pan - pose[0])
        slack = self._margins / np.maximum(np.abs(np.cos(tilt)), 1e-6)
        is_out = (tilt < self._tilts[0] - self._margins) | (tilt > self._tilts[1] + self._margins)
        if self._has_stops:
            low, high = self._pans[0] - slack, self._pans[1] + slack
            pan = pan + _TURN * (pan < low) - _TURN * (pan > high)
            is_out |= (pan < low) | (pan > high)
        seconds = np.maximum(
            self._drives.seconds(0, np.maximum(np.abs(pan - pose[0]) - slack, 0.0)),
            self._drives.seconds(1, np.maximum(np.abs(tilt - pose[1]) - self._margins, 0.0)),
        )
        seconds += self._drives.latency * (seconds > 0)
        return np.where(is_out, self.seconds_to_pan(2 * _TURN), seconds), pan


def _wrapped(angles: Floats) -> Floats:
    """Several times faster than a remainder."""
    return np.asarray(angles - _TURN * np.rint(angles / _TURN))
