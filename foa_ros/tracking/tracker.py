"""The tracker's logic, shared by two nodes and by `foa track`. Time is always an argument."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.frames import Lookup
from foa_ros.fleet.rays import Ray, RayCaster
from foa_ros.model import checks
from foa_ros.model.faults import Faults
from foa_ros.model.geometry import in_3d
from foa_ros.model.observations import (
    Bearing,
    Detections,
    ImagePoints,
    Intrinsics,
    JointPositions,
    Poses,
    Sightings,
    TimedInput,
    Tracks,
)
from foa_ros.model.scene import Cameras
from foa_ros.model.site import Mount, Site
from foa_ros.tracking.cameras.disagreement import Disagreement
from foa_ros.tracking.points.point_association import PointAssociation
from foa_ros.tracking.rays.labelled_rays import LabelledRays
from foa_ros.tracking.rays.unlabelled_rays import UnlabelledRays
from foa_ros.tracking.settings import TrackerSettings, TriangulatorSettings
from foa_ros.tracking.state import kalman
from foa_ros.tracking.state.track import Track, predicted
from foa_ros.tracking.state.track_table import TrackTable

_ONE_CLOUD = 0.06  # seconds by which a fix may be carried ahead, to share a stamp with others
_ON_ONE_CAMERA = 3.0  # times the timeout, for which the rays of a single camera keep a track
_TIDY_PERIOD = 0.1
_POOR_FIT = 9.0


class Tracker:
    """Follows targets through time, from the cameras' bearings and from any 3-D detections.

    Give it input with `add_bearing` and `add_detections`, then call `update`. Input may be out of
    order by up to `max_delay`. Input that cannot be used at all raises a ValueError; what is left
    out is counted by cause in `faults.counts()`.

    Args:
        cameras: Fixed `Cameras`, or a site.
        settings: By default those of `tracker_node`.
        faults: Where to count, if not in a counter of its own.
        lookup: Gives the pose of other frames than `settings.frame_id`.
    """

    def __init__(
        self,
        cameras: Cameras | Site,
        settings: TriangulatorSettings | None = None,
        faults: Faults | None = None,
        lookup: Lookup | None = None,
    ) -> None:
        self.settings, self.faults = settings or TrackerSettings(), faults or Faults()
        site = cameras if isinstance(cameras, Site) else _site_of(cameras)
        self.fleet = Fleet(self.settings, site, self.faults, lookup, remembers=True)
        self.fixes, self._clock = 0, -np.inf
        self.rays: list[tuple[Track, Ray, float]] = []  # the last update's, each with its misfit
        self.forget()

    def forget(self) -> None:
        """Drop all tracks, and all input that waits."""
        self._caster, self._disagreement = RayCaster(self.faults), Disagreement()
        self._table = table = TrackTable(self.settings, self.faults)
        self._points = PointAssociation(table, self.faults)
        self._labelled = LabelledRays(table, self.faults, self._disagreement)
        self._unlabelled = UnlabelledRays(table, self.faults, self._disagreement)
        self._next_tidying = -np.inf

    def configure(self, settings: TriangulatorSettings, site: Site) -> None:
        """Take new settings or a new site. Tracks are kept, unless the frame changes."""
        is_same_frame = settings.frame_id == self.settings.frame_id
        if site is not self.fleet.site:  # its mounts may just have been calibrated
            self._disagreement.clear()
        self.settings = self._table.settings = settings
        self.fleet = self.fleet.under(settings, site)
        if not is_same_frame:
            self.forget()

    def add_bearing(self, time: float, camera: str, direction: ArrayLike, target: str = '') -> None:
        """One bearing, taken at `time` in seconds.

        Args:
            time: When the camera took it.
            camera: The camera's id.
            direction: Three numbers in the camera's base frame, of any length.
            target: The target's name in the whole fleet; empty if it has none.
        """
        if (vector := checks.float_array(direction, 'direction')).shape != (3,):
            raise ValueError(f'direction must be three numbers, not shape {vector.shape}')
        arrival, stamp = self._arrival(time)
        self.see(TimedInput(arrival, Bearing(camera, target, vector.tolist(), stamp)))

    def add_detections(
        self,
        time: float,
        positions: ArrayLike,
        ids: Sequence[str] | None = None,
        errors: ArrayLike | None = None,
        source: str = '',
    ) -> None:
        """One message of a radar, a lidar or any 3-D detector.

        Args:
            time: When it was measured, in seconds.
            positions: Shape (n, 2) or (n, 3).
            ids: The detector's names for them, if it has any.
            errors: RMS distances from the truth, one for all or one each; else they are estimated.
            source: Tells one detector from another.
        """
        points = in_3d(checks.points(positions, 'detection'))
        if ids is not None and len(ids := list(map(str, ids))) != len(points):
            raise ValueError(f'{len(ids)} ids for {len(points)} positions')
        stated = None if errors is None else checks.one_each(errors, 'errors', len(points))
        arrival, stamp = self._arrival(time)
        detections = Detections(points, ids, None, self.settings.frame_id, stamp, stated)
        self.see(TimedInput(arrival, detections, topic=source))

    def see(self, item: TimedInput) -> None:
        """Any input of the node, with its time of arrival."""
        content, self._clock = item.content, item.time
        if isinstance(content, Bearing | ImagePoints | Intrinsics):
            self._caster.see(item, self.fleet)
        elif isinstance(content, Poses | JointPositions):
            self.fleet.see(item)
        elif isinstance(content, Detections):
            self._points.see(item, self.fleet)

    def update(self, time: float | None = None) -> list[Tracks]:
        """Fuse what has come, and return the targets that cameras have just located.

        Args:
            time: The present, in seconds; by default the time of the last input.

        Returns:
            The fixes, in groups that each hold at one stamp, oldest first.
        """
        clock = self._clock = self._clock if time is None else time
        if not np.isfinite(clock):
            return []
        settings, table, now = self.settings, self._table, self.fleet.timeline.at(clock)
        self.fleet.expire(clock)
        rays = self._caster.take(now, self.fleet, settings)
        self._drop_lost(now, {ray.label for ray in rays})
        self._labelled.update((ray for ray in rays if ray.label), now, settings)
        self._unlabelled.update([ray for ray in rays if not ray.label], now, settings)
        self.rays, table.judged = table.judged, []
        located = self._weigh_rays(now)
        if now >= self._next_tidying:
            self._next_tidying = now + _TIDY_PERIOD
            self._tidy(now)
        return self._in_groups([track for track in located if track.name], clock - now)

    def tracks(self, time: float | None = None) -> Tracks:
        """Every confirmed target, where it should be at `time`; by default at the last input."""
        clock = self._clock if time is None else time
        self._table.settle()
        tracks = [
            track for track in self._table.tracks.values() if track.is_confirmed and track.name
        ]
        if not np.isfinite(clock):
            return self._at([], 0.0, 0)
        now = self.fleet.timeline.at(self._clock) + clock - self._clock
        return self._at(tracks, now, self.fleet.clocks.stamp_of(clock))

    def sightings(self) -> Sightings:
        """What single cameras keep seeing, and a second camera could turn into a track."""
        now = self.fleet.timeline.at(self._clock)
        rays = self._unlabelled.initiation.sightings(now - self.settings.target_timeout)
        rows = np.array([(*ray.origin, *ray.direction) for ray in rays]).reshape(-1, 6)
        cameras, stamp = [ray.camera for ray in rays], self.fleet.clocks.stamp_of(self._clock)
        return Sightings(rows[:, :3], rows[:, 3:], cameras, self.fleet.frames.working, stamp)

    def figures(self) -> dict[str, object]:
        """Counts for the diagnostics."""
        confirmed = sum(track.is_confirmed for track in self._table.tracks.values())
        return {
            'fixes': self.fixes,
            'tracks': confirmed,
            'tentative_tracks': len(self._table.tracks) - confirmed,
            'unexplained_rays': self._unlabelled.initiation.unexplained,
            'filtered_boxes': self._caster.filtered,
            'stale_cameras': len(self.fleet.table.stale),
        }

    def warnings(self) -> list[str]:
        """What an operator should know, beside the counted faults."""
        return self._disagreement.warnings()

    def _arrival(self, time: float) -> tuple[float, int]:
        """Input that comes without a clock arrives at the latest time known."""
        seconds = checks.number(time, 'time', -1e10, 1e10)
        return max(self._clock, seconds), round(seconds * 1e9) or 1

    def _drop_lost(self, now: float, labels: set[str]) -> None:
        settings = self.settings

        def is_lost(track: Track) -> bool:
            timeout = max(settings.target_timeout, settings.window if track.rays else 0.0)
            is_silent = now - track.heard > timeout and track.name not in labels
            return is_silent or now - track.placed > _ON_ONE_CAMERA * timeout

        self._table.expire(filter(is_lost, self._table.tracks.values()), now)

    def _weigh_rays(self, now: float) -> list[Track]:
        """The tracks that this update's rays have located."""
        settings = self.settings
        fitted: dict[Track, float] = {}  # the time of its oldest new ray
        for track, ray, misfit in self.rays:
            if misfit <= kalman.RAY_GATE:
                fitted[track] = min(ray.time, fitted.get(track, ray.time))
            others = [c for c, misses in track.misses.items() if not misses and c != ray.camera]
            if others and track.is_confirmed:
                self._disagreement.note(ray.camera, misfit > _POOR_FIT)
                if len(others) == 1 and misfit > kalman.RAY_GATE:  # either of two may be wrong
                    self._disagreement.note(others[0], True)
        located = []
        for track, time in fitted.items():
            track.heard = now
            if track.is_located(time - settings.window, settings.min_angle):
                track.placed = now
                track.is_confirmed |= track.has_label
                if track.is_confirmed and track.key not in self._labelled.disputed:
                    located.append(track)
        return located

    def _tidy(self, now: float) -> None:
        self._points.settle_claims(now)
        self._labelled.expire(now, self.settings)
        self._table.merge_duplicates()
        for track in self._table.tracks.values():
            track.forget_before(now - self.settings.max_delay - _TIDY_PERIOD)
            if not track.is_confirmed and track.name and track.detection:
                # Whoever sends one message and waits is not contradicted by a second.
                source = track.detection.source
                track.is_confirmed = self._points.is_unchallenged(source, track.detected, now)

    def _in_groups(self, located: list[Track], clock_offset: float) -> list[Tracks]:
        self.fixes += len(located)
        newest = sorted(((max(t.rays.values()), t.key, t) for t in located), reverse=True)
        groups = []
        while newest:
            ray = newest[0][0]
            tracks = [track for other, _, track in newest if ray.time - other.time <= _ONE_CLOUD]
            stamp = ray.stamp or self.fleet.clocks.stamp_of(ray.time + clock_offset)
            groups.append(self._at(sorted(tracks, key=lambda track: track.key), ray.time, stamp))
            newest = newest[len(tracks) :]
        return groups[::-1]

    def _at(self, tracks: list[Track], time: float, stamp: int) -> Tracks:
        mean, covariance = predicted(tracks, time, self.settings.max_speed).mixture()
        velocities, covariances = mean[3:].T, covariance[:3, :3].transpose(2, 0, 1)
        # An error of a camera's clock is the same in every frame, so no filter averages it away.
        doubts = [max([ray.time_doubt for ray in t.rays.values()], default=0.0) for t in tracks]
        shifts = velocities * np.array(doubts)[:, None]
        covariances = covariances + shifts[:, :, None] * shifts[:, None]
        errors = np.sqrt(np.abs(np.trace(covariances, axis1=1, axis2=2)))
        ids, priorities = [t.name for t in tracks], np.array([t.priority for t in tracks])
        frame = self.fleet.frames.working
        return Tracks(ids, mean[:3].T, velocities, errors, priorities, frame, stamp, covariances)


def _site_of(cameras: Cameras) -> Site:
    if not isinstance(cameras, Cameras):
        raise ValueError(f'cameras must be Cameras or a site, not {type(cameras).__name__}')
    poses = zip(cameras.positions.tolist(), cameras.orientations.tolist(), strict=True)
    rows = zip(cameras.ids, poses, cameras.bearing_noise.tolist(), strict=True)
    return Site(
        tuple(
            Mount(name, tuple(position), tuple(turn), bearing_noise=noise)
            for name, (position, turn), noise in rows
        )
    )
