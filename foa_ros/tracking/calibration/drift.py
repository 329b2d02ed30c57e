"""The part of a camera's error that is its robot's. That drifts and jumps, and so is forgotten."""

import math

import numpy as np

from foa_ros.fleet.errors import POSE, doubts_of_optics
from foa_ros.fleet.fleet import Fleet
from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import rotation_matrices
from foa_ros.model.site import MOST_MOUNT_ERROR
from foa_ros.tracking.calibration.error_filter import ErrorFilter

_LASTING = 8.0  # seconds for which a localiser keeps its error
_NOTABLE = 2.0  # a factor on a variance, which cannot wait for the end of a round


class Drift:
    def __init__(self, errors: ErrorFilter, fleet: Fleet, mount_error: float) -> None:
        self._errors, self._fleet, self._mount_error = errors, fleet, mount_error

    def changed(self) -> list[str]:
        """The cameras whose robots state a doubt that is far from the filter's."""
        errors, doubts = self._errors, self._fleet.pose_doubts(self._mount_error)
        if not doubts:
            return []
        numbers = errors.numbers_of(doubts)
        held = np.einsum('nii->ni', errors.drifting[numbers]).reshape(-1, 2, 3).sum(axis=2)
        stated = np.einsum('nii->ni', _capped(np.array([d.covariance for d in doubts.values()])))
        ratios = (stated.reshape(-1, 2, 3).sum(axis=2)[:, ::-1] + 1e-12) / (held + 1e-12)
        is_far = (np.abs(np.log(ratios)) > math.log(_NOTABLE)).any(axis=1)
        return [camera for camera, is_in in zip(doubts, is_far.tolist(), strict=True) if is_in]

    def advance(self, seconds: float, now: float) -> Floats:
        """Returns by how much each source's mean has changed."""
        errors, table = self._errors, self._fleet.table
        doubts = self._fleet.pose_doubts(self._mount_error)
        numbers = errors.numbers_of(doubts)
        # A robot that is away keeps the doubt that it last stated.
        stated = errors.drifting.copy()
        for number in np.flatnonzero(stated.any(axis=(1, 2))).tolist():
            stated[number] *= not table.has_pose(str(errors.sources[number]))
        if doubts:
            optics = np.array([doubts_of_optics(table.mount(camera)) for camera in doubts])
            is_new = ~errors.most[numbers, POSE.stop :].any(axis=1)
            errors.doubt(numbers[is_new], optics[is_new])
            axes = np.zeros((len(doubts), 6, 6))  # a turn is about the axes of the base
            bases = np.array([table.pose_at(camera, now)[0][3:] for camera in doubts])
            axes[:, :3, 3:], axes[:, 3:, :3] = rotation_matrices(bases).swapaxes(1, 2), np.eye(3)
            covariances = _capped(np.array([doubt.covariance for doubt in doubts.values()]))
            stated[numbers] = axes @ covariances @ axes.swapaxes(1, 2)
        return errors.drift(stated, math.exp(-seconds / _LASTING))


def _capped(covariances: Floats) -> Floats:
    """To the angles for which a rotation vector is about linear."""
    shares = np.ones((len(covariances), 6))
    sigmas = np.sqrt(np.abs(np.einsum('nii->ni', covariances)))[:, 3:]
    shares[:, 3:] = MOST_MOUNT_ERROR / np.maximum(sigmas, MOST_MOUNT_ERROR)
    return np.asarray(covariances * shares[:, None] * shares[..., None])
