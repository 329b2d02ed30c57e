"""Camera poses and joints in any frame, at any time, kept as the fleet that is alive now."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from transforms3d.quaternions import qmult

from foa_ros.fleet.camera_table import CameraTable
from foa_ros.fleet.clocks import Clocks
from foa_ros.fleet.frames import Frames, Lookup
from foa_ros.fleet.joints import JointLog, base_angles, own_positions
from foa_ros.fleet.lens import Projection, projection_of
from foa_ros.fleet.lens_log import LensLog
from foa_ros.fleet.placement import lost_cameras
from foa_ros.fleet.pose_doubts import PoseDoubt, PoseDoubts
from foa_ros.fleet.pose_streams import PoseStreams
from foa_ros.fleet.series import Series
from foa_ros.fleet.settings import FleetSettings
from foa_ros.fleet.timeline import Timeline
from foa_ros.model import checks
from foa_ros.model.faults import BAD_JOINTS, STRAY_STAMP, Faults
from foa_ros.model.geodesy import local_frame
from foa_ros.model.geometry import IDENTITY
from foa_ros.model.observations import Intrinsics, JointPositions, MapGrid, Poses, TimedInput
from foa_ros.model.obstacles.base import Obstacle
from foa_ros.model.obstacles.occupancy import OccupancyMap
from foa_ros.model.scene import Cameras
from foa_ros.model.site import Site, Span

_SPARE_HISTORY = 1.5  # seconds beyond `max_delay`, for what has waited


class Fleet:
    """Input that cannot be used at all raises a ValueError; a bad item is counted in `faults`.

    With `remembers` it keeps the recent poses of moving cameras, to tell the pose at a stamp.
    """

    def __init__(
        self,
        settings: FleetSettings,
        site: Site,
        faults: Faults,
        lookup: Lookup | None = None,
        remembers: bool = False,
    ) -> None:
        self.settings, self.site, self.faults, self._lookup = settings, site, faults, lookup
        self._remembers = remembers
        checks.instance(faults, 'faults', Faults, "another's `faults`")
        self.frames = Frames(settings.frame_id, faults, lookup)
        self.table = CameraTable(site, settings.camera_ids, faults, lookup is not None)
        self.revision = 0  # rises whenever latched input is worth fetching again
        self._map: tuple[MapGrid, OccupancyMap] | None = None  # heard on a topic
        self._doubts = PoseDoubts()
        self.forget()

    def forget(self) -> None:
        """Start again, at any time, with the poses that stand."""
        self.timeline, self.clocks = Timeline(self.faults), Clocks(self.faults)
        self.joints: dict[str, JointLog] = {}  # of cameras that have sent any, usable or not
        self.lenses: dict[str, LensLog] = defaultdict(LensLog)
        self.lost: set[str] = set()  # the cameras whose robots do not know where they are
        self._streams = PoseStreams()
        self.table.forget()
        self.revision += 1

    def configure(self, settings: FleetSettings, site: Site) -> None:
        """Take new settings or a new site, and keep all that still holds."""
        before, self.settings = self.settings, settings
        is_same_frame = settings.frame_id == before.frame_id
        if not is_same_frame:
            self._map = None
        elif self._map and _hides_unknown(settings) != _hides_unknown(before):
            self._see_map(self._map[0])
        if is_same_frame and site is self.site and settings.camera_ids == before.camera_ids:
            return
        table = CameraTable(site, settings.camera_ids, self.faults, self._lookup is not None)
        if is_same_frame:
            table.take_over(self.table)
        self.joints = {
            camera: log
            for camera, log in self.joints.items()
            if table.mount(camera).joints.names == self.table.mount(camera).joints.names
        }
        self.frames = Frames(settings.frame_id, self.faults, self._lookup)
        self.site, self.table, self.revision = site, table, self.revision + 1

    def see(self, item: TimedInput) -> None:
        """Poses, joint positions, a lens or a map."""
        if isinstance(lens := item.content, Intrinsics):
            age = min(max(item.time - lens.stamp / 1e9, 0.0), self.settings.max_delay)
            time, name = self.timeline.at(item.time) - age * bool(lens.stamp), item.camera or ''
            self.lenses[name].add(lens, time, self.table.mount(name))
            return
        if isinstance(item.content, MapGrid):
            self._see_map(item.content)
            return
        if isinstance(poses := item.content, JointPositions):
            self._see_joints(item, poses)
            return
        assert isinstance(poses, Poses)
        if len(poses.positions) > (most := self.settings.max_cameras):
            raise ValueError(f'{len(poses.positions)} poses are more than max_cameras = {most}')
        table, camera, timeout = self.table, item.camera, self.settings.camera_timeout
        now = self.timeline.advance(item.time)
        stands = self._streams.stands(item, poses, now, timeout)
        if camera is not None and camera in table.reporting:
            self._doubts.hear(camera, poses, self.frames)
        if camera is not None and table.is_outranked(camera, poses.kind, now, timeout):
            return
        if poses.kind == 'fix':
            poses = self._from_fix(poses, camera or '')
        try:
            placed = self.frames.poses(poses, camera)
        except ValueError:
            # Odometry that tf cannot place still tells that its robot is alive.
            if camera and poses.kind == 'odom' and table.source(camera) in ('amcl_pose', 'fix'):
                if table.source(camera) == 'amcl_pose':
                    table.confirm(camera, now, self._streams.rests(camera, poses))
                return
            raise
        table.update(placed, camera, now, stands, timeout)
        if self._remembers:
            self.table.remember(
                self._pose_time(item, poses, stands), self.settings.max_delay + _SPARE_HISTORY
            )

    def _pose_time(self, item: TimedInput, poses: Poses, stands: bool) -> float | None:
        """None for a pose that has always stood so."""
        if poses.kind != 'amcl_pose':
            return None if stands else self.time_of('pose', item.camera, item, poses.stamp)
        is_old = poses.stamp and item.time - poses.stamp / 1e9 > self.settings.max_delay
        if item.latched and is_old and item.camera not in self.table.paths:
            # Its robot has rested since; the stamp says nothing of its clock.
            return self.timeline.at(item.time) - self.settings.max_delay
        return self.time_of('amcl_pose', item.camera, item, poses.stamp)

    def time_of(self, kind: str, source: object, item: TimedInput, stamp: int) -> float:
        """When it was measured, on the timeline. A stray stamp counts as the time of arrival."""
        source = source or item.topic
        age = self.clocks.age(kind, source, stamp, item.time, self.settings.max_delay)
        if age is None:
            lag = f'{item.time - stamp / 1e9:+.1f} s old'
            self.faults.add(STRAY_STAMP, f'{kind} {source!r}: a stamp is {lag}: taken as new')
        return self.timeline.advance(item.time) - (age[0] if age else 0.0)

    def advance(self, clock: float) -> float:
        """Let what is silent time out, and return the present on the timeline."""
        now = self.timeline.advance(clock)
        for camera, log in self.joints.items():
            if log.last and not self.table.has_pose(camera):
                self.table.absences.hear(camera, log.last[0])
            if cause := log.take_complaint(self.table.mount(camera).joints, now):
                self._blame_joints(camera, cause)
        self.table.expire(now, self.settings.camera_timeout)
        self.lost = lost_cameras(self.pose_doubts(), self.lost)
        return now

    def cameras(self, max_range: float = np.inf, without: Sequence[str] = ()) -> Cameras:
        """Those that are alive and can be assigned: the same object, until any of that changes."""
        return self.table.cameras(max_range, self.settings.bearing_noise, frozenset(without))

    @property
    def obstacles(self) -> Sequence[Obstacle]:
        """The site's, with a map that was heard in place of its own."""
        if self._map is None:
            return self.site.obstacles
        return (*(o for o in self.site.obstacles if not isinstance(o, OccupancyMap)), self._map[1])

    def noise_of(self, camera: str) -> float:
        return self.table.mount(camera).bearing_noise or self.settings.bearing_noise

    def pose_doubts(self, mount_error: float = 0.0) -> dict[str, PoseDoubt]:
        return self._doubts.of(self.table, mount_error)

    def lens_of(self, camera: str) -> Projection | None:
        """The newest that it has reported, or else the site's; None if neither can be used."""
        mount, newest = self.table.mount(camera), self.lenses[camera].newest
        for lens in filter(None, (newest and newest[1], None if mount.zoom else mount.camera_info)):
            with suppress(ValueError):
                return projection_of(lens, mount)
        return None

    def view_of(self, camera: str) -> float:
        """Radians across what it sees now."""
        lens = self.lens_of(camera) if (mount := self.table.mount(camera)).zoom else None
        return lens.view if lens and lens.view else mount.view

    def last_angles(self, camera: str) -> tuple[float, Span] | None:
        """The time of a head's last report, and its pan and tilt."""
        if (log := self.joints.get(camera)) is None or log.last is None:
            return None
        return log.last[0], base_angles(self.table.mount(camera).joints, log.last[1])

    def angles_at(self, camera: str, time: float) -> tuple[Span, float | None]:
        """Pan and tilt, and their doubt while the head moves."""
        positions, doubt = self.joints[camera].at(time)
        return base_angles(self.table.mount(camera).joints, positions), doubt

    def silences(self, now: float) -> dict[str, str]:
        """The cameras whose poses or joint states have stopped, but for those that are away."""
        timeout, logs, table = self.settings.camera_timeout, self.joints.items(), self.table
        heads = (camera for camera, log in logs if log.is_silent(now, timeout))
        found = {c: 'no_joints' for c in heads if table.has_had_pose(c, since=now - timeout)}
        return found | {camera: 'no_pose' for camera in table.silent if camera not in table.away}

    def joint_path(self, camera: str) -> Series | None:
        return log.path if (log := self.joints.get(camera)) and log.path.times else None

    def _see_map(self, grid: MapGrid) -> None:
        origin, hides = self.frames.poses(grid.origin), _hides_unknown(self.settings)
        placed = origin.positions[0], origin.orientations[0]
        self._map = grid, OccupancyMap(grid.cells, grid.resolution, *placed, unknown_hides=hides)

    def _from_fix(self, fix: Poses, camera: str) -> Poses:
        """A fix has no heading, so the camera keeps the orientation that the site gives it."""
        if (origin := self.site.origin) is None:
            raise ValueError("a fix needs the site's origin: its latitude, longitude and height")
        local, (latitude, longitude, height) = local_frame(origin), fix.positions[0].tolist()
        if not (abs(latitude) <= 90 and abs(longitude) <= 360):
            raise ValueError('the receiver has no fix')
        if np.isnan(height):
            height = origin[2]
        mount = self.table.mount(camera)
        x, y, z, w = IDENTITY if mount.offset else mount.orientation  # the table adds that
        turn = qmult(local.level_at(latitude, longitude), (w, x, y, z))[None, [1, 2, 3, 0]]
        position = local.positions(latitude, longitude, height)
        return Poses(position, turn, self.frames.working, fix.stamp, kind=fix.kind)

    def _see_joints(self, item: TimedInput, report: JointPositions) -> None:
        camera, now = item.camera or '', self.timeline.advance(item.time)
        joints = self.table.mount(camera).joints
        log = self.joints[camera] = self.joints.get(camera) or JointLog(now)
        try:
            positions = own_positions(joints, report)
        except ValueError as error:
            self._blame_joints(camera, str(error))
            return
        if positions is None:
            log.pass_over(report, now)
            return
        log.add(self.time_of('joints', camera, item, report.stamp), positions, now, item.latched)
        if self._remembers:
            log.remember(self.settings.max_delay + _SPARE_HISTORY, self.table.mount(camera))

    def _blame_joints(self, camera: str, cause: str) -> None:
        # For a moment after a new site, joint states still come from the topics of the old one.
        if self.table.knows(camera):
            self.faults.add(BAD_JOINTS, f'the joint_states of camera {camera!r} have {cause}')


def _hides_unknown(settings: FleetSettings) -> bool:
    """Only the assigner can be told. A tracker must not blame a camera for what may be a wall."""
    return bool(getattr(settings, 'unknown_hides', True))
