"""The assigner's fallback: a tracker that also tells at once of what is not yet certain."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.observations import Detections, TimedInput
from foa_ros.tracking.points.detector_noise import LEAST_NOISE
from foa_ros.tracking.state import kalman
from foa_ros.tracking.state.history import states_of
from foa_ros.tracking.state.track import Track, are_moving
from foa_ros.tracking.tracker import Tracker

_TICK = 0.2  # seconds after which what is lost must go, before a new target can take its place


@dataclass(frozen=True, eq=False)
class Present:
    """The targets, each where it was last measured. A key outlives a change of name."""

    ids: list[str]
    keys: list[Hashable]
    positions: Floats
    priorities: Floats
    confirmed: Bools
    covariances: Floats | None = field(default=None, repr=False)

    def equals(self, other: 'Present') -> bool:
        pairs = (self.positions, other.positions), (self.confirmed, other.confirmed)
        return self.ids == other.ids and all(np.array_equal(*pair) for pair in pairs)


@dataclass(frozen=True, eq=False)
class Motion:
    """The same targets at the present moment. A velocity that may be mere noise is zero."""

    positions: Floats
    velocities: Floats
    errors: Floats


class CueTracker(Tracker):
    """A detection without noise needs no filter, so `present` does not wait for one."""

    _expired = -np.inf

    def see(self, item: TimedInput) -> None:
        is_detection = isinstance(item.content, Detections)
        if is_detection and self._fleet.timeline.advance(item.time) - self._expired > _TICK:
            self.expire(item.time)
        super().see(item)
        if len(self._table.tracks) > self.settings.max_targets:
            self.expire(item.time)

    def expire(self, clock: float) -> None:
        """The part of an update that cannot wait until an answer is out."""
        self._expired = self._fleet.timeline.advance(clock)
        self._drop_lost(self._expired)

    def catch_up(self, clock: float) -> None:
        self.update(clock)
        self._points.learn()

    def present(self) -> Present:
        tracks = self._table.shown()
        return Present(
            [track.name for track in tracks],
            [track.key for track in tracks],
            self._positions(tracks),
            np.array([track.priority for track in tracks]),
            np.array([track.is_confirmed for track in tracks], dtype=bool),
        )

    def motion(self, now: float) -> Motion:
        """`now` is on the fleet's timeline."""
        self._table.settle()
        tracks = self._table.shown()
        states, times = states_of(tracks)
        _, velocities, spreads, speed_spreads = kalman.summary(states)
        velocities = velocities * are_moving(tracks, states, now)[:, None]
        positions = self._positions(tracks) + velocities * np.maximum(now - times, 0.0)[:, None]
        spreads = np.where([track.is_exact for track in tracks], LEAST_NOISE, spreads)
        return Motion(positions, velocities, np.sqrt(3) * (spreads + speed_spreads * (now - times)))

    def _may_wait(self, track: Track, now: float) -> bool:
        """No camera will speak for it here, so a detector that goes on without it is right."""
        found = track.detection
        return found is not None and self._points.is_unchallenged(found.source, track.detected, now)

    def _calibrate(self, now: float) -> None:
        """It hears no camera."""

    def _judge_cameras(self, now: float) -> None:
        """It hears none."""

    def _positions(self, tracks: list[Track]) -> Floats:
        exact = [track.detection if track.is_exact else None for track in tracks]
        if not all(exact):
            self._table.settle()
        rows = [
            detection.row[:3] if detection else track.newest.state[-1, 1:4]
            for track, detection in zip(tracks, exact, strict=True)
        ]
        return np.array(rows).reshape(-1, 3)
