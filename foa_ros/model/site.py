"""A site: what is known about cameras and obstacles before anything moves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import IDENTITY
from foa_ros.model.obstacles.base import Obstacle
from foa_ros.model.scene import DEFAULT_BEARING_NOISE, Cameras, Scene, Targets

Span = tuple[float, float]

COMMAND_FORMS = ('joint_state', 'float64_array', 'joint_trajectory', 'float64')
# The topics of one camera, each of which a site may rename.
CAMERA_TOPICS = (
    *('joint_command', 'pan_command', 'tilt_command', 'assignment', 'joint_states'),
    *('pose', 'odom', 'amcl_pose', 'fix', 'tf', 'tf_static'),
    *('camera_info', 'detections', 'image_points'),
)


@dataclass(frozen=True)
class Joints:
    """How a driver wants its commands: position = sign * angle + offset, for pan then tilt."""

    names: tuple[str, str] = ('pan', 'tilt')
    signs: Span = (1.0, 1.0)
    offsets: Span = (0.0, 0.0)
    home: Span | None = None  # where an idle camera looks, before sign and offset


@dataclass(frozen=True)
class Mount:
    """One camera of a site. Without a position it moves, and reports its pose or has a tf frame."""

    id: str
    position: tuple[float, ...] | None = None
    orientation: tuple[float, ...] = IDENTITY
    frame: str | None = None
    min_range: float = 0.0
    max_range: float = np.inf
    pan_limits: Span | None = None
    tilt_limits: Span | None = None
    bearing_noise: float | None = None
    joints: Joints = Joints()
    max_speed: Span | None = None  # of pan and tilt
    max_acceleration: Span | None = None
    latency: float | None = None  # seconds from a command to motion
    field_of_view: float | None = None  # across the cone
    time_offset: float = 0.0  # seconds added to its stamps
    assignable: bool = True  # if false, it only feeds the tracker
    command: str = COMMAND_FORMS[0]
    topics: Mapping[str, str] = field(default_factory=dict, hash=False)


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
    """The content of a scene file or site file: what `load_site` returns, and `Tracker` takes."""

    mounts: tuple[Mount, ...] = ()
    targets: Targets = field(default_factory=lambda: Targets([]))
    walls: Floats = field(default_factory=lambda: np.empty((0, 2, 2)))
    min_baseline: float | None = None
    min_angle: float | None = None
    origin: tuple[float, float, float] | None = None  # latitude, longitude (degrees) and height
    obstacles: tuple[Obstacle, ...] = ()  # all that hides but `walls`, which have no top

    def scene(self) -> Scene:
        """The scene as it stands, for which every assignable camera must have a position."""
        mounts = [mount for mount in self.mounts if mount.assignable]
        for mount in mounts:
            if mount.position is None:
                raise ValueError(f'camera {mount.id!r} has no position')
        cameras = cameras_of(
            mounts,
            [mount.position for mount in mounts],
            [mount.orientation for mount in mounts],
        )
        return Scene(
            cameras,
            self.targets,
            min_baseline=self.min_baseline or 0.0,
            min_angle=self.min_angle or 0.0,
            walls=self.walls,
            obstacles=self.obstacles,
        )
