"""Cameras that turn towards what they are told, and measure what they see."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from foa_ros.fleet.joints import base_angles, own_positions, unknown_joints
from foa_ros.model import geometry
from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.names import places_of
from foa_ros.model.observations import Bearing, JointPositions, Poses
from foa_ros.model.obstacles.terrain import terrain_among
from foa_ros.model.scene import Cameras, Scene
from foa_ros.model.sight import Sight
from foa_ros.model.site import Mount, Site, cameras_of
from foa_ros.sim import imaging
from foa_ros.sim.boxes import height_of
from foa_ros.sim.crowd import Crowd, make_crowd
from foa_ros.sim.heads import Heads
from foa_ros.sim.layouts import make_layout
from foa_ros.sim.lenses import Lenses
from foa_ros.sim.robots import Robots, drifted
from foa_ros.sim.sensing import Exposure, Report, Sensors, along
from foa_ros.sim.settings import SimSettings

MAX_CAMERA_TOPICS = 64  # beyond this many cameras, topics of their own would slow the simulation
_SWEEP_RATE = 0.6  # radians a second
_SWEEP_REACH = 1.1  # radians to either side of a camera's own +x
_ROCKING = 0.5  # seconds for which a tilt lasts
_MAX_SIGHT_LINES = 100_000  # beyond this, only the cameras that look at a target can hold it


@dataclass(frozen=True)
class Moment:
    """The truth at the end of a step, and all that was measured during it."""

    time: float
    stamp: int
    poses: Poses  # NaN for a failed camera, which keeps the others in their places
    numbers: list[int]
    positions: Floats
    held: Bools  # in view of two cameras
    travel: float  # radians that a head has turned, on average
    reports: list[Report]
    seen: Bools | None = None  # in view of any camera

    @property
    def ids(self) -> list[str]:
        return [f'target_{number}' for number in self.numbers]

    @property
    def bearings(self) -> list[Bearing]:
        return [item.content for item in self.reports if isinstance(item.content, Bearing)]


def orders_of(pairs: Mapping[str, Collection[str]]) -> dict[str, str]:
    return {camera: target for target, pair in pairs.items() for camera in pair}


class Simulation:
    """Changing `settings` takes effect at once, except for those that make the scene.

    A site's cameras replace the scene's. If none of them has a position, they only describe the
    heads of the scene's cameras of the same ids.
    """

    def __init__(
        self, settings: SimSettings, site: Site | None = None, crowd: Crowd | None = None
    ) -> None:
        self.settings, self.time = settings, 0.0
        rng = np.random.default_rng(settings.seed)
        self._layout = make_layout(settings.scene, settings.cameras or 2 * settings.targets, rng)
        self._crowd = crowd or make_crowd(self._layout, settings, rng)
        self.site = site = site or Site(walls=self._layout.walls)
        self._terrain = None if crowd else terrain_among(site.obstacles)
        self._fixed, given = None, {mount.id: mount for mount in site.mounts}
        if any(mount.position is not None for mount in site.mounts):
            self.mounts = list(site.mounts)
            self._fixed = (
                replace(site, mounts=tuple(replace(m, assignable=True) for m in site.mounts))
                .scene()
                .cameras
            )
        else:
            names = Cameras(self._layout.positions).ids
            self.mounts = [given.get(name) or Mount(name) for name in names]
        self.camera_ids = tuple(mount.id for mount in self.mounts)
        self._places = places_of(self.camera_ids)
        self.heads, self.sensors = Heads(self.mounts), Sensors(self.mounts, settings.seed)
        self.lenses = Lenses(self.mounts)
        count, own = len(self.mounts), np.random.default_rng([settings.seed, 4])
        self._sweep_phases = np.random.default_rng(settings.seed).uniform(0, 7, count)
        self._phases = 1 - own.random(count)  # of the shutters, as shares of a step
        self.mount_errors = own.normal(0, settings.mount_error, (count, 3))  # rotation vectors
        turns = own.uniform(0, 2 * np.pi, count)
        self._knocks = np.column_stack([0 * turns, np.cos(turns), np.sin(turns)])  # their axes
        self._rng = own
        self._tilts: Floats = own.normal(size=(count, 2))  # of rocking, in σ
        is_driven = self._layout.is_driven and self._fixed is None and count
        self.robots = Robots(self._layout, settings.seed) if is_driven else None
        self._before = self._cameras(0.0)
        self._orders: Mapping[str, str] | None = None
        self._aims: dict[str, tuple[str, Floats]] = {}
        self._earlier: dict[int, Floats] = {}

    def obey(self, orders: Mapping[str, str]) -> None:
        """The target of each busy camera, by id."""
        self._orders = orders

    def aim(self, camera: str, target: str, offset: Floats) -> None:
        """Where a camera is told that its target is. Without this it finds the target itself."""
        if np.isfinite(offset).all():
            self._aims[camera] = target, offset

    def command(self, camera: str, command: JointPositions, time: float) -> None:
        """A joint command that arrives at `time`. A head that has had one obeys nothing else."""
        joints = self.mounts[self._places[camera]].joints
        if (positions := own_positions(joints, command)) is None:
            raise ValueError(unknown_joints(joints, command))
        self.heads.command(
            self._places[camera], base_angles(joints, positions), time, self.settings
        )

    def zoom(self, camera: str, view: float, time: float) -> None:
        """A zoom command that arrives at `time`."""
        self.lenses.command(self._places[camera], view, time, self.settings)

    def step(self, seconds: float) -> Moment:
        settings, start = self.settings, self.time
        self.time = end = start + seconds
        numbers, positions = self._crowd.advance(seconds)
        if self._terrain is not None and len(positions):
            positions = positions + np.outer(
                np.nan_to_num(self._terrain.surface(positions)), [0, 0, 1]
            )
        heights = np.array([height_of(number, settings) for number in numbers])
        self._tilts = drifted(self._tilts, seconds, _ROCKING, self._rng)
        if self.robots:
            self.robots.advance(seconds, settings)
            positions = positions + np.outer(heights / 2, [0, 0, 1])
        cameras, ids = self._cameras(end), [f'target_{number}' for number in numbers]
        scene = Scene(cameras, positions, walls=self.site.walls, obstacles=self.site.obstacles)
        has_pose = ~np.isin(self.camera_ids, settings.failed_cameras)
        works = has_pose & ~np.isin(self.camera_ids, settings.silent_cameras)
        orders, rows = self._orders or {}, places_of(ids)
        watched = np.array([rows.get(orders.get(c, ''), -1) for c in self.camera_ids], dtype=int)
        has_head = np.array([mount.assignable for mount in self.mounts], dtype=bool)
        idle = np.array([camera not in orders for camera in self.camera_ids], dtype=bool)
        sweeping = idle & has_head & settings.look_around
        path = self.heads.move(
            start, seconds, self._goals(scene, watched, sweeping), sweeping, settings
        )
        reports_all = sweeping | ~has_head | settings.report_all | (settings.output != 'labelled')
        reports_all |= ~np.isnan(self.heads.commanded[:, 0]) & idle
        looks = (watched[:, None] == np.arange(len(ids))) | reports_all[:, None]
        is_small = looks.size <= _MAX_SIGHT_LINES
        pairs = np.nonzero((looks | is_small) & works[:, None])
        seen, targets = self._expose(scene, numbers, start, path, np.flatnonzero(works), pairs)
        views = np.bincount(targets, minlength=len(ids))
        told = np.flatnonzero(looks[seen.cameras, targets])
        names = [ids[target] for target in targets[told].tolist()]
        shown = seen.cameras[told], names, seen.offsets[told], heights[targets[told]]
        seen, self._before = Exposure(*seen[:4], *shown), cameras
        places = np.where(has_pose[:, None], scene.camera_points, np.nan)
        stamp = self.sensors.stamp(end)
        poses = Poses(places, cameras.orientations, settings.frame_id, stamp)
        reports = [Report(end, 'camera_poses', poses)]
        if self.robots:
            own = zip(self.robots.reported(stamp, settings), self.camera_ids, has_pose, strict=True)
            reports = [Report(end, 'pose', pose, camera) for pose, camera, is_on in own if is_on]
        reports += self.sensors.cue(start, end, ids, positions, settings)
        if len(self.mounts) <= MAX_CAMERA_TOPICS:
            reports += self.sensors.joints(
                start, end, path, self.heads.told, np.flatnonzero(works & has_head), settings
            )
        reports += self.sensors.frames(seen, scene.is_level and not self._is_crooked, settings)
        self._earlier = dict(zip(numbers, positions, strict=True))
        travel = np.linalg.norm(np.diff(path, axis=0), axis=2).sum() / max(len(self.mounts), 1)
        truth = poses, numbers, positions, views >= 2, float(travel)
        return Moment(end, stamp, *truth, reports, views >= 1)

    def true_turns(self) -> Rotation:
        """By which each base is off, about its own axes."""
        knocks = np.isin(self.camera_ids, self.settings.knocked_cameras) * self.settings.knock
        sudden = self._knocks * knocks[:, None] + geometry.in_3d(self.settings.sway * self._tilts)
        return Rotation.from_rotvec(self.mount_errors) * Rotation.from_rotvec(sudden)

    @property
    def _is_crooked(self) -> bool:
        return bool(
            self.settings.mount_error or self.settings.knocked_cameras or self.settings.sway
        )

    def _cameras(self, time: float) -> Cameras:
        if self._fixed is not None:
            return self._fixed
        if self.robots:
            bases = Rotation.from_quat(geometry.quaternions_of(self.robots.yaws))
            offsets = np.array([mount.offset or (0.0, 0.0, 0.0) for mount in self.mounts])
            turns = bases * Rotation.from_quat([mount.orientation for mount in self.mounts])
            points = geometry.in_3d(self.robots.places) + bases.apply(offsets)
            return cameras_of(self.mounts, points, turns.as_quat())
        layout, turn = self._layout, self._layout.turn_rate * time
        places = layout.positions[:, :2] @ [1, 1j] * np.exp(1j * turn)
        points = np.column_stack([places.real, places.imag, layout.positions[:, 2:]])
        cameras = cameras_of(self.mounts, points, geometry.quaternions_of(layout.yaws + turn))
        self._fixed = None if layout.turn_rate else cameras
        return cameras

    def _goals(self, scene: Scene, watched: Ints, sweeping: Bools) -> Floats:
        goals, busy = self.heads.angles.copy(), np.flatnonzero(watched >= 0)
        offsets = geometry.into_frames(
            geometry.rotation_matrices(scene.cameras.orientations[busy]),
            scene.target_points[watched[busy]] - scene.camera_points[busy],
        )
        for row, name in enumerate(self.camera_ids[camera] for camera in busy):
            if name in self._aims and self._orders and self._aims[name][0] == self._orders[name]:
                offsets[row] = self._aims[name][1]
        goals[busy] = np.column_stack(geometry.pan_tilt(offsets))
        phases = self._sweep_phases[sweeping] + self.time * _SWEEP_RATE / _SWEEP_REACH
        goals[sweeping] = np.column_stack([_SWEEP_REACH * np.sin(phases), np.zeros(len(phases))])
        return goals

    def _expose(
        self,
        scene: Scene,
        numbers: list[int],
        start: float,
        path: Floats,
        working: Ints,
        pairs: tuple[Ints, ...],
    ) -> tuple[Exposure, Ints]:
        """Of these cameras and targets, those in view at each camera's own moment in the step."""
        (cameras, targets), settings = pairs, self.settings
        shares = self._phases if settings.stagger else np.ones(len(self.mounts))
        points, places = scene.target_points[targets], scene.camera_points
        orientations = np.array(scene.cameras.orientations)
        if settings.stagger and len(points):
            now = zip(numbers, scene.target_points, strict=True)
            earlier = np.array([self._earlier.get(number, point) for number, point in now])[targets]
            points = earlier + shares[cameras, None] * (points - earlier)
            before, back = self._before, 1 - shares[:, None]
            places = places + back * (geometry.in_3d(before.positions) - places)
            orientations += back * (before.orientations - orientations)
        rotations = geometry.rotation_matrices(orientations)
        if self._is_crooked and len(rotations):
            rotations = rotations @ self.true_turns().as_matrix()
        offsets = geometry.into_frames(rotations[cameras], points - places[cameras])
        angles = along(path, shares)
        heads = geometry.rotation_matrices(geometry.quaternions_of(*angles.T))
        views = self.lenses.views(times := start + shares * (self.time - start), settings)
        local = geometry.into_frames(heads[cameras], offsets)
        seen = imaging.are_in_view(local, views[cameras], settings)
        seen &= Sight(scene).sees(targets, cameras)
        shown = cameras[seen], list[str](), offsets[seen], np.empty(0)
        return Exposure(times, angles, views, working, *shown), targets[seen]
