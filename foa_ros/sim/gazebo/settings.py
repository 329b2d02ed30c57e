"""What a Gazebo world needs to know beyond its site."""

import math
from dataclasses import dataclass

from foa_ros.model import checks

STEP = 0.02  # seconds; Gazebo sends the clock and the joint states at every step
FRAME_RATE = 10.0
DEFAULT_FIELD_OF_VIEW = math.radians(30)
DEFAULT_HEAD_SPEED = math.radians(90)
TURN_ACCELERATION = 3.0  # of a target on its default circle, in m/s²
MIN_RADIUS = 10.0
# The cue: how long it lasts, how often and how late it comes, and its noise on each axis in metres.
CUE_SECONDS, CUE_PERIOD, CUE_DELAY, CUE_NOISE = 4.0, 0.5, 0.3, 1.5


@dataclass(frozen=True)
class WorldSettings:
    """Targets are balls that go round level circles. Lengths are in metres."""

    speed: float = 1.5
    radius: float | None = None  # by default, it follows from the speed
    target_size: float = 1.0  # the diameter
    pixels: int = 240  # along each side of the square image

    def __post_init__(self) -> None:
        checks.number(self.speed, 'speed', high=100)
        checks.number(self.target_size, 'target size', 0.01, 1000)
        checks.number(checks.whole_number(self.pixels, 'pixels', 16), 'pixels', 16, 4096)
        if self.radius is not None:
            checks.number(self.radius, 'radius', max(0.1, 10 * self.speed * STEP), 1e6)

    @property
    def circle_radius(self) -> float:
        return self.radius or max(MIN_RADIUS, self.speed**2 / TURN_ACCELERATION)
