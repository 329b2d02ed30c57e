"""What the tracker tells of its tracks: which are located, where, and with what error."""

from collections.abc import Iterable, Sequence
from operator import attrgetter

import numpy as np

from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.rays import Ray
from foa_ros.model.observations import Tracks
from foa_ros.tracking.calibration.calibrator import Calibrator
from foa_ros.tracking.cameras.health import CameraHealth
from foa_ros.tracking.state.history import mixture_at
from foa_ros.tracking.state.track import Track
from foa_ros.tracking.state.track_table import TrackTable

_ONE_CLOUD = 0.06  # seconds by which a fix may be carried ahead, to share a stamp with others
_TIME = attrgetter('time')


class Fixes:
    def __init__(
        self, table: TrackTable, fleet: Fleet, health: CameraHealth, calibrator: Calibrator
    ) -> None:
        self._table, self._fleet, self._health, self._calibrator = table, fleet, health, calibrator

    def located(
        self, judged: Iterable[tuple[Track, Sequence[Ray], bool]], now: float
    ) -> list[Track]:
        """The tracks that these rays have located."""
        table, settings = self._table, self._table.settings
        fitted: dict[Track, Ray] = {}  # its oldest new ray
        for track, rays, fit in judged:
            if fit and rays[0].time <= fitted.get(track, rays[0]).time:
                fitted[track] = rays[0]
        located = []
        for track, ray in fitted.items():
            if table.tracks.get(track.key) is not track:
                continue
            since = ray.time - settings.window
            is_located = track.is_located(since, settings.min_angle) or track.is_ranged(since)
            track.hear(now, is_located)
            if ray.label and (not track.has_label or len(track.aliases) > 1):
                table.label(track, ray.label, now)
            if is_located and track.is_sure(now):
                located.append(track)
        return located

    def in_groups(self, located: Iterable[Track], clock_offset: float) -> list[Tracks]:
        """Each holds at the stamp of its newest ray, corrected if that is far off. Oldest first."""
        newest, groups = [(max(track.rays.values(), key=_TIME), track) for track in located], []
        while newest:
            ray = max((ray for ray, _ in newest), key=_TIME)
            tracks = [track for other, track in newest if ray.time - other.time <= _ONE_CLOUD]
            lag = ray.lag * (abs(ray.lag) > _ONE_CLOUD)
            time, stamp = ray.time - ray.lag + lag, ray.stamp and ray.stamp + round(lag * 1e9)
            stamp = stamp or self._fleet.clocks.stamp_of(time + clock_offset)
            groups.append(self.at(sorted(tracks, key=attrgetter('key')), time, stamp))
            newest = [pair for pair in newest if ray.time - pair[0].time > _ONE_CLOUD]
        return groups[::-1]

    def at(self, tracks: Sequence[Track], time: float, stamp: int) -> Tracks:
        means, covariances = mixture_at(tracks, time, self._table.settings.max_speed)
        positions, velocities = means[:, :3], means[:, 3:]
        covariances = self._calibrator.leverage.claims(tracks, covariances)
        # An error of a camera's clock is the same in every frame, so no filter averages it away.
        doubts = [max([ray.time_doubt for ray in t.rays.values()], default=0.0) for t in tracks]
        shifts = velocities * np.array(doubts)[:, None]
        covariances = covariances + shifts[:, :, None] * shifts[:, None]
        if self._health.causes:
            blurs = [self._health.blur(*pair, time) for pair in zip(tracks, positions, strict=True)]
            covariances += np.eye(3) * np.square(blurs).reshape(-1, 1, 1)
        errors = np.sqrt(np.abs(np.trace(covariances, axis1=1, axis2=2)))
        ids, priorities = [t.name for t in tracks], np.array([t.priority for t in tracks])
        frame = self._fleet.frames.working
        return Tracks(ids, positions, velocities, errors, priorities, frame, stamp, covariances)
