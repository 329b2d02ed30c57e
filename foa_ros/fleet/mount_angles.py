"""A `TURN` as people read it: the changes of a mount's yaw, pitch and roll."""

import math
from functools import lru_cache

import numpy as np
from scipy.spatial.transform import Rotation
from transforms3d.axangles import axangle2mat
from transforms3d.euler import euler2mat, mat2euler, quat2euler

from foa_ros.model.arrays import Floats
from foa_ros.model.site import Mount

_STEEP = math.radians(75)


def changes_of(mount: Mount, turn: Floats) -> tuple[Floats, Floats]:
    """Those of a rotation vector, and their derivatives by a further turn."""
    angles, stated = _stated(mount.orientation, mount.position is not None)
    size = math.hypot(*turn)
    now = mat2euler(stated @ axangle2mat(turn, size) if size else stated, 'rzyx')
    (sine, rise, _), (cosine, level, _) = np.sin(now), np.cos(now)
    by_roll = cosine / level, sine / level
    by_spin = [[rise * by_roll[0], rise * by_roll[1], 1], [-sine, cosine, 0], [*by_roll, 0]]
    return (now - angles + math.pi) % math.tau - math.pi, by_spin @ stated


def turn_of(mount: Mount, changes: Floats) -> Rotation:
    angles, stated = _stated(mount.orientation, mount.position is not None)
    return Rotation.from_matrix(stated.T @ euler2mat(*(angles + changes), 'rzyx'))


@lru_cache(maxsize=1024)
def _stated(orientation: tuple[float, ...], is_fixed: bool) -> tuple[Floats, Floats]:
    """The yaw, pitch and roll that changes are added to, and their matrix.

    They are zero, so that the base turns about its own axes, for a camera that reports its pose,
    and for one that looks so steeply up or down that yaw and roll would be one.
    """
    angles = np.array(quat2euler(np.roll(orientation, 1), 'rzyx'))
    angles *= is_fixed and abs(angles[1]) < _STEEP
    return angles, euler2mat(*angles, 'rzyx')
