"""How far off each robot's pose may be: as the robot states it, or else as the site does."""

from typing import NamedTuple

import numpy as np

from foa_ros.fleet.camera_table import CameraTable
from foa_ros.fleet.frames import COMMON_FRAME, Frames, plain_name
from foa_ros.model.arrays import Floats
from foa_ros.model.observations import POSE_KINDS, Poses
from foa_ros.model.site import Mount

# Variances from which a number is a placeholder. A receiver may really be 100 m off.
_PLACEHOLDERS, _OF_FIXES = np.repeat([999.0, 99.0], 3), 1e6 - 1
_HEADING = 5


class PoseDoubt(NamedTuple):
    covariance: Floats  # as in ROS, in the site's frame
    position: float  # σ on the worst axis
    angle: float


class PoseDoubts:
    def __init__(self) -> None:
        self._stated: dict[str, dict[str, Floats]] = {}  # by camera and kind of message
        self._last: dict[tuple[str, float], tuple[object, Mount, PoseDoubt | None]] = {}

    def hear(self, camera: str, pose: Poses, frames: Frames) -> None:
        """Also a pose that is not the one in use, since tf has no covariance."""
        kinds = self._stated.get(camera, {})
        if not np.isfinite(pose.positions[:, :2]).all():
            return
        if (stated := _in_the_site(camera, pose, frames)) is None:
            kinds.pop(pose.kind, None)
        elif not np.array_equal(stated, kinds.get(pose.kind, ())):
            self._stated[camera] = kinds | {pose.kind: stated}

    def of(self, table: CameraTable, mount_error: float = 0.0) -> dict[str, PoseDoubt]:
        """For the cameras that have a pose in doubt. `mount_error` serves those that state none."""
        found = {}
        for camera in filter(table.has_pose, dict.fromkeys([*table.doubted, *self._stated])):
            kinds, source = self._stated.get(camera, {}), table.source(camera)
            own = POSE_KINDS if source in ('frame', 'odom') else [source]
            stated, mount = next((kinds[k] for k in own if k in kinds), None), table.mount(camera)
            last = self._last.get(key := (camera, mount_error))
            if not (last and last[0] is stated and last[1] is mount):
                last = self._last[key] = stated, mount, _completed(stated, mount, mount_error)
            if last[2]:
                found[camera] = last[2]
        return found


def _in_the_site(camera: str, pose: Poses, frames: Frames) -> Floats | None:
    """With zeros on the axes that are not stated; None if none is."""
    if pose.covariances is None:
        return None
    frame = plain_name(pose.frame) or frames.working
    is_global = frame in (frames.working, COMMON_FRAME) and not frame.endswith('odom')
    if pose.kind == 'odom' and not is_global:
        return None  # it grows without bound, however well the robot is localised
    variances = pose.covariances[0].diagonal()
    is_stated = (variances > 0) & (variances < (_OF_FIXES if pose.kind == 'fix' else _PLACEHOLDERS))
    if not is_stated.any():
        return None
    stated = np.where(is_stated & is_stated[:, None], pose.covariances[0], 0.0)
    sigmas = np.sqrt(stated.diagonal())
    is_sound = (np.abs(stated) <= 1.001 * sigmas * sigmas[:, None]).all()
    stated = (stated + stated.T) / 2 if is_sound else np.diag(sigmas**2)
    if pose.kind == 'fix' or frame == frames.working:
        return stated
    try:
        turn = np.kron(np.eye(2), frames.rotation(frame, camera))
    except ValueError:
        return stated  # most such frames differ by a heading at most
    return np.asarray(turn @ stated @ turn.T)


def _completed(stated: Floats | None, mount: Mount, mount_error: float) -> PoseDoubt | None:
    """A localiser finds x, y and the heading. The site's doubt of the other axes is the mount's."""
    covariance = np.zeros((6, 6)) if stated is None else stated.copy()
    for axis in (0, 1):
        covariance[axis, axis] = covariance[axis, axis] or mount.position_error**2
    if not covariance.any():
        return None
    turn = mount_error if mount.mount_error is None else mount.mount_error
    covariance[_HEADING, _HEADING] = covariance[_HEADING, _HEADING] or turn**2
    sigmas = np.sqrt(np.abs(covariance.diagonal())).reshape(2, 3).max(axis=1).tolist()
    return PoseDoubt(covariance, *sigmas)
