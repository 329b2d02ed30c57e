"""What a camera saw at one moment, as rays in the working frame."""

import math
from collections.abc import Sequence
from typing import NamedTuple

Vector = Sequence[float]
Bounds = tuple[float, float, float, float]  # least and most pan, then tilt, about the lens's axis
UNBOUNDED: Bounds = (-math.tau, math.tau, -math.tau, math.tau)


NOTHING = (0.0, 0.0, 0.0)


class Box(NamedTuple):
    width: float  # radians
    height: float
    wander: float  # σ of its centre, which comes and goes within seconds
    range: float  # of a target of `target_size`; 0 is unknown
    noise: float  # σ of the log of that range
    oddness: float = 0.0  # more of that, where its track shows that it is not of a whole target


class Stance(NamedTuple):
    """How a camera stood. Its motion and its axis are measured only where it is in doubt."""

    base: Vector = (0.0, 0.0, 0.0, 1.0)  # the quaternion that the site or its pose states
    min_range: float = 0.0
    spin: Vector = NOTHING  # angular velocity of what measured the ray, head and all
    velocity: Vector = NOTHING
    axis: Vector = NOTHING  # of its lens
    sway: Vector = (0.0, 0.0)  # σ left and up; the noise of a ray has the larger
    turn: Vector = (0.0, 0.0, 0.0, 1.0)  # by which its base has been corrected


class Ray(NamedTuple):
    time: float
    camera: str
    label: str  # the target's name in the whole fleet, or empty
    origin: Vector
    direction: Vector  # of unit length
    noise: float  # radians, with `doubt` in it
    stamp: int = 0  # as the camera wrote it, with the lag that the site states, if it is believed
    time_doubt: float = 0.0
    local_id: str = ''  # its detector's name for the target
    size: Box | None = None
    score: float = 1.0  # its detector's
    stance: Stance = Stance()
    lag: float = 0.0  # what has been learnt of its camera's clock; `time` has it, and `stamp` not
    doubt: float = 0.0  # the part of its noise that comes from the errors of its camera
    stretch: Vector = NOTHING  # of its direction by the log of the focal length, if that is doubted
    risk: float = 0.0  # the part of its doubt that comes from the chance of a wrong match

    @property
    def own_noise(self) -> float:
        return math.sqrt(max(self.noise**2 - self.doubt**2, 1e-18)) if self.doubt else self.noise

    @property
    def ranged(self) -> Box | None:
        """Its box, if that gives a range."""
        return self.size if self.size and self.size.range else None

    @property
    def is_vague(self) -> bool:
        """Its camera's errors are most of its noise, so a fit says little."""
        return self.doubt > 3 * self.own_noise

    def with_doubt(self, doubt: float, risk: float = 0.0) -> 'Ray':
        """`risk` is a multiple of `doubt`, and adds to it."""
        doubt, risk = math.hypot(doubt, doubt * risk), doubt * risk
        noise = math.hypot(self.own_noise, doubt)
        return Ray._make((*self[:5], noise, *self[6:-3], doubt, self.stretch, risk))  # for speed


class View(NamedTuple):
    """What a camera has before it: all that is within both the bounds and the cone."""

    axes: Vector  # ahead, left and up, one after the other
    bounds: Bounds
    cone: float  # radians from the axis

    @property
    def width(self) -> float:
        return min(2 * self.cone, self.bounds[1] - self.bounds[0])


NO_VIEW = View((1, 0, 0, 0, 1, 0, 0, 0, 1), UNBOUNDED, 1e-9)


class Frame(NamedTuple):
    """An image, or a camera's bearings of one stamp."""

    time: float
    camera: str
    origin: Vector
    rays: list[Ray]
    pixel: float  # radians across a pixel; for bearings, their noise
    view: View | None = None  # None where it is not known
    is_image: bool = False
    is_repeat: bool = False  # it has the very numbers of the frame before
    doubt: float = 0.0  # radians by which its view may be off

    @property
    def is_survey(self) -> bool:
        """Whether it shows all that was found. Labelled bearings may cover a single target."""
        return self.is_image or not (self.rays[0].label and self.rays[-1].label)


def turned(quaternion: Vector, x: float, y: float, z: float) -> tuple[float, float, float]:
    """In plain floats, since NumPy is ten times slower on a single vector."""
    i, j, k, w = quaternion
    scale = 2 / (i * i + j * j + k * k + w * w)
    a, b, c = scale * (j * z - k * y), scale * (k * x - i * z), scale * (i * y - j * x)
    return x + w * a + j * c - k * b, y + w * b + k * a - i * c, z + w * c + i * b - j * a


def product(first: Vector, second: Vector) -> Vector:
    """Of two quaternions x, y, z, w."""
    (a, b, c, d), (x, y, z, w) = first, second
    return (
        d * x + a * w + b * z - c * y,
        d * y + b * w + c * x - a * z,
        d * z + c * w + a * y - b * x,
        d * w - a * x - b * y - c * z,
    )


def head_axes(base: Vector, pan: float, tilt: float) -> Vector:
    """Ahead, left and up, of a head on a base with that quaternion."""
    x, y, level, up = math.cos(pan), math.sin(pan), math.cos(tilt), math.sin(tilt)
    return (
        *turned(base, level * x, level * y, up),
        *turned(base, -y, x, 0.0),
        *turned(base, -up * x, -up * y, level),
    )
