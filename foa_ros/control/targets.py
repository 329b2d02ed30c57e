"""The assigner's targets: a tracker's tracks while one runs, and else its own, from detections."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.frames import plain_name
from foa_ros.model.checks import usable_positions
from foa_ros.model.faults import BAD_DETECTION, MENDED
from foa_ros.model.observations import Detections, TimedInput, Tracks
from foa_ros.tracking import (
    CueTracker,
    Motion,
    Present,
    TargetSettings,
    TrackerSettings,
    usable_priorities,
)

_TRACKER_SILENCE = 1.0  # seconds without `tracks` after which detections count again
_COVERED = 0.1  # of its priority, for a target that fixed cameras locate without any head


class TargetFeed:
    """Detections are followed beside a tracker too, in case it fails."""

    def __init__(self, fleet: Fleet, settings: TargetSettings) -> None:
        self._fleet, self._settings = fleet, settings
        self._own = CueTracker(fleet, TrackerSettings.picked_from(vars(settings)))
        self._tracked: tuple[Tracks, float, float] | None = None  # and its time, and its arrival
        self._is_behind = self.has_lost_tracker = False
        self.stamp = 0

    @property
    def has_tracker(self) -> bool:
        return self._tracked is not None

    def configure(self, settings: TargetSettings) -> None:
        if settings.frame_id != self._settings.frame_id:
            self._tracked = None
        self._settings = settings
        self._own.configure(TrackerSettings.picked_from(vars(settings)), self._fleet.site)

    def see(self, item: TimedInput) -> bool:
        """Tracks, detections, or who waits. Whether it is news."""
        content, fleet = item.content, self._fleet
        if isinstance(content, Tracks):
            tracks = self._usable(content)
            time = fleet.time_of('tracker', None, item, content.stamp)
            is_idle = self._tracked is not None and not self._tracked[0].ids and not tracks.ids
            self._tracked, self.stamp = (tracks, time, fleet.timeline.at(item.time)), content.stamp
            self.has_lost_tracker = False
            return not is_idle
        self._own.see(item)
        if not isinstance(content, Detections):
            return False
        self._is_behind = True
        self.stamp = self.stamp if self.has_tracker else content.stamp
        return not self.has_tracker

    def advance(self, clock: float) -> None:
        """Let time pass. The filtering of new detections is left for `catch_up`."""
        (self._own.expire if self._is_behind else self._own.catch_up)(clock)
        if self._tracked and self._fleet.timeline.at(clock) - self._tracked[2] > _TRACKER_SILENCE:
            self._tracked, self.has_lost_tracker = None, True

    def catch_up(self, clock: float) -> None:
        """The work that can wait until an assignment is out."""
        if self._is_behind:
            self._is_behind = False
            self._own.catch_up(clock)

    def present(self) -> Present:
        if self._tracked is None:
            return self._own.present()
        given, ids = self._tracked[0], list(self._tracked[0].ids)
        confirmed = np.ones(len(ids), bool)
        # Tagged, so that none is taken for a key of our own tracks.
        keys: list[Hashable] = [('track', key) for key in given.keys or ids]
        return Present(ids, keys, given.positions, given.priorities, confirmed, given.covariances)

    def motion(self, now: float) -> Motion:
        if self._tracked is None:
            return self._own.motion(now)
        given, time, _ = self._tracked
        return Motion(
            given.positions + given.velocities * (now - time), given.velocities, given.errors
        )

    def _usable(self, tracks: Tracks) -> Tracks:
        frames, faults = self._fleet.frames, self._fleet.faults
        self._settings.check_count(count := len(tracks.ids), 'tracks')
        moves = True if tracks.moving is None else tracks.moving[:, None]
        ends = np.vstack(
            [tracks.positions, tracks.positions + np.where(moves, tracks.velocities, 0)]
        )
        placed = frames.detections(Detections(ends, frame=tracks.frame, stamp=tracks.stamp))
        usable = usable_positions(np.hstack(np.split(placed.positions, 2)))
        firsts = {name: row for row, name in reversed(list(enumerate(tracks.ids))) if usable[row]}
        rows = sorted(row for name, row in firsts.items() if name)
        detail = 'a track is not finite, or has no name of its own: left out'
        faults.add(BAD_DETECTION, detail, count - len(rows))
        positions, later = placed.positions.reshape(2, count, 3)[:, rows]
        errors = tracks.errors[rows]
        faults.add(MENDED, "a track's error is not finite", (~np.isfinite(errors)).sum())
        needs = 1.0 if tracks.covered is None else np.where(tracks.covered[rows], _COVERED, 1.0)
        found = Tracks(
            [tracks.ids[row] for row in rows],
            positions,
            later - positions,
            np.nan_to_num(errors, nan=0.0, posinf=0.0, neginf=0.0),
            usable_priorities(tracks.priorities[rows], faults) * needs,
        )
        if tracks.keys is not None and len({*tracks.keys}) == count:
            found = replace(found, keys=[tracks.keys[row] for row in rows])
        if tracks.covariances is None or plain_name(tracks.frame) != frames.working:
            return found
        return replace(found, covariances=tracks.covariances[rows])
