"""How a head moves. Its estimated pose, the charges for turning and its commands all go by this."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from foa_ros.model.site import Mount

IN_VIEW = 0.4  # share of the field of view, from its centre, within which a target is safe
_USUAL_SPEED = math.radians(90.0)
_UNLIMITED = 1e9


def is_described(mount: Mount) -> bool:
    """Whether the site says anything of how this head moves or what it sees."""
    keys = (mount.max_speed, mount.max_acceleration, mount.latency, mount.field_of_view)
    return keys != (None,) * 4 or mount.zoom is not None


class Drive(NamedTuple):
    """After `latency`, a joint goes at full acceleration and then at full speed.

    Braking is left out, since a head sees while it brakes. Each number may be an array of heads.
    """

    speeds: Any  # of pan and tilt
    accelerations: Any
    latency: Any

    @classmethod
    def of(cls, mount: Mount, takes_time: bool = True) -> 'Drive':
        """Heads take no time in a site that describes none."""
        speeds = mount.max_speed or (_USUAL_SPEED if takes_time else _UNLIMITED,) * 2
        return cls(speeds, mount.max_acceleration or (_UNLIMITED,) * 2, mount.latency or 0.0)

    @classmethod
    def of_all(cls, drives: Sequence['Drive']) -> 'Drive':
        return cls(*(np.array(column).T for column in zip(*drives, strict=True)))

    def seconds(self, joint: int, angle: Any) -> Any:
        """To turn so far from rest, once it has started."""
        speed, acceleration = self.speeds[joint], self.accelerations[joint]
        speeding_up = np.minimum(angle, speed**2 / (2 * acceleration))
        return (2 * speeding_up / acceleration) ** 0.5 + (angle - speeding_up) / speed

    def angle(self, joint: int, seconds: float) -> float:
        """The inverse of `seconds`, for one head."""
        speed, acceleration = self.speeds[joint], self.accelerations[joint]
        speeding_up = min(max(seconds, 0.0), speed / acceleration)
        return float(acceleration * speeding_up**2 / 2 + speed * max(seconds - speeding_up, 0.0))
