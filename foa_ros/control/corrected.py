"""The cameras as the tracker has found them to stand, with all their doubt as noise."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.spatial.transform import Rotation

from foa_ros.fleet.camera_table import CameraTable
from foa_ros.fleet.errors import SHIFT, TURN
from foa_ros.fleet.mount_angles import turn_of
from foa_ros.model.arrays import Floats
from foa_ros.model.camera_states import Learnt
from foa_ros.model.geometry import in_3d
from foa_ros.model.scene import Cameras

_ARRAYS = (
    *('positions', 'orientations', 'min_range', 'max_range'),
    *('pan_limits', 'tilt_limits', 'bearing_noise'),
)


class Corrected:
    def __init__(self) -> None:
        self._learnt: Mapping[str, Learnt] = {}
        self._turns: dict[str, np.ndarray] = {}
        self._doubts: dict[str, float] = {}
        self._last: tuple[Cameras, Cameras] | None = None

    def of(
        self,
        cameras: Cameras,
        learnt: Mapping[str, Learnt],
        stated: Mapping[str, float],
        table: CameraTable,
    ) -> Cameras:
        """The same object, for as long as nothing changes. A learnt doubt includes a stated one."""
        told = {c: math.hypot(own.doubt, own.sway / 2**0.5) for c, own in learnt.items()}
        if (doubts := {**stated, **told}) != self._doubts:
            self._doubts, self._last = doubts, None
        if learnt != self._learnt:
            self._learnt, self._last = learnt, None
            self._turns = {
                camera: turn_of(table.mount(camera), np.array(own.values[TURN])).as_quat()
                for camera, own in learnt.items()
            }
        if self._last is None or self._last[0] is not cameras:
            self._last = cameras, self._applied(cameras)
        return self._last[1]

    def _applied(self, cameras: Cameras) -> Cameras:
        if not self._doubts:
            return cameras
        doubts = [self._doubts.get(camera, 0.0) for camera in cameras.ids]
        noise = np.minimum(np.hypot(cameras.bearing_noise, doubts), np.pi)
        known = {row: name for row, name in enumerate(cameras.ids) if name in self._learnt}
        if not known:
            return altered(cameras, bearing_noise=noise)
        rows, learnt = list(known), [self._learnt[name] for name in known.values()]
        orientations = np.array(cameras.orientations)
        turns = Rotation.from_quat([self._turns[name] for name in known.values()])
        orientations[rows] = (Rotation.from_quat(orientations[rows]) * turns).as_quat()
        positions, shifts = cameras.positions, np.array([own.values[SHIFT] for own in learnt])
        if shifts.any():
            positions = np.array(in_3d(positions))
            positions[rows] += shifts
        return altered(cameras, positions=positions, orientations=orientations, bearing_noise=noise)


def altered(cameras: Cameras, rows: list[int] | None = None, **arrays: Floats) -> Cameras:
    """Only those of `rows`, or with other arrays."""
    kept = list(range(len(cameras))) if rows is None else rows
    given = {name: arrays.get(name, getattr(cameras, name))[kept] for name in _ARRAYS}
    return Cameras(ids=[cameras.ids[row] for row in kept], **given)
