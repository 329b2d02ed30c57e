"""Bring input into the working frame, or refuse it: a position is never used in a wrong frame."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from foa_ros.model.arrays import Floats
from foa_ros.model.faults import ASSUMED_FRAME, MENDED, Faults
from foa_ros.model.geometry import IDENTITY
from foa_ros.model.observations import Detections, Poses

# The pose of a frame in another (source, working frame, stamp). Raises ValueError if unknown.
Lookup = Callable[[str, str, int], Poses]

# Turns a frame that looks along +z, with +y down, into one that looks along +x, with +z up.
_OPTICAL_TO_BASE = Rotation.from_quat([0.5, -0.5, 0.5, 0.5])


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
        return replace(detections, positions=_moved(detections.positions, *transform))

    def poses(self, poses: Poses) -> Poses:
        """With unit quaternions, looking along +x. A pose that is no use gets a NaN position."""
        if len(poses.positions) == 0:
            return poses
        positions, orientations = self._normalised(poses)
        if is_optical(poses.child_frame):
            orientations = (Rotation.from_quat(orientations) * _OPTICAL_TO_BASE).as_quat()
        if (transform := self._transform(poses.frame, poses.stamp)) is not None:
            positions = _moved(positions, *transform)
            orientations = (transform[0] * Rotation.from_quat(orientations)).as_quat()
        return Poses(positions, orientations, self.working, poses.stamp)

    def _normalised(self, poses: Poses) -> tuple[Floats, Floats]:
        with np.errstate(all='ignore'):
            lengths = np.linalg.norm(poses.orientations, axis=1, keepdims=True)
            finite = np.isfinite(lengths)
            unit = np.where(finite & (lengths > 1e-9), poses.orientations / lengths, IDENTITY)
        detail = 'an orientation was not a unit quaternion: normalised, or zero taken as unturned'
        self._faults.add(MENDED, detail, (finite & (np.abs(lengths - 1) > 1e-2)).sum())
        return np.where(finite, poses.positions, np.nan), unit

    def _transform(self, frame: str, stamp: int) -> tuple[Rotation, Floats] | None:
        name = plain_name(frame)
        if not name:
            self._faults.add(ASSUMED_FRAME, f'an empty frame_id was taken as {self.working!r}')
        if name in ('', self.working):
            return None
        if self._lookup is None:
            raise ValueError(f'frame {name!r} is not {self.working!r}, and there is no tf to tell')
        pose = self._lookup(name, self.working, stamp)
        return Rotation.from_quat(pose.orientations[0]), pose.positions[0]


def _moved(points: Floats, rotation: Rotation, shift: Floats) -> Floats:
    with np.errstate(all='ignore'):
        return np.asarray(points @ rotation.as_matrix().T + shift)
