"""What a calibration found, and the site that follows from it."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from foa_ros.fleet.errors import DRIFT, FOCAL, LAG, SHIFT, TURN
from foa_ros.fleet.mount_angles import turn_of
from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.geometry import in_3d
from foa_ros.model.site import MOST_MOUNT_ERROR, Mount, Site


class Residuals(NamedTuple):
    """Of each bearing that was given to a target."""

    cameras: Ints
    times: Floats
    left_and_up: Floats  # radians from the fitted path


@dataclass(frozen=True)
class Calibration:
    """A row for each camera, and in two-dimensional arrays a column for each of its errors."""

    mounts: tuple[Mount, ...]  # as they were given
    suspicions: dict[int, str]  # by its row, why a camera may not fit, with {} for its id
    corrections: Floats
    since: float  # the time at which a drift adds nothing, by stamps that the site has corrected
    sigmas: Floats
    is_trusted: Bools  # enough of its bearings fit, and well enough, that it is no chance
    is_found: Bools  # the others are left, with a correction of 0
    is_relative: Bools  # found only up to a change of several cameras together
    is_stamped: Bools  # the camera's stamps count, so that a `time_offset` has an effect
    mount_errors: Floats  # the doubts that remain, as a site states them
    position_errors: Floats
    misplacement: Floats  # σ by which a position that states no doubt is shown to be off, or 0
    offered: Ints  # the bearings that were read
    matched: Ints  # of those, how many fit a target that another camera or the cue sees
    before: Floats  # the median angle by which its bearings miss; NaN if none has a target
    after: Floats
    residuals: Residuals
    noise: Floats  # as stated
    scales: Floats  # the noise that the residuals show, or the stated one if that is more
    cue_points: int
    cue_bias: Floats  # by which the cue is off; 0 where that is not significant
    failure: str = ''  # why no site may be made of it

    def applied_to(self, site: Site, shift: float = 0.0) -> Site:
        """`shift` takes a stamp of the inputs to the clock that this site speaks of."""
        changes = self.corrections.copy()
        changes[~self.is_stamped, LAG] = changes[~self.is_stamped, DRIFT] = 0.0
        rows, mounts = {mount.id: row for row, mount in enumerate(self.mounts)}, []
        for mount in site.mounts:
            mount = corrected(mount, changes[row := rows[mount.id]], self.since + shift)
            if self.is_trusted[row] and mount.position is not None:
                turn = min(float(self.mount_errors[row]), MOST_MOUNT_ERROR)
                place = float(self.position_errors[row])
                mount = replace(mount, mount_error=turn, position_error=place)
            mounts.append(mount)
        return replace(site, mounts=tuple(mounts))


def corrected(mount: Mount, correction: Floats, since: float = 0.0) -> Mount:
    """A camera that reports its pose takes only what concerns its clock and its lens."""
    if mount.position is not None and correction[TURN].any():
        turned = Rotation.from_quat(mount.orientation) * turn_of(mount, correction[TURN])
        mount = replace(mount, orientation=tuple(turned.as_quat().tolist()))
    if mount.position is not None and correction[SHIFT].any():
        position = in_3d(np.array([mount.position]))[0] + correction[SHIFT]
        mount = replace(mount, position=tuple(position.tolist()))
    lag, drift, focal = correction[[LAG, DRIFT, FOCAL]].tolist()
    if drift:
        own = round(since - mount.lag_at(since - mount.time_offset))  # by its own stamps
        lag += drift * (own + mount.lag_at(own) - since)
        ppm = 1e6 * drift + (mount.clock_drift[0] if mount.clock_drift else 0.0)
        mount = replace(mount, time_offset=mount.lag_at(own), clock_drift=(ppm, own))
    scale = min(max(mount.focal_scale * math.exp(focal), 0.5), 2.0)
    return replace(mount, time_offset=mount.time_offset + lag, focal_scale=scale)
