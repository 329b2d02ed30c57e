"""The part of a camera's error that is its robot's. That drifts and jumps, and so is forgotten."""

import math

import numpy as np

from foa_ros.fleet.errors import SHIFT, TURN, doubts_of_optics
from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.pose_doubts import PoseDoubt
from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import rotation_matrices
from foa_ros.model.site import MOST_MOUNT_ERROR
from foa_ros.tracking.calibration.error_filter import ErrorFilter
from foa_ros.tracking.calibration.sway import Sway

_LASTING = 8.0  # seconds for which a localiser keeps its error
_UNEVEN = math.radians(0.3)  # σ of the least tilt of a floor
_NOTABLE = 1.4  # a factor on a σ, which cannot wait for the end of a round


class Drift:
    def __init__(self, errors: ErrorFilter, fleet: Fleet, sway: Sway, mount_error: float) -> None:
        self._errors, self._fleet, self._sway, self._mount_error = errors, fleet, sway, mount_error
        self._taken: dict[str, PoseDoubt] = {}

    def changed(self) -> list[str]:
        """The cameras whose robots state a doubt that is far from the filter's."""
        numbers, drifting = self._errors.numbers, self._errors.drifting
        return [
            camera
            for camera, doubt in self._fleet.pose_doubts(self._mount_error).items()
            if not (camera in self._taken and drifting[numbers[camera]].any())
            or _differ(doubt, self._taken[camera])
        ]

    def advance(self, seconds: float, now: float) -> Floats:
        """Returns by how much each source's mean has changed."""
        errors, table = self._errors, self._fleet.table
        doubts = self._fleet.pose_doubts(self._mount_error)
        # A robot that is away keeps the doubt that it last stated.
        self._taken = {c: own for c, own in self._taken.items() if not table.has_pose(c)} | doubts
        numbers, taken = errors.numbers_of(doubts), errors.numbers_of(self._taken)
        stated = np.zeros_like(errors.drifting)
        stated[taken] = errors.drifting[taken]
        for number, (camera, doubt) in zip(numbers.tolist(), doubts.items(), strict=True):
            if not errors.most[number].any():
                errors.doubt(np.array([number]), doubts_of_optics(table.mount(camera)))
            stated[number] = self._of_base(camera, doubt.covariance, now)
        return errors.drift(stated, math.exp(-seconds / _LASTING))

    def _of_base(self, camera: str, covariance: Floats, now: float) -> Floats:
        """In the order of the errors, with the turn about the axes of the base."""
        sigmas = np.sqrt(np.abs(covariance.diagonal()))
        # Beyond that, a rotation vector is far from linear.
        shares = np.append(np.ones(3), MOST_MOUNT_ERROR / np.maximum(sigmas[3:], MOST_MOUNT_ERROR))
        # A localiser in the plane knows no tilt. The more a robot rocks, the rougher its floor.
        tilt = max(self._sway.of(camera, is_robot=True)[1], _UNEVEN)
        tilts = tilt * (sigmas == 0) * [0, 0, 0, 1, 1, 0]
        axes, pose = np.zeros((6, 6)), self._fleet.table.pose_at(camera, now)[0]
        axes[TURN, 3:], axes[SHIFT, :3] = rotation_matrices(np.array([pose[3:]]))[0].T, np.eye(3)
        return np.asarray(
            axes @ (covariance * np.outer(shares, shares) + np.diag(tilts**2)) @ axes.T
        )


def _differ(first: PoseDoubt, second: PoseDoubt) -> bool:
    pairs = (first.position, second.position), (first.angle, second.angle)
    return any(max(pair) > _NOTABLE * min(pair) for pair in pairs)
