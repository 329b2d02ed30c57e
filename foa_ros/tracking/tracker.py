"""The tracker's logic, shared by `Loop`, two nodes and `foa track`. Time is always an argument."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from foa_ros.fleet.arrivals import Arrivals
from foa_ros.fleet.casting import RayCaster
from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.frames import Lookup
from foa_ros.fleet.rays import Ray
from foa_ros.fleet.standing import Correction
from foa_ros.model import checks
from foa_ros.model.arrays import Floats
from foa_ros.model.camera_states import Health
from foa_ros.model.faults import ODD_HEIGHT, Faults
from foa_ros.model.geodesy import degrees_of
from foa_ros.model.observations import (
    Bearing,
    Contacts,
    Content,
    Detections,
    ImagePoints,
    Intrinsics,
    JointPositions,
    MapGrid,
    Poses,
    Sightings,
    TimedInput,
    Tracks,
    Waiting,
    Watching,
)
from foa_ros.model.scene import Cameras
from foa_ros.model.site import Site, site_of
from foa_ros.tracking.contacts import contacts_of
from foa_ros.tracking.fixes import Fixes
from foa_ros.tracking.intake import Intake, checked_time
from foa_ros.tracking.oversight import Oversight
from foa_ros.tracking.points.point_association import PointAssociation
from foa_ros.tracking.rays.association import RayAssociation
from foa_ros.tracking.settings import TrackerSettings, TriangulatorSettings
from foa_ros.tracking.state import kalman
from foa_ros.tracking.state.history import states_of
from foa_ros.tracking.state.scoring import Scoring
from foa_ros.tracking.state.track import Track, are_moving
from foa_ros.tracking.state.track_table import TrackTable

TRACKS_PERIOD = 0.1  # seconds between the tracks that an assigner gets, also empty ones
_TIDY_PERIOD, _JUDGING_PERIOD = 0.1, 0.25
_OF_CAMERAS = Bearing, ImagePoints
_WAITING_HOLDS = 1.0  # seconds, so that a dead assigner keeps no target alive
_MISSED_TURNS = 3  # after which a target is lost even if no head has ever reached it


@dataclass(frozen=True)
class Estimate:
    """All that one step of the tracker has to tell."""

    fixes: list[Tracks]
    tracks: Tracks | None  # None where they were not asked for
    sightings: Sightings
    figures: dict[str, object]
    warnings: list[str]
    health: Health | None  # with the tracks
    contacts: Contacts | None  # with the tracks, in a site that has a zoom


class Match(NamedTuple):
    """A track, and the rays that the last update gave it."""

    track: int  # stays the same for as long as its filter lives
    position: Floats
    rays: list[tuple[Ray, bool]]  # each with whether it fitted
    detections: list[tuple[float, ...]]  # the recent ones, as time, x, y, z


class Tracker(Intake):
    """Follows targets through time, from the cameras' pixels or bearings and any 3-D detections.

    Give it input with the `add_` methods, then call `update`. Input may be out of order by up to
    `max_delay`. Input that cannot be used at all raises a ValueError; what is left out is counted
    by cause in `faults.counts()`.

    Args:
        cameras: Fixed `Cameras`, or a site.
        settings: By default those of `tracker_node`.
        faults: Another's `faults`, to count in them too.
        lookup: For the nodes: their access to tf.
        measures_motion: For calibration: the rays of `matches` tell how their cameras moved.
    """

    settings: TriangulatorSettings
    _judged: list[tuple[Track, Sequence[Ray], bool]]  # by the last update: whether they fitted
    _next_tidying: float
    _next_judging: float

    def __init__(
        self,
        cameras: Cameras | Site | Fleet,
        settings: TriangulatorSettings | None = None,
        faults: Faults | None = None,
        lookup: Lookup | None = None,
        *,
        measures_motion: bool = False,
    ) -> None:
        self._measures_motion = measures_motion
        self.settings, self.fixes = _checked(settings or TrackerSettings()), 0
        if not isinstance(cameras, Fleet):  # a node or a loop has one already
            site = site_of(cameras)
            cameras = Fleet(self.settings, site, faults or Faults(), lookup, remembers=True)
        super().__init__(cameras)
        self._site, self._caster = cameras.site, RayCaster(self.faults, self._correction_of)
        self._drop_tracks()

    def forget(self) -> None:
        """Drop all tracks, all input and what only they taught, and start again at any time."""
        self._arrivals, self._caster = Arrivals(), RayCaster(self.faults, self._correction_of)
        self._fleet.forget()
        self._drop_tracks()

    def configure(self, settings: TriangulatorSettings, site: Site) -> None:
        """Take new settings or a new site. Tracks are kept, unless the frame changes."""
        site, before = site_of(site), self.settings
        self.settings = self._table.settings = _checked(settings)
        self._fleet.configure(settings, site)
        if settings.frame_id != before.frame_id:
            self._drop_tracks()
        elif site is not self._site:  # its mounts may just have been calibrated
            self._health.forget()
        self._calibrator.configure(settings)
        self._site = site

    def see(self, item: TimedInput) -> None:
        """For the nodes: any of their inputs, with its time of arrival."""
        content, self._arrivals.present = item.content, item.time
        if isinstance(content, _OF_CAMERAS):
            self._caster.see(item, self._fleet)
        elif isinstance(content, Poses | JointPositions | Intrinsics | MapGrid):
            self._fleet.see(item)
        elif isinstance(content, Detections):
            self._points.see(item, self._fleet)
        elif isinstance(content, Waiting):
            self._pause_timeouts(now := self._fleet.timeline.advance(item.time))
            self._waiting = content, now, now + _WAITING_HOLDS
        elif isinstance(content, Watching):
            self._oversight.watch(content, self._fleet.timeline.advance(item.time) + _WAITING_HOLDS)

    def update(self, time: float | None = None) -> list[Tracks]:
        """Fuse what has come, and return the targets that cameras have just located.

        Args:
            time: The present, in seconds. By default it is the latest stamp, unless that is a
                lone one far from all others.

        Returns:
            The fixes, in groups that each hold at one stamp, oldest first.
        """
        settings = self.settings
        if time is None:
            self._follow_stamps()
        else:
            self._deliver(self._arrivals.until(checked_time(time)))
        if not np.isfinite(clock := self._arrivals.present):
            return []
        now = self._fleet.advance(clock)
        self._calibrate(now)
        frames = self._caster.take(now, self._fleet, settings)
        self._drop_lost(now, {ray.label for frame in frames for ray in frame.rays})
        names = len(self._table.by_name)
        self._rays.update(self._oversight.screen(frames, now), now)
        if settings.target_size and len(self._table.by_name) > names:
            self._next_tidying = now  # what one camera has started may be a known target
        self._judged, self._table.judged = self._table.judged, []
        located = self._fixes.located(self._judged, now)
        if now >= self._next_tidying:
            self._next_tidying = now + _TIDY_PERIOD
            self._tidy(now)
        if now >= self._next_judging:
            self._next_judging = now + _JUDGING_PERIOD
            self._judge_cameras(now)
        located = [track for track in located if track.name and track.rays]
        self._calibrator.leverage.refresh(located, now)
        self._calibrator.progress.tell()
        self.fixes += len(located)
        return self._fixes.in_groups(located, clock - now)

    def step(self, time: float, with_tracks: bool = True) -> Estimate:
        # For a node or a loop: `update`, and all the queries.
        fixes, warnings = self.update(time), self._fleet.table.warnings() + self.warnings()
        if len(self._table.tracks) > self.settings.max_targets:  # an assigner would refuse them
            self._drop_lost(self._fleet.timeline.at(time))
        tracks, health = (self.tracks(), self.health()) if with_tracks else (None, None)
        contacts = None
        if tracks and self._fleet.table.has_zoom:
            now = self._fleet.timeline.at(time)
            contacts = contacts_of(self._table.tracks.values(), now, tracks.frame, tracks.stamp)
        return Estimate(fixes, tracks, self.sightings(), self.figures(), warnings, health, contacts)

    def tracks(self, time: float | None = None) -> Tracks:
        """Every confirmed target, where it should be at `time`; by default at the last input."""
        max_delay = self.settings.max_delay
        clock = self._arrivals.latest(max_delay) if time is None else checked_time(time)
        if not np.isfinite(clock):
            return self._fixes.at([], 0.0, 0)
        tracks = [t for t in self._table.tracks.values() if t.is_confirmed and t.name]
        self._table.settle()
        now = self._fleet.timeline.at(clock)
        found = self._fixes.at(tracks, now, self._fleet.clocks.stamp_of(clock))
        since, angle, table = now - self.settings.window, self.settings.min_angle, self._fleet.table
        fixed = {camera for camera in self._health.records if not table.mount(camera).assignable}
        covered = np.array(
            [bool(fixed) and t.is_located(since, angle, fixed) for t in tracks], bool
        )
        moving, origin = are_moving(tracks, states_of(tracks)[0], now), self._fleet.site.origin
        geodetic = degrees_of(found.positions, origin) if origin else None
        keys = [track.key for track in tracks]
        return replace(found, moving=moving, covered=covered, geodetic=geodetic, keys=keys)

    def cameras(self) -> dict[str, str]:
        """The [state](cameras.md) of each camera: `ok`, or what is wrong with it."""
        return self.health().states

    def corrections(self) -> dict[str, dict[str, float]]:
        """For each camera in doubt, [what has been learnt](calibration.md#what-is-shown)."""
        told = self._calibrator.progress.told
        return {camera: learnt.figures() for camera, (_, learnt) in told.items()}

    def health(self) -> Health:
        # For a node or a loop.
        return self._oversight.report(self._fleet.timeline.at(self._arrivals.present))

    def sightings(self) -> Sightings:
        """What single cameras keep seeing, and a second camera could turn into a track."""
        fleet, clock = self._fleet, self._arrivals.present
        since = fleet.timeline.at(clock) - self.settings.target_timeout
        rays = self._rays.initiation.sightings(since)
        rows = np.array([(*ray.origin, *ray.direction) for ray in rays]).reshape(-1, 6)
        cameras, stamp = [ray.camera for ray in rays], fleet.clocks.stamp_of(max(clock, 0.0))
        return Sightings(rows[:, :3], rows[:, 3:], cameras, fleet.frames.working, stamp)

    def matches(self) -> list[Match]:
        # For calibration and `foa track`.
        rays: dict[Track, list[tuple[Ray, bool]]] = {}
        for track, judged, fit in self._judged:
            rays.setdefault(track, []).extend((ray, fit) for ray in judged)
        return [
            Match(
                track.serial,
                kalman.summary(track.newest.state[None])[0][0],
                own,
                [(found.time, *found.row[:3]) for found in track.recent_detections()],
            )
            for track, own in rays.items()
        ]

    def figures(self) -> dict[str, object]:
        """Counts for the diagnostics."""
        confirmed = sum(track.is_confirmed for track in self._table.tracks.values())
        return {
            'fixes': self.fixes,
            'tracks': confirmed,
            'tentative_tracks': len(self._table.tracks) - confirmed,
            'unexplained_rays': self._rays.initiation.unexplained,
            'filtered_boxes': self._caster.filtered,
            'stale_cameras': len(self._fleet.table.stale),
            'away_cameras': len(self._fleet.table.away),
        }

    def warnings(self) -> list[str]:
        """What an operator should know, beside the counted faults."""
        return self._oversight.warnings()

    def _correction_of(self, camera: str) -> Correction | None:
        found = self._calibrator.progress.correction_of(camera)
        return found or (Correction() if self._measures_motion else None)

    def _calibrate(self, now: float) -> None:
        self._oversight.calibrate(now)

    def _add(self, time: float, content: Content, camera: str | None, topic: str = '') -> None:
        super()._add(time, content, camera, topic)
        if isinstance(content, Detections):  # these show in `tracks` even without an update
            self._follow_stamps()

    def _follow_stamps(self) -> None:
        timeout = max(self.settings.window, self.settings.target_timeout)
        self._deliver(self._arrivals.by_stamps(self.settings.max_delay, timeout, may_wait=True))

    def _drop_tracks(self) -> None:
        self._table = TrackTable(self.settings, self.faults)
        self._points = PointAssociation(self._table, self.faults)
        self._oversight = own = Oversight(self._fleet, self._table, self._points)
        self._health, self._calibrator = own.health, own.calibrator
        self._fixes = Fixes(self._table, self._fleet, own.health, own.calibrator)
        scoring = Scoring(self._fleet, own.health)
        self._rays = RayAssociation(self._table, self.faults, scoring, own.calibrator)
        self._waiting = Waiting((), 0.0), 0.0, 0.0  # and from when until when that is yet to count
        self._judged, self._next_tidying, self._next_judging = [], -np.inf, -np.inf

    def _pause_timeouts(self, now: float) -> None:
        waiting, start, end = self._waiting
        for track in filter(None, map(self._table.by_name.get, waiting.ids if start < end else ())):
            if self._may_wait(track, now):
                track.wait(start, min(now, end), _MISSED_TURNS * waiting.longest)
        self._waiting = waiting, now, end

    def _may_wait(self, track: Track, now: float) -> bool:
        return True

    def _drop_lost(self, now: float, labels: Collection[str] = ()) -> None:
        self._pause_timeouts(now)
        plain = self.settings.target_timeout
        of_rays = max(plain, self.settings.window)
        tracks = self._table.tracks.values()
        lost = (t for t in tracks if t.is_lost(now, of_rays if t.rays else plain, t.name in labels))
        self._table.expire(lost, now)

    def _judge_cameras(self, now: float) -> None:
        self._rays.labelled.expire(now)
        self._oversight.judge(self._rays, self._caster, now)

    def _tidy(self, now: float) -> None:
        self._points.settle_claims(now)
        self._table.settle()
        self._calibrator.leverage.refresh((t for t in self._table.tracks.values() if t.rays), now)
        self._table.merge_duplicates()
        for track in self._table.tracks.values():
            if self.settings.target_size:
                self._measure_height(track)
            track.forget_before(now - self.settings.max_delay - _TIDY_PERIOD)
            if track.is_confirmed or not (track.name and track.detection):
                continue
            # Whoever sends one message and waits is not contradicted by a second.
            if self._points.is_unchallenged(track.detection.source, track.detected, now):
                track.confirm()

    def _measure_height(self, track: Track) -> None:
        track.measure_height(track.newest.time)
        if track.name and track.stature.is_unusual:
            size = self.settings.target_size
            height = f'{size * math.exp(track.stature.mean):.2g} m high'
            detail = f'{track.name!r} is {height}, so one camera would misplace it'
            self.faults.add(ODD_HEIGHT, f'{detail}: check target_size = {size:g}, and classes')


def _checked(settings: TriangulatorSettings) -> TriangulatorSettings:
    return checks.instance(settings, 'settings', TriangulatorSettings, 'TrackerSettings')
