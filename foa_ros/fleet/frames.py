"""Bring input into the working frame, or refuse it: a position is never used in a wrong frame."""

from dataclasses import replace
from typing import Protocol

import numpy as np
from transforms3d.euler import euler2quat
from transforms3d.quaternions import qmult, quat2mat

from foa_ros.fleet.transform_tree import Rigid, rigid_of
from foa_ros.model.arrays import Floats
from foa_ros.model.faults import ASSUMED_FRAME, MENDED, Faults
from foa_ros.model.geometry import IDENTITY
from foa_ros.model.observations import Detections, Poses

COMMON_FRAME = 'map'  # the one frame that is the same in every robot's tree (REP 105)
_WXYZ = [3, 0, 1, 2]  # transforms3d's order, from that of ROS
# Turns a frame that looks along +z, with +y down, into one that looks along +x, with +z up.
_OPTICAL_TO_BASE = euler2quat(np.pi / 2, -np.pi / 2, 0.0, 'sxyz')


class Lookup(Protocol):
    def __call__(self, frame: str, working: str, stamp: int, camera: str | None = None) -> Poses:
        """The pose of `frame` in `working`, or a ValueError. `camera` is who named the frame."""


def plain_name(frame: str) -> str:
    return frame.strip().lstrip('/')


def is_optical(frame: str) -> bool:
    return frame.endswith(('optical', 'optical_frame', 'optical_link'))


class Frames:
    def __init__(self, working: str, faults: Faults, lookup: Lookup | None = None) -> None:
        self.working, self._faults, self._lookup = plain_name(working), faults, lookup

    def detections(self, detections: Detections) -> Detections:
        if len(detections.positions) == 0:
            return detections
        if (transform := self._transform(detections.frame, detections.stamp)) is None:
            return detections
        return replace(detections, positions=_moved(detections.positions, transform))

    def poses(self, poses: Poses, camera: str | None = None) -> Poses:
        """With unit quaternions, looking along +x. A pose that is no use gets a NaN position."""
        if len(poses.positions) == 0:
            return poses
        positions, orientations = self._normalised(poses)
        if is_optical(poses.child_frame):
            orientations = _product(orientations.T[_WXYZ], _OPTICAL_TO_BASE)
        if (transform := self._transform(poses.frame, poses.stamp, camera)) is not None:
            positions = _moved(positions, transform)
            orientations = _product(transform[1], orientations.T[_WXYZ])
        return Poses(positions, orientations, self.working, poses.stamp, kind=poses.kind)

    def rotation(self, frame: str, camera: str) -> Floats:
        """The matrix that turns a vector of that frame into the working frame."""
        transform = self._transform(frame, 0, camera)
        return np.eye(3) if transform is None else np.asarray(quat2mat(transform[1]))

    def _normalised(self, poses: Poses) -> tuple[Floats, Floats]:
        with np.errstate(all='ignore'):
            lengths = np.linalg.norm(poses.orientations, axis=1, keepdims=True)
            finite = np.isfinite(lengths)
            unit = np.where(finite & (lengths > 1e-9), poses.orientations / lengths, IDENTITY)
        detail = 'an orientation was not a unit quaternion: normalised, or zero taken as unturned'
        self._faults.add(MENDED, detail, (finite & (np.abs(lengths - 1) > 1e-2)).sum())
        return np.where(finite, poses.positions, np.nan), unit

    def _transform(self, frame: str, stamp: int, camera: str | None = None) -> Rigid | None:
        name = plain_name(frame)
        if not name:
            self._faults.add(ASSUMED_FRAME, f'an empty frame_id was taken as {self.working!r}')
        if name in ('', self.working):
            return None
        if self._lookup is None:
            raise ValueError(f'frame {name!r} is not {self.working!r}, and there is no tf to tell')
        whose = () if camera is None else (camera,)
        return rigid_of(self._lookup(name, self.working, stamp, *whose))


def _product(first: Floats, second: Floats) -> Floats:
    """Rows of x, y, z, w. One factor is a quaternion w, x, y, z, and the other columns of such."""
    return np.asarray(qmult(first, second)[[1, 2, 3, 0]].T)


def _moved(points: Floats, rigid: Rigid) -> Floats:
    with np.errstate(all='ignore'):
        return np.asarray(points @ quat2mat(rigid[1]).T + rigid[0])
