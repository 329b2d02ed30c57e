"""A correction is four numbers: yaw, pitch and roll in radians, and seconds added to stamps."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation
from transforms3d.euler import quat2euler

from foa_ros.model.arrays import Floats
from foa_ros.model.site import Mount

PARAMETERS = ('yaw', 'pitch', 'roll', 'time_offset')
_STEEP = math.radians(75)


def own_angles(mount: Mount) -> Floats:
    """The yaw, pitch and roll that a correction is added to.

    They are zero, so that it turns the base frame about its own axes, for a camera that reports its
    pose, and for one that looks so steeply up or down that yaw and roll would be one.
    """
    angles = np.array(quat2euler(np.roll(mount.orientation, 1), 'rzyx'))
    return angles if mount.position is not None and abs(angles[1]) < _STEEP else np.zeros(3)


def turned(angles: Floats) -> Rotation:
    return Rotation.from_euler('ZYX', angles)


def corrected(mount: Mount, correction: Floats) -> Mount:
    """A camera that reports its pose takes only the time offset."""
    if mount.position is not None and correction[:3].any():
        angles = own_angles(mount)
        change = turned(angles).inv() * turned(angles + correction[:3])
        orientation = (Rotation.from_quat(mount.orientation) * change).as_quat()
        mount = replace(mount, orientation=tuple(orientation.tolist()))
    return replace(mount, time_offset=mount.time_offset + float(correction[3]))
