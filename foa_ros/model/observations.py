"""What sensors report, as plain arrays. Nothing here is checked yet: any number may be NaN.

A `stamp` is in nanoseconds, by its source's clock; 0 means that the source gives none.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.camera_states import Health

# Where a camera's pose may come from. Of those that report, the first counts.
POSE_KINDS = ('frame', 'pose', 'odom', 'amcl_pose', 'fix', 'camera_poses')


@dataclass(frozen=True)
class Detections:
    positions: Floats  # (n, 3)
    ids: Sequence[str] | None = None  # an empty id is a missing one
    priorities: Floats | None = None
    frame: str = ''
    stamp: int = 0
    errors: Floats | None = None  # RMS distances from the truth, where the source states them


@dataclass(frozen=True)
class Tracks:
    """Targets as a tracker estimates them, all at one moment.

    Attributes:
        ids: The names of the n targets.
        positions: Shape (n, 3), in metres.
        velocities: Shape (n, 3), in metres a second.
        errors: Shape (n,): the estimated RMS distance of each position from the truth, in metres.
        priorities: Shape (n,).
        frame: The frame of the positions and velocities.
        stamp: The moment at which they hold, in nanoseconds.
        covariances: Shape (n, 3, 3), of the positions; None where they are not known.
        moving: Shape (n,): whether a velocity is more than noise, and still current. Heads lead
            only those that move. None takes every velocity at its word.
        covered: Shape (n,): whether cameras without a head locate it by themselves. None is no.
        geodetic: Shape (n, 3): latitude and longitude in degrees, and height. None for fixes, and
            on a site without an `origin`.
        keys: A number for each that outlives a change of its name. None for fixes.
    """

    ids: Sequence[str]
    positions: Floats
    velocities: Floats
    errors: Floats
    priorities: Floats
    frame: str = ''
    stamp: int = 0
    covariances: Floats | None = None
    moving: Bools | None = field(default=None, kw_only=True)
    covered: Bools | None = field(default=None, kw_only=True)
    geodetic: Floats | None = field(default=None, kw_only=True)
    keys: Sequence[int] | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class Waiting:
    """Targets that no camera can see for now, because they wait for their turn."""

    ids: Sequence[str]
    longest: float  # seconds that a wait should take at most


@dataclass(frozen=True)
class Watching:
    """The target of each head that has arrived at one."""

    targets: Mapping[str, str]


@dataclass(frozen=True)
class Sightings:
    """Directions in which one camera keeps seeing something that no track explains."""

    origins: Floats  # (n, 3), the cameras' positions
    directions: Floats  # (n, 3)
    cameras: Sequence[str]
    frame: str = ''
    stamp: int = 0


@dataclass(frozen=True)
class Contacts:
    """The newest ray of each camera on each target that it has seen lately."""

    cameras: Sequence[str]
    targets: Sequence[str]
    points: Floats  # (n, 3): where it was, if the camera is turned as the site or its pose states
    ages: Floats  # seconds
    heights: Floats  # of the boxes in metres, or 0
    frame: str = ''
    stamp: int = 0


@dataclass(frozen=True)
class Poses:
    positions: Floats  # (n, 3)
    orientations: Floats  # (n, 4), as x, y, z, w
    frame: str = ''
    stamp: int = 0
    child_frame: str = ''  # the name of the posed frame, where the source gives one
    kind: str = 'pose'  # one of POSE_KINDS; a `fix` holds latitude, longitude and height
    # (n, 6, 6) as in ROS: along the axes of `frame` and about them; for a fix east, north and up.
    covariances: Floats | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class FrameLinks:
    """One tf message."""

    links: Sequence[Poses]


class Bearing(NamedTuple):
    camera: str
    target: str  # empty for a bearing without a label
    direction: Sequence[float]  # in the camera's base frame, of any length
    stamp: int = 0


@dataclass(frozen=True)
class ImagePoints:
    """What a detector found in one image."""

    pixels: Floats  # (n, 2): u to the right and v down
    stamp: int = 0
    ids: Sequence[str] | None = None  # the detector's own, which hold for this camera only
    sizes: Floats | None = None  # (n, 2), of the boxes around the pixels
    hypotheses: Sequence[Sequence[tuple[str, float]]] | None = None  # classes and their scores
    lens: 'Intrinsics | None' = None  # where it comes with the image, and not on `camera_info`
    labels: Sequence[str] | None = None  # the targets' names in the whole fleet; empty is none


@dataclass(frozen=True)
class Intrinsics:
    """A camera's calibration, as in sensor_msgs/CameraInfo."""

    size: tuple[int, int]  # width and height at full resolution
    matrix: tuple[float, ...]  # K, row by row
    model: str = ''
    distortion: tuple[float, ...] = ()
    binning: tuple[int, int] = (0, 0)
    region: tuple[int, int, int, int] = (0, 0, 0, 0)  # x, y, width, height
    stamp: int = 0
    rectification: tuple[float, ...] = ()  # R and P, row by row, where they are given
    projection: tuple[float, ...] = ()


@dataclass(frozen=True)
class JointPositions:
    names: Sequence[str]
    positions: Sequence[float]
    stamp: int = 0


@dataclass(frozen=True)
class ZoomGoal:
    view: float  # radians across the image's width


@dataclass(frozen=True)
class MapGrid:
    cells: Ints  # (rows, columns), as in nav_msgs/OccupancyGrid
    resolution: float
    origin: Poses


@dataclass(frozen=True)
class Priority:
    target: str
    value: str  # a number or `first`, as it was typed; empty takes the order back
    kind = 'priority'

    @property
    def given(self) -> str:
        return self.value[:80]


@dataclass(frozen=True)
class Click:
    point: Sequence[float] | None  # two numbers are on the ground; None takes the order back
    frame: str = ''
    kind = 'look_at'

    @property
    def given(self) -> str:
        return ' '.join(repr(float(number)) for number in self.point or ())


@dataclass(frozen=True)
class Hold:
    camera: str
    held: bool
    kind = 'hold'

    @property
    def given(self) -> str:
        return str(self.held).lower()


Order = Priority | Click | Hold
Content = (
    Detections
    | Tracks
    | Waiting
    | Watching
    | Health
    | Sightings
    | Contacts
    | Poses
    | FrameLinks
    | Bearing
    | ImagePoints
    | Intrinsics
    | JointPositions
    | ZoomGoal
    | MapGrid
    | Order
)


class TimedInput(NamedTuple):
    """One input, and the time in seconds at which it arrived."""

    time: float
    content: Content
    camera: str | None = None  # whose own topic it came on
    latched: bool = False
    topic: str = ''
