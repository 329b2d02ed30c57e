"""The rays of the evidence as they would have been cast under other corrections."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from foa_ros.calibration.evidence import Evidence
from foa_ros.fleet.errors import DRIFT, FOCAL, LAG, SHIFT, TURN, Bundle
from foa_ros.fleet.mount_angles import changes_of, turn_of
from foa_ros.model.arrays import Floats
from foa_ros.model.site import Mount


class Recaster:
    """Exact for turns and shifts. For clocks and lenses it holds near what was `applied`."""

    def __init__(self, evidence: Evidence, mounts: Sequence[Mount], applied: Floats) -> None:
        self._evidence, self._mounts, self._applied = evidence, mounts, applied
        rays, had = evidence.rays, self._rotations(applied)[0][evidence.cameras]
        self._given = rays.bases @ had.transpose(0, 2, 1)  # the bases without any correction
        vectors = np.stack([rays.directions, rays.stretches, rays.spins, rays.axes], axis=1)
        self._in_base = vectors @ rays.bases
        self._last: tuple[bytes, Bundle] = b'', rays
        cameras, count = evidence.cameras, len(mounts)
        counts = np.maximum(np.bincount(cameras, minlength=count), 1)
        mean = np.column_stack([np.bincount(cameras, own, count) for own in self._in_base[:, 1].T])
        squares = np.bincount(cameras, (rays.stretches**2).sum(axis=1), count) / counts
        self._reach = np.sqrt(squares)
        # Radians over which each camera's pixels are spread; 0 for bearings.
        self.spans = np.sqrt(np.maximum(squares - (mean**2).sum(axis=1) / counts**2, 0.0))
        self._distance = float(np.median(evidence.distances))

    def under(self, corrections: Floats) -> Bundle:
        """Its `bases` are such that `slopes` gives those by yaw, pitch and roll."""
        if corrections.tobytes() != self._last[0]:
            self._last = corrections.tobytes(), self._cast(corrections)
        return self._last[1]

    def turns(self, change: Floats) -> Floats:
        """About the angle by which a change turns each camera's rays, apart from its clock."""
        change = np.abs(change[:-1])
        angles = change[:, TURN], change[:, SHIFT] / self._distance, change[:, FOCAL] * self._reach
        return np.asarray(np.column_stack(angles).max(axis=1))

    def _cast(self, corrections: Floats) -> Bundle:
        evidence, rays, cameras = self._evidence, self._evidence.rays, self._evidence.cameras
        change, (turns, axes) = (corrections - self._applied)[cameras], self._rotations(corrections)
        vectors = self._in_base @ (self._given @ turns[cameras]).transpose(0, 2, 1)
        directions, stretches, spins, lens_axes = vectors.transpose(1, 0, 2)
        late = (change[:, LAG] + change[:, DRIFT] * evidence.elapsed)[:, None]
        directions = directions + change[:, [FOCAL]] * stretches
        directions += np.cross(late * spins, directions)
        return replace(
            rays,
            times=rays.times + late[:, 0],
            origins=rays.origins + change[:, SHIFT] + late * rays.velocities,
            directions=directions / np.linalg.norm(directions, axis=1, keepdims=True),
            stretches=stretches,
            spins=spins,
            axes=lens_axes,
            bases=self._given @ axes[cameras],
        )

    def _rotations(self, corrections: Floats) -> tuple[Floats, Floats]:
        """Of each base, and the axes about which its yaw, pitch and roll then turn it."""
        turns, axes = [], []
        for mount, own in zip(self._mounts, corrections[:-1], strict=True):
            turn = turn_of(mount, own[TURN])
            turns.append(turn.as_matrix())
            axes.append(np.linalg.pinv(changes_of(mount, turn.as_rotvec())[1]))
        return np.array(turns), np.array(axes)
