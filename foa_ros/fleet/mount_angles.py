"""A `TURN` as people read it: the changes of a mount's yaw, pitch and roll."""

import math

import numpy as np
from scipy.spatial.transform import Rotation
from transforms3d.euler import euler2mat, mat2euler, quat2euler

from foa_ros.model.arrays import Floats
from foa_ros.model.site import Mount

_STEEP = math.radians(75)


def own_angles(mount: Mount) -> Floats:
    """The yaw, pitch and roll that changes are added to.

    They are zero, so that the base turns about its own axes, for a camera that reports its pose,
    and for one that looks so steeply up or down that yaw and roll would be one.
    """
    angles = np.array(quat2euler(np.roll(mount.orientation, 1), 'rzyx'))
    return angles if mount.position is not None and abs(angles[1]) < _STEEP else np.zeros(3)


def changes_of(mount: Mount, turn: Floats) -> tuple[Floats, Floats]:
    """Those of a rotation vector, and their derivatives by a further turn."""
    angles = own_angles(mount)
    stated = euler2mat(*angles, 'rzyx')
    turned = stated @ Rotation.from_rotvec(turn).as_matrix()
    yaw, _, _ = now = mat2euler(turned, 'rzyx')
    axes = np.column_stack([(0, 0, 1), (-math.sin(yaw), math.cos(yaw), 0), turned[:, 0]])
    return (now - angles + math.pi) % math.tau - math.pi, np.linalg.pinv(axes) @ stated


def turn_of(mount: Mount, changes: Floats) -> Rotation:
    angles = own_angles(mount)
    stated, turned = (euler2mat(*own, 'rzyx') for own in (angles, angles + changes))
    return Rotation.from_matrix(stated.T @ turned)
