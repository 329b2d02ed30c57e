"""The assigner's targets: a tracker's tracks while one runs, and else its own, from detections."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from foa_ros.fleet.fleet import Fleet
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.checks import usable_positions
from foa_ros.model.faults import BAD_DETECTION, MENDED, Faults
from foa_ros.model.observations import Detections, TimedInput, Tracks
from foa_ros.tracking.points.detections import usable_priorities
from foa_ros.tracking.points.detector_noise import LEAST_NOISE
from foa_ros.tracking.points.point_association import PointAssociation
from foa_ros.tracking.settings import TargetSettings
from foa_ros.tracking.state import kalman
from foa_ros.tracking.state.track import Track, states_of
from foa_ros.tracking.state.track_table import TrackTable

TRACKER_SILENCE = 1.0  # seconds without `tracks` after which detections count again
_HISTORY = 8  # detections of one target; a later one is rarely older
_TIDY_PERIOD = 0.2
_COASTING = 1.0  # seconds at least for which a silent target is taken to move on, not to stand


@dataclass(frozen=True)
class Present:
    """The targets, each where it was last measured. A key outlives a change of name."""

    ids: list[str]
    keys: list[Hashable]
    positions: Floats
    priorities: Floats
    confirmed: Bools


@dataclass(frozen=True)
class Motion:
    """The same targets at the present moment. A velocity that may be mere noise is zero."""

    positions: Floats
    velocities: Floats
    errors: Floats


class TargetTable:
    def __init__(self, settings: TargetSettings, faults: Faults) -> None:
        self._faults = faults
        self._table = TrackTable(settings, faults)
        self._points = PointAssociation(self._table, faults)
        self._tracked: tuple[Tracks, float, float] | None = None  # and its time, and its arrival
        self._next_tidying = self._expired_at = -np.inf
        self.stamp = 0

    @property
    def has_tracker(self) -> bool:
        return self._tracked is not None

    def configure(self, settings: TargetSettings) -> None:
        self._table.settings = settings

    def see(self, item: TimedInput, fleet: Fleet) -> bool:
        """Whether it is news. Detections are followed beside a tracker too, in case it fails."""
        content = item.content
        assert isinstance(content, Detections | Tracks)
        now = fleet.timeline.at(item.time)
        if isinstance(content, Tracks):
            tracks = self._usable(content, fleet)
            time = fleet.time_of('tracker', None, item, content.stamp)
            is_idle = self._tracked is not None and not self._tracked[0].ids and not tracks.ids
            self._tracked, self.stamp = (tracks, time, now), content.stamp
            return not is_idle
        if now - self._expired_at > _TIDY_PERIOD:  # a lost target must not take a new one's place
            self._drop_lost(now)
        self._points.see(item, fleet)
        if len(self._table.tracks) > self._table.settings.max_targets:
            self._drop_lost(now)
        if self.has_tracker:
            self.tidy(now)
        else:
            self.stamp = content.stamp
        return not self.has_tracker

    def expire(self, now: float) -> bool:
        """Whether any target was lost, or time has changed it in another way."""
        changed = self._drop_lost(now) | self._points.settle_claims(now)
        if self._tracked is None:
            return changed
        if now - self._tracked[2] > TRACKER_SILENCE:
            self._tracked = None
        return self._tracked is None

    def tidy(self, now: float) -> bool:
        """The work that can wait until an assignment is out. Whether it changed the targets."""
        self._table.settle()
        self._points.learn()
        for track in self._table.tracks.values():
            track.forget_before(now - self._table.settings.max_delay, _HISTORY)
        if now < self._next_tidying:
            return False
        self._next_tidying = now + _TIDY_PERIOD
        return self._table.merge_duplicates() and not self.has_tracker

    def present(self) -> Present:
        if self._tracked is not None:
            given, ids = self._tracked[0], list(self._tracked[0].ids)
            return Present(ids, [*ids], given.positions, given.priorities, np.ones(len(ids), bool))
        tracks = self._shown()
        return Present(
            [track.name for track in tracks],
            [track.key for track in tracks],
            self._positions(tracks),
            np.array([track.priority for track in tracks]),
            np.array([track.is_confirmed for track in tracks], dtype=bool),
        )

    def motion(self, now: float) -> Motion:
        if self._tracked is not None:
            given, time, _ = self._tracked
            positions = given.positions + given.velocities * (now - time)
            return Motion(positions, given.velocities, given.errors)
        self._table.settle()
        tracks = self._shown()
        states, times = states_of(tracks)
        _, velocities, spreads, speed_spreads = kalman.summary(states)
        is_known = np.array([track.detections > 2 for track in tracks], dtype=bool)
        is_known &= np.linalg.norm(velocities, axis=1) > 2 * speed_spreads
        velocities = velocities * is_known[:, None]
        ends = [
            track.detected + max(_COASTING, 1.5 * (track.newest.time - track.history[-2:][0].time))
            for track in tracks
        ]
        velocities = velocities * (now < np.array(ends))[:, None]
        positions = self._positions(tracks) + velocities * np.maximum(now - times, 0.0)[:, None]
        spreads = np.where([track.is_exact for track in tracks], LEAST_NOISE, spreads)
        errors = np.sqrt(3) * (spreads + speed_spreads * (now - times))
        return Motion(positions, velocities, errors)

    def _shown(self) -> list[Track]:
        return [track for track in self._table.tracks.values() if not track.is_hidden]

    def _positions(self, tracks: list[Track]) -> Floats:
        """A detection without noise needs no filter, so its answer does not wait for one."""
        exact = [track.detection if track.is_exact else None for track in tracks]
        if None in exact:
            self._table.settle()
        rows = [
            detection.row[:3] if detection else track.newest.state[-1, 1:4]
            for track, detection in zip(tracks, exact, strict=True)
        ]
        return np.array(rows).reshape(-1, 3)

    def _drop_lost(self, now: float) -> bool:
        self._expired_at, since = now, now - self._table.settings.target_timeout
        return self._table.expire((t for t in self._table.tracks.values() if t.heard < since), now)

    def _usable(self, tracks: Tracks, fleet: Fleet) -> Tracks:
        if (count := len(tracks.ids)) > (most := self._table.settings.max_targets):
            raise ValueError(f'{count} tracks are more than max_targets = {most}')
        ends = np.vstack([tracks.positions, tracks.positions + tracks.velocities])
        placed = fleet.frames.detections(Detections(ends, frame=tracks.frame, stamp=tracks.stamp))
        usable = usable_positions(np.hstack(np.split(placed.positions, 2)))
        firsts = {name: row for row, name in reversed(list(enumerate(tracks.ids))) if usable[row]}
        rows = sorted(row for name, row in firsts.items() if name)
        detail = 'a track is not finite, or has no name of its own: left out'
        self._faults.add(BAD_DETECTION, detail, count - len(rows))
        positions, later = placed.positions.reshape(2, count, 3)[:, rows]
        errors = tracks.errors[rows]
        self._faults.add(MENDED, "a track's error is not finite", (~np.isfinite(errors)).sum())
        return Tracks(
            [tracks.ids[row] for row in rows],
            positions,
            later - positions,
            np.nan_to_num(errors, nan=0.0, posinf=0.0, neginf=0.0),
            usable_priorities(tracks.priorities[rows], self._faults),
        )
