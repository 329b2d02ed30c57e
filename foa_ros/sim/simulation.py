"""Cameras that turn at a finite rate towards what they are told, and measure what they see."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from foa_ros.model import geometry
from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.observations import Poses
from foa_ros.model.scene import Cameras, Scene
from foa_ros.model.sight import Sight
from foa_ros.model.site import Site
from foa_ros.sim.crowd import Crowd, Wanderers
from foa_ros.sim.layouts import make_layout
from foa_ros.sim.settings import SimSettings

_SWEEP_RATE = 0.6  # radians a second
_SWEEP_REACH = 1.1  # radians to either side of a camera's own +x


@dataclass(frozen=True)
class Bearing:
    camera: str
    target: str
    direction: Floats  # a unit vector in the camera's base frame


@dataclass(frozen=True)
class Moment:
    poses: Poses  # NaN for a failed camera, which keeps the others in their places
    numbers: list[int]
    positions: Floats
    bearings: list[Bearing]

    @property
    def ids(self) -> list[str]:
        return [f'target_{number}' for number in self.numbers]


class Simulation:
    """Changing `settings` takes effect at once, except for those that make the scene."""

    def __init__(
        self, settings: SimSettings, site: Site | None = None, crowd: Crowd | None = None
    ) -> None:
        self.settings = settings
        rng = np.random.default_rng(settings.seed)
        layout = make_layout(settings.scene, settings.cameras or 2 * settings.targets, rng)
        self._crowd = crowd or Wanderers(
            layout, settings.targets, settings.speed, settings.lifetime, rng
        )
        self._layout, self._time = layout, 0.0
        self._fixed = None if site is None else site.scene().cameras
        self.walls = layout.walls if site is None else site.walls
        self.camera_ids = self._cameras().ids
        self._angles = np.zeros((len(self.camera_ids), 2))  # pan and tilt
        self._sweep_phases = np.random.default_rng(settings.seed).uniform(0, 7, len(self._angles))
        self._orders: Mapping[str, str] = {}
        self._aims: dict[str, tuple[str, Floats]] = {}
        # A stream of its own, so that what the cameras see cannot change how the crowd moves.
        self._noise = np.random.default_rng([settings.seed, 1])

    def obey(self, orders: Mapping[str, str]) -> None:
        """The target of each busy camera, by id."""
        self._orders = orders

    def aim(self, camera: str, target: str, offset: Floats) -> None:
        """Where a camera is told that its target is. Without this it finds the target itself."""
        if np.isfinite(offset).all():
            self._aims[camera] = target, offset

    def step(self, seconds: float) -> Moment:
        self._time += seconds
        numbers, positions = self._crowd.advance(seconds)
        cameras = self._cameras()
        scene = Scene(cameras, positions, walls=self.walls)
        failed = np.isin(self.camera_ids, self.settings.failed_cameras)
        poses = Poses(np.where(failed[:, None], np.nan, scene.camera_points), cameras.orientations)
        moment = Moment(poses, numbers, positions, [])
        ids = moment.ids
        rows = {name: row for row, name in enumerate(ids)}
        watched = np.array(
            [rows.get(self._orders.get(c, ''), -1) for c in self.camera_ids], dtype=int
        )
        idle = np.array([camera not in self._orders for camera in self.camera_ids], dtype=bool)
        self._turn(scene, watched, idle, seconds)
        looks = (watched[:, None] == np.arange(len(ids))) | (
            idle[:, None] & self.settings.look_around
        )
        for camera, target, direction in self._measure(
            scene, *np.nonzero(looks & ~failed[:, None])
        ):
            moment.bearings.append(Bearing(self.camera_ids[camera], ids[target], direction))
        return moment

    def _cameras(self) -> Cameras:
        if self._fixed is not None:
            return self._fixed
        turn = self._layout.turn_rate * self._time
        places = self._layout.positions @ [1, 1j] * np.exp(1j * turn)
        orientations = geometry.quaternions_of(self._layout.yaws + turn)
        return Cameras(np.column_stack([places.real, places.imag]), orientations=orientations)

    def _turn(self, scene: Scene, watched: Ints, idle: Bools, seconds: float) -> None:
        goals, busy = self._angles.copy(), np.flatnonzero(watched >= 0)
        offsets = _offsets(scene, busy, watched[busy])
        for row, name in enumerate(self.camera_ids[camera] for camera in busy):
            if name in self._aims and self._aims[name][0] == self._orders[name]:
                offsets[row] = self._aims[name][1]
        goals[busy] = np.column_stack(geometry.pan_tilt(offsets))
        if self.settings.look_around:
            phases = self._sweep_phases[idle] + self._time * _SWEEP_RATE / _SWEEP_REACH
            goals[idle] = np.column_stack([_SWEEP_REACH * np.sin(phases), np.zeros(len(phases))])
        reach = self.settings.turn_rate * seconds
        self._angles += np.clip(geometry.wrapped(goals - self._angles), -reach, reach)

    def _measure(self, scene: Scene, cameras: Ints, targets: Ints) -> list[tuple[int, int, Floats]]:
        pan, tilt = geometry.pan_tilt(_offsets(scene, cameras, targets))
        axes = geometry.direction_of(*self._angles[cameras].T)
        alignment = (geometry.direction_of(pan, tilt) * axes).sum(axis=1)
        seen = alignment >= np.cos(self.settings.field_of_view / 2)
        seen &= Sight(scene).sees(targets, cameras)
        noise = self._noise.normal(0, self.settings.bearing_noise, (2, len(pan)))
        # On level ground the height is known, so only the pan is noisy.
        tilt_noise = 0.0 if scene.is_level else noise[1]
        directions = geometry.direction_of(pan + noise[0] / np.cos(tilt), tilt + tilt_noise)
        return list(
            zip(cameras[seen].tolist(), targets[seen].tolist(), directions[seen], strict=True)
        )


def _offsets(scene: Scene, cameras: Ints, targets: Ints) -> Floats:
    rotations = geometry.rotation_matrices(scene.cameras.orientations[cameras])
    return geometry.into_frames(
        rotations, scene.target_points[targets] - scene.camera_points[cameras]
    )
