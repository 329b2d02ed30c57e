"""Camera poses and joints in any frame, at any time, kept as the fleet that is alive now."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from transforms3d.quaternions import qmult

from foa_ros.fleet.camera_table import CameraTable
from foa_ros.fleet.clocks import Clocks
from foa_ros.fleet.frames import Frames, Lookup
from foa_ros.fleet.joints import is_whole_degrees, reported_angles, unknown_joints
from foa_ros.fleet.pose_streams import PoseStreams
from foa_ros.fleet.series import Series
from foa_ros.fleet.settings import FleetSettings
from foa_ros.fleet.timeline import Timeline
from foa_ros.model.faults import BAD_JOINTS, Faults
from foa_ros.model.geodesy import LocalFrame
from foa_ros.model.observations import JointPositions, Poses, TimedInput
from foa_ros.model.scene import Cameras
from foa_ros.model.site import Site

_SPARE_HISTORY = 1.5  # seconds beyond `max_delay`, for what has waited
_SHARED_TOPIC_SILENCE = 3.0  # seconds for which messages about other joints are no fault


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
        self.frames = Frames(settings.frame_id, faults, lookup)
        self.table = CameraTable(site, settings.camera_ids, faults, lookup is not None)
        self._streams = PoseStreams()
        self.timeline, self.clocks = Timeline(faults), Clocks(faults)
        self.joint_paths: dict[str, Series] = {}  # pan and tilt, without jumps of a whole turn
        self.last_joints: dict[str, tuple[float, tuple[float, float]]] = {}  # as reported, and when
        self.jointed: set[str] = set()  # cameras that have sent joint states, usable or not
        self.latched_joints: set[str] = set()
        self._unrounded: set[str] = set()
        self._joint_moves: dict[str, int] = {}

    def under(self, settings: FleetSettings, site: Site) -> 'Fleet':
        """This fleet with new settings, or another that keeps what still holds."""
        is_same_frame = settings.frame_id == self.settings.frame_id
        if is_same_frame and site is self.site and settings.camera_ids == self.settings.camera_ids:
            self.settings = settings
            return self
        fleet = Fleet(settings, site, self.faults, self._lookup, self._remembers)
        fleet.timeline, fleet.clocks = self.timeline, self.clocks
        fleet._streams = self._streams
        # For a moment after a new site, joint states still come from the topics of the old one.
        known = fleet.table.known
        fleet.last_joints = {c: self.last_joints[c] for c in known if c in self.last_joints}
        if is_same_frame:
            fleet.table.take_over(self.table)
        return fleet

    def see(self, item: TimedInput) -> bool:
        """Poses or joint positions. Whether the cameras or their poses changed."""
        if isinstance(poses := item.content, JointPositions):
            self._see_joints(item, poses)
            return False
        assert isinstance(poses, Poses)
        if len(poses.positions) > (most := self.settings.max_cameras):
            raise ValueError(f'{len(poses.positions)} poses are more than max_cameras = {most}')
        table, camera, timeout = self.table, item.camera, self.settings.camera_timeout
        now = self.timeline.at(item.time)
        stands = self._streams.stands(item, poses, now, timeout)
        if camera is not None and table.is_outranked(camera, poses.kind, now, timeout):
            return False
        if poses.kind == 'fix':
            poses = self._from_fix(poses, camera or '')
        try:
            placed = self.frames.poses(poses, camera)
        except ValueError:
            # Odometry that tf cannot place still tells that its robot is alive.
            if camera and poses.kind == 'odom' and table.source(camera) in ('amcl_pose', 'fix'):
                if table.source(camera) == 'amcl_pose':
                    table.confirm(camera, now, self._streams.rests(camera, poses))
                return False
            raise
        changed = table.update(placed, camera, now, stands, timeout)
        if self._remembers:
            self.table.remember(
                self._pose_time(item, poses, stands), self.settings.max_delay + _SPARE_HISTORY
            )
        return changed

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
        age = self.clocks.age(kind, source or item.topic, stamp, item.time, self.settings.max_delay)
        return self.timeline.at(item.time) - (age[0] if age else 0.0)

    def expire(self, clock: float) -> bool:
        return self.table.expire(self.timeline.at(clock), self.settings.camera_timeout)

    def cameras(self, max_range: float = np.inf, without: Sequence[str] = ()) -> Cameras:
        """Those that are alive and can be assigned."""
        return self.table.cameras(max_range, self.settings.bearing_noise, frozenset(without))

    def noise_of(self, camera: str) -> float:
        return self.table.mount(camera).bearing_noise or self.settings.bearing_noise

    def has_rounded_joints(self, camera: str) -> bool:
        """Whether a head has moved a few times, and only ever reported whole degrees."""
        return self._joint_moves.get(camera, 0) >= 3 and camera not in self._unrounded

    @cached_property
    def _local_frame(self) -> LocalFrame:
        if self.site.origin is None:
            raise ValueError("a fix needs the site's origin: its latitude, longitude and height")
        return LocalFrame(self.site.origin)

    def _from_fix(self, fix: Poses, camera: str) -> Poses:
        """A fix has no heading, so the camera keeps the orientation that the site gives it."""
        local, (latitude, longitude, height) = self._local_frame, fix.positions[0].tolist()
        if not (abs(latitude) <= 90 and abs(longitude) <= 360):
            raise ValueError('the receiver has no fix')
        if np.isnan(height) and self.site.origin:
            height = self.site.origin[2]
        x, y, z, w = self.table.mount(camera).orientation
        turn = qmult(local.level_at(latitude, longitude), (w, x, y, z))[None, [1, 2, 3, 0]]
        position = local.positions(latitude, longitude, height)
        return Poses(position, turn, self.frames.working, fix.stamp, kind=fix.kind)

    def _see_joints(self, item: TimedInput, report: JointPositions) -> None:
        camera = item.camera or ''
        mount, now = self.table.mount(camera), self.timeline.at(item.time)
        self.jointed.add(camera)
        time, earlier = self.last_joints.get(camera, (-np.inf, None))
        try:
            if (angles := reported_angles(mount, report)) is None:
                if now - time > _SHARED_TOPIC_SILENCE:
                    raise ValueError(unknown_joints(mount, report))
                return
        except ValueError as error:
            self.faults.add(BAD_JOINTS, f'the joint_states of camera {camera!r} have {error}')
            return
        time = self.time_of('joints', camera, item, report.stamp)
        self.last_joints[camera] = time, angles
        if not self._remembers:
            return
        self._joint_moves[camera] = self._joint_moves.get(camera, 0) + (angles != earlier)
        if camera not in self._unrounded and not is_whole_degrees(mount, report):
            self._unrounded.add(camera)
        path = self.joint_paths.setdefault(camera, Series())
        (self.latched_joints.add if item.latched else self.latched_joints.discard)(camera)
        turns = round((path.rows[-1][0] - angles[0]) / (2 * np.pi)) if path.rows else 0
        pan = angles[0] + 2 * np.pi * turns
        path.add(time, (pan, angles[1]), self.settings.max_delay + _SPARE_HISTORY)
