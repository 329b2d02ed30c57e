"""A site: what is known about cameras and obstacles before anything moves."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from foa_ros.model import checks
from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import IDENTITY
from foa_ros.model.observations import Intrinsics
from foa_ros.model.obstacles.base import Obstacle
from foa_ros.model.onvif import Onvif
from foa_ros.model.scene import DEFAULT_BEARING_NOISE, Cameras, Scene, Targets, checked_obstacles
from foa_ros.model.zones import Zone, checked_zones
from foa_ros.model.zoom import USUAL_ZOOM_SECONDS, WIDEST_ZOOM

Span = tuple[float, float]

COMMAND_FORMS = ('joint_state', 'float64_array', 'joint_trajectory', 'float64')
# The topics of one camera, each of which a site may rename.
CAMERA_TOPICS = (
    *('joint_command', 'pan_command', 'tilt_command', 'assignment', 'joint_states', 'hold'),
    *('pose', 'odom', 'amcl_pose', 'fix', 'tf', 'tf_static'),
    *('camera_info', 'detections', 'image_points', 'zoom_command'),
)


USUAL_VIEW = math.radians(10)  # for a camera whose site entry states none
MOST_MOUNT_ERROR, MOST_SWAY, MOST_OFFSET = math.radians(30), math.radians(10), 1000.0


@dataclass(frozen=True)
class Joints:
    """How a head's driver counts: position = sign * angle + offset, for pan then tilt.

    Attributes:
        names: Of the two joints.
        signs: 1 or -1; the angles are counter-clockwise and up.
        offsets: The positions at which the head looks along its base's +x.
        home: The angles at which an idle head looks; by default it stays where it is.
    """

    names: tuple[str, str] = ('pan', 'tilt')
    signs: Span = (1.0, 1.0)
    offsets: Span = (0.0, 0.0)
    home: Span | None = None

    def __post_init__(self) -> None:
        names = tuple(self.names) if isinstance(self.names, list | tuple) else ()
        if len(names) != 2 or not all(isinstance(name, str) for name in names):
            raise ValueError(f'names must be those of two joints, not {self.names!r}')
        if set(signs := checks.several(self.signs, 'signs', (2,), -1, 1)) - {1, -1}:
            raise ValueError(f'signs must be 1 or -1, not {self.signs!r}')
        offsets = _angles(self.offsets, 'offsets')
        home = None if self.home is None else _angles(self.home, 'home')
        checks.store(self, names=names, signs=signs, offsets=offsets, home=home)


@dataclass(frozen=True)
class Mount:
    """One camera of a site, with the keys of a site file in metres, radians and seconds.

    Attributes:
        id: Its name.
        position: Without one it moves, and reports its pose or has a tf `frame`.
        orientation: Of its base, as x, y, z, w. At pan and tilt 0 it looks along that +x. With an
            `offset`, it is against the robot's axes.
        frame: The tf frame of its base.
        min_range: How near it sees.
        max_range: How far it sees.
        pan_limits: Counter-clockwise from the first to the second.
        tilt_limits: Low and high. Past ±π/2 a head can flip over.
        bearing_noise: One standard deviation; by default the parameter of that name.
        joints: How its driver counts.
        max_speed: Of pan and tilt, or one number for both.
        max_acceleration: The same.
        latency: From a command to motion.
        field_of_view: Across the cone that it sees. With a `zoom`, its view at the start.
        time_offset: Added to its stamps.
        assignable: If false, it has no head and only feeds the tracker.
        command: What its driver takes: `joint_state`, `float64_array`, `joint_trajectory` or
            `float64`.
        topics: Other names for its topics.
        mount_error: One σ of its orientation, about each axis; by default `mount_doubt`.
        position_error: One σ of its position, on each axis.
        clock_drift: `(ppm, since)`: its stamps lack that many millionths of the time since then.
        focal_scale: A factor on the focal length of its lens.
        camera_info: Its `Lens`, for where no topic gives one.
        rectified: Its pixels are those of `image_rect`.
        sway: One σ of how it rocks within seconds; by default that is learnt.
        offset: From the pose that its robot reports to its head, along the robot's axes.
        zoom: Its narrowest and its widest view, across the image's width.
        zoom_seconds: From one of those to the other.
        pixel_noise: One σ of a detection, in pixels; by default 1 with a `zoom`, and else 0.
        onvif: How `onvif_node` reaches it.
    """

    id: str
    position: tuple[float, ...] | None = None
    orientation: tuple[float, ...] = IDENTITY
    frame: str | None = None
    min_range: float = 0.0
    max_range: float = np.inf
    pan_limits: Span | None = None
    tilt_limits: Span | None = None
    bearing_noise: float | None = None
    joints: Joints = field(default_factory=lambda: USUAL_JOINTS)
    max_speed: Span | None = None
    max_acceleration: Span | None = None
    latency: float | None = None
    field_of_view: float | None = None
    time_offset: float = 0.0
    assignable: bool = True
    command: str = COMMAND_FORMS[0]
    topics: Mapping[str, str] = field(default_factory=dict, hash=False)
    mount_error: float | None = field(default=None, kw_only=True)
    position_error: float = field(default=0.0, kw_only=True)
    clock_drift: tuple[float, float] | None = field(default=None, kw_only=True)
    focal_scale: float = field(default=1.0, kw_only=True)
    camera_info: Intrinsics | None = field(default=None, kw_only=True)
    rectified: bool = field(default=False, kw_only=True)
    sway: float | None = field(default=None, kw_only=True)
    offset: tuple[float, ...] | None = field(default=None, kw_only=True)
    zoom: Span | None = field(default=None, kw_only=True)
    zoom_seconds: float = field(default=USUAL_ZOOM_SECONDS, kw_only=True)
    pixel_noise: float | None = field(default=None, kw_only=True)
    onvif: Onvif | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not checks.instance(self.id, "a camera's id", str, 'text'):
            raise ValueError("a camera's id must not be empty")
        try:
            for name, check in _MOUNT_CHECKS.items():
                if (value := getattr(self, name)) is not getattr(Mount, name, self):
                    object.__setattr__(self, name, check(value, name))
            if self.position is not None and self.frame is not None:
                raise ValueError('give a position or a frame, not both')
            if self.position is not None and self.offset is not None:
                raise ValueError('give a position or an offset on a robot, not both')
            if self.min_range > self.max_range:
                raise ValueError('min_range is above max_range')
            if self.tilt_limits and self.tilt_limits[0] > self.tilt_limits[1]:
                raise ValueError('tilt_limits must be (low, high)')
            if self.pan_limits and math.isclose(self.pan_limits[0] - self.pan_limits[1], math.tau):
                raise ValueError('pan_limits run from the first to the second; all is (-pi, pi)')
            if self.onvif and self.command != COMMAND_FORMS[0]:
                raise ValueError(f'onvif takes no other command than {COMMAND_FORMS[0]}')
        except ValueError as error:
            raise ValueError(f'camera {self.id!r}: {error}') from None

    @property
    def view(self) -> float:
        # Before any command.
        if self.zoom:
            return min(max(self.field_of_view or math.inf, self.zoom[0]), self.zoom[1])
        return self.field_of_view or USUAL_VIEW

    @property
    def cone(self) -> float | None:
        # What it never sees past, where that is stated.
        return None if self.zoom else self.field_of_view

    @property
    def noisy_pixels(self) -> float:
        return float(bool(self.zoom)) if self.pixel_noise is None else self.pixel_noise

    @property
    def pan_range(self) -> Span:
        # From low to high, also where the limits run across ±π.
        low, high = self.pan_limits or (-math.inf, math.inf)
        return low, high if low <= high else low + (high - low) % math.tau

    def lag_at(self, stamp: float) -> float:
        # The seconds that are added to a stamp.
        ppm, since = self.clock_drift or (0.0, 0.0)
        return self.time_offset + 1e-6 * ppm * (stamp - since)

    def within_limits(self, pan: float, tilt: float) -> Span:
        (low, high), (down, up) = self.pan_range, self.tilt_limits or (-math.inf, math.inf)
        return min(max(pan, low), high), min(max(tilt, down), up)


def _angles(value: Any, name: str, most: float = 2 * math.tau) -> tuple[float, ...]:
    return checks.several(value, f'{name} (radians)', (2,), -most, most)


def _of_both_joints(value: Any, name: str) -> tuple[float, ...]:
    return checks.several((value, value) if np.isscalar(value) else value, name, (2,), 1e-6, 1e12)


def _topics(value: Any, name: str) -> dict[str, str]:
    pairs = checks.instance(value, name, Mapping).items()  # type: ignore[type-abstract]
    return {
        checks.choice(own, 'topic', CAMERA_TOPICS): checks.instance(other, own, str, 'text')
        for own, other in pairs
    }


def _drift(value: Any, name: str) -> tuple[float, float]:
    ppm, since = checks.several(value, name, (2,), -1e11, 1e11)
    return checks.number(ppm, f'{name} (ppm)', -1e5, 1e5), since


def _zoom(value: Any, name: str) -> tuple[float, ...]:
    views = checks.several(value, f'{name} (radians)', (2,), 1e-6, WIDEST_ZOOM + 1e-9)
    if views[0] > views[1]:
        raise ValueError(f'{name} must be (narrowest, widest)')
    return views


def _lens(value: Any, name: str) -> Intrinsics:
    return checks.instance(getattr(value, 'intrinsics', value), name, Intrinsics, 'a Lens')


def _onvif(value: Any, name: str) -> Onvif:
    if not isinstance(value, Onvif):  # not repeated, since it may hold a password
        raise ValueError(f'{name} must be an Onvif')
    return value


USUAL_JOINTS: Joints = Joints()
_MOUNT_CHECKS: dict[str, Callable[[Any, str], Any]] = {
    'position': lambda value, _: checks.position(value),
    'orientation': lambda value, _: checks.quaternion(value),
    'frame': partial(checks.instance, kind=str, words='text'),
    'min_range': checks.number,
    'max_range': lambda value, name: value if value == math.inf else checks.number(value, name),
    'pan_limits': partial(_angles, most=3 * math.tau),
    'tilt_limits': partial(_angles, most=math.pi),
    'bearing_noise': partial(checks.number, low=1e-100, high=math.pi),
    'joints': partial(checks.instance, kind=Joints, words='Joints'),
    'max_speed': _of_both_joints,
    'max_acceleration': _of_both_joints,
    'latency': checks.number,
    'field_of_view': partial(checks.number, low=1e-6, high=math.tau),
    'time_offset': partial(checks.number, low=-1e11, high=1e11),
    'assignable': partial(checks.instance, kind=bool, words='true or false'),
    'command': partial(checks.choice, choices=COMMAND_FORMS),
    'topics': _topics,
    'mount_error': partial(checks.number, high=MOST_MOUNT_ERROR),
    'position_error': partial(checks.number, high=1e4),
    'clock_drift': _drift,
    'focal_scale': partial(checks.number, low=0.5, high=2.0),
    'camera_info': _lens,
    'rectified': partial(checks.instance, kind=bool, words='true or false'),
    'sway': partial(checks.number, high=MOST_SWAY),
    'offset': lambda value, name: checks.several(value, name, (3,), -MOST_OFFSET, MOST_OFFSET),
    'zoom': _zoom,
    'zoom_seconds': partial(checks.number, high=600.0),
    'pixel_noise': partial(checks.number, high=1000.0),
    'onvif': _onvif,
}


def cameras_of(
    mounts: Sequence[Mount],
    positions: Any,
    orientations: Any,
    max_range: float = np.inf,
    bearing_noise: float = DEFAULT_BEARING_NOISE,
) -> Cameras:
    """Mounts at given poses. `max_range` caps all; `bearing_noise` serves those that state none."""
    return Cameras(
        positions,
        ids=[mount.id for mount in mounts],
        orientations=orientations,
        min_range=[min(mount.min_range, max_range) for mount in mounts],
        max_range=[min(mount.max_range, max_range) for mount in mounts],
        pan_limits=[mount.pan_limits for mount in mounts],
        tilt_limits=[mount.tilt_limits for mount in mounts],
        bearing_noise=[
            bearing_noise if mount.bearing_noise is None else mount.bearing_noise
            for mount in mounts
        ],
    )


@dataclass(frozen=True)
class Site:
    """What is known before anything moves: from `load_site`, or built in code.

    Attributes:
        mounts: A `Mount` for each camera.
        targets: Those of a scene file, for `scene()`.
        walls: Segments `((x1, y1), (x2, y2))` in plan view, of unlimited height.
        min_baseline: The least distance between a pair's cameras.
        min_angle: How far a tracking angle stays from 0 and π.
        origin: The latitude and longitude in degrees, and the height, of (0, 0, 0).
        obstacles: `Walls` with a height, `Buildings`, an `OccupancyMap` or `Terrain`.
        zones: A `Zone` for each part in which targets matter more, or not at all.
    """

    mounts: tuple[Mount, ...] = ()
    targets: Targets = field(default_factory=lambda: Targets([]))
    walls: Floats = field(default_factory=lambda: np.empty((0, 2, 2)))
    min_baseline: float | None = None
    min_angle: float | None = None
    origin: tuple[float, float, float] | None = None
    obstacles: tuple[Obstacle, ...] = ()
    zones: tuple[Zone, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        given = self.mounts if isinstance(self.mounts, Iterable) else [self.mounts]
        mounts = tuple(checks.instance(mount, 'each of mounts', Mount) for mount in given)
        checks.unique_ids([mount.id for mount in mounts], 'camera', len(mounts))
        checks.number(self.min_baseline or 0, 'min_baseline')
        checks.number(self.min_angle or 0, 'min_angle (radians)', high=np.pi / 2)
        if self.origin is not None:
            checks.store(self, origin=checks.several(self.origin, 'origin', (3,), -np.inf, np.inf))
        targets = self.targets if isinstance(self.targets, Targets) else Targets(self.targets)
        walls, obstacles = checks.segments(self.walls, 'walls'), checked_obstacles(self.obstacles)
        checks.store(self, mounts=mounts, targets=targets, walls=walls, obstacles=obstacles)
        checks.store(self, zones=checked_zones(self.zones))

    def scene(self) -> Scene:
        """The scene as it stands, for which every assignable camera must have a position."""
        mounts = [mount for mount in self.mounts if mount.assignable]
        for mount in mounts:
            if mount.position is None:
                raise ValueError(f'camera {mount.id!r} has no position')
        width = max((len(mount.position or ()) for mount in mounts), default=0)
        positions = [(*(mount.position or ()), 0.0)[:width] for mount in mounts]
        cameras = cameras_of(mounts, positions, [mount.orientation for mount in mounts])
        return Scene(
            cameras,
            self.targets,
            min_baseline=self.min_baseline or 0.0,
            min_angle=self.min_angle or 0.0,
            walls=self.walls,
            obstacles=self.obstacles,
        )


def site_of(cameras: Cameras | Site) -> Site:
    if isinstance(cameras, Site):
        return cameras
    checks.instance(cameras, 'the cameras', Cameras, 'Cameras or a site, such as `load_site` gives')

    def limits(span: list[float]) -> Any:
        return None if span[1] - span[0] == math.inf else span

    columns = [cameras.positions, cameras.orientations, cameras.min_range, cameras.max_range]
    columns += [cameras.pan_limits, cameras.tilt_limits, cameras.bearing_noise]
    rows = zip(cameras.ids, *(column.tolist() for column in columns), strict=True)
    return Site(
        tuple(
            Mount(name, at, turn, None, near, far, limits(pans), limits(tilts), noise)
            for name, at, turn, near, far, pans, tilts, noise in rows
        )
    )
