"""One target's filter, with the recent measurements that let a late one take its proper place."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from foa_ros.fleet.rays import Ray
from foa_ros.model.arrays import Bools, Floats
from foa_ros.tracking.state import kalman

MAX_HISTORY = 256  # measurements of one target
_STEADY_RAYS = 3
_ON_ONE_CAMERA = 3.0  # times the timeout, for which the rays of a single camera keep a track
_COASTING = 1.0  # seconds at least for which a silent target is taken to move on, not to stand

Alias = tuple[str, str]  # a source, and its name for a track


@dataclass(slots=True)
class Measurement:
    time: float
    source: str
    row: Sequence[float]  # as `kalman` takes it
    ray: Ray | None = None
    state: Any = None  # of the filter, after this measurement


def measured(ray: Ray) -> Measurement:
    return Measurement(ray.time, ray.camera, (*ray.origin, *ray.direction, ray.noise), ray)


class Track:
    """Anyone may read its fields, and only this class changes them.

    `name` is a source's name for it, or one that was made up. `key` outlives a change of name, and
    of two tracks that are joined the elder's goes on. `serial` never changes.
    """

    def __init__(self, key: int, state: Floats, time: float, now: float) -> None:
        self.key = self.serial = key
        self.name, self.is_named = '', False
        self.is_confirmed = self.is_hidden = self.has_label = False
        self.heard = self.placed = now  # by arrival; `placed` needs more than one ray
        self.aliases: dict[Alias, float] = {}  # when each was last heard
        self.priorities: dict[str, float] = {}  # by source
        self.detection: Measurement | None = None  # the newest
        self.detected = -math.inf  # when that arrived
        self.is_exact = False  # its source shows no noise
        self.detections = 0
        self._pace = 0.0  # seconds between the last two times that it was heard
        self._waited = 0.0  # seconds since it was placed, for which no camera was meant to see it
        self.restart(state, time)

    def restart(self, state: Floats, time: float) -> None:
        self.history = [Measurement(time, '', (), state=state)]
        self.applied = 1  # how many of the history have their state
        self.rays: dict[str, Ray] = {}  # each camera's newest that fitted
        self.ray_counts: dict[str, int] = {}
        self.misses: dict[str, int] = {}  # each camera's failures in a row

    @property
    def newest(self) -> Measurement:
        return self.history[self.applied - 1]

    @property
    def is_corroborated(self) -> bool:
        """By a detector, or by three cameras for longer than a wrong velocity could hide."""
        steady = sum(count >= _STEADY_RAYS for count in self.ray_counts.values())
        return steady >= (2 if self.detections else 3)

    @property
    def has_waited(self) -> bool:
        """Its cameras were sent elsewhere, so their frames say nothing against it."""
        return self._waited > 0

    @property
    def priority(self) -> float:
        return max(self.priorities.values()) if self.priorities else 1.0

    def add(self, measurement: Measurement) -> bool:
        """False if it is older than the history, or repeats a camera's frame."""
        history, time = self.history, measurement.time
        place = len(history)
        while place > 1 and history[place - 1].time > time:
            place -= 1
        if time < history[0].time:
            if history[0].row:
                return False
            history[0].time = time  # still the vague first guess, which holds a little earlier too
        if measurement.ray is not None:
            for other in history[max(place - 8, 1) : place]:
                if other.time == time and other.source == measurement.source:
                    return False
        history.insert(place, measurement)
        self.applied = min(self.applied, place)
        return True

    def apply(self, state: Floats, misfit: float) -> Ray | None:
        """Take the filter's state after the next measurement. Returns its ray, if that is new."""
        item = self.history[self.applied]
        if ray := item.ray if item.state is None else None:
            if not misfit <= kalman.RAY_GATE:
                self.miss(ray.camera)
                del self.history[self.applied]
                return ray
            self.misses[ray.camera] = 0
            self.ray_counts[ray.camera] = self.ray_counts.get(ray.camera, 0) + 1
            if ray.time >= self.rays.get(ray.camera, ray).time:
                self.rays[ray.camera] = ray
        item.state = state
        self.applied += 1
        return ray

    def miss(self, camera: str) -> None:
        self.misses[camera] = self.misses.get(camera, 0) + 1

    def hear(self, now: float, is_placed: bool) -> None:
        self.heard, self._pace = now, now - self.heard or self._pace
        if is_placed:
            self.placed, self._waited = now, 0.0

    def detect(self, detection: Measurement, is_exact: bool, priority: float, now: float) -> None:
        if self.detection is None or detection.time >= self.detection.time:
            self.detection, self.is_exact = detection, is_exact
        self.hear(now, is_placed=True)
        self.detected, self.priorities[detection.source] = now, priority
        self.detections += 1

    def forget_source(self, source: str) -> None:
        self.priorities.pop(source, None)

    def wait(self, start: float, end: float, most: float) -> None:
        """Its timeouts stand still for that span, up to `most` seconds since it was placed."""
        self._waited = min(self._waited + max(end - max(start, self.placed), 0.0), most)

    def is_lost(self, now: float, timeout: float, is_awaited: bool) -> bool:
        """A ray of its label that is yet to be weighed makes it `is_awaited`."""
        is_silent = now - self._waited - self.heard > timeout and not is_awaited
        return is_silent or now - self._waited - self.placed > _ON_ONE_CAMERA * timeout

    def confirm(self) -> None:
        self.is_confirmed = True

    def label(self) -> None:
        self.has_label = True

    def hide(self, is_hidden: bool = True) -> None:
        """A track is hidden while it only claims to be another."""
        self.is_hidden = is_hidden

    def rename(self, name: str, is_given: bool) -> None:
        self.name, self.is_named = name, is_given

    def answer_to(self, alias: Alias, now: float) -> None:
        self.aliases[alias] = now

    def drop_alias(self, alias: Alias) -> None:
        del self.aliases[alias]

    def absorb(self, other: 'Track') -> None:
        """Go on with its own filter and name, and with all else that was known of `other`."""
        self.key = min(self.key, other.key)  # whoever follows the elder by its key follows on
        self.aliases |= other.aliases
        self.priorities = other.priorities | self.priorities
        self.is_confirmed |= other.is_confirmed
        self.has_label |= other.has_label
        self.detections += other.detections
        self.is_hidden = False

    def retire(self) -> None:
        self.name, self.aliases = '', {}

    def has_current_motion(self, now: float) -> bool:
        """Whether it has shown a velocity, and its next measurement is not overdue."""
        is_due = now >= self.heard + max(_COASTING, 1.5 * self._pace)
        return (self.detections > 2 or bool(self.rays)) and not is_due

    def forget_before(self, time: float) -> None:
        history, old = self.history, max(len(self.history) - MAX_HISTORY, 0)
        while old + 1 < self.applied and history[old + 1].time < time:
            old += 1
        old = min(old, self.applied - 1)
        del history[:old]
        self.applied -= old

    def is_located(self, since: float, min_angle: float) -> bool:
        """Whether rays that cross at some angle have both been seen since that time."""
        since, most = since - 1e-6, math.cos(min_angle)
        recent = [
            ray.direction
            for camera, ray in self.rays.items()
            if ray.time >= since and not (ray.label and self.misses[camera])  # its newest fitted
        ]
        return any(
            abs(a[0] * b[0] + a[1] * b[1] + a[2] * b[2]) < most
            for place, a in enumerate(recent)
            for b in recent[:place]
        )


def states_of(tracks: Sequence[Track]) -> tuple[Floats, Floats]:
    """The newest states, and their times."""
    newest = [track.newest for track in tracks]
    states = np.array([item.state for item in newest]).reshape(-1, *kalman.STATE_SHAPE)
    return states, np.array([item.time for item in newest])


def are_moving(tracks: Sequence[Track], states: Floats, now: float) -> Bools:
    """Which velocities are current, and more than noise."""
    _, velocities, _, spreads = kalman.summary(states)
    is_current = np.array([track.has_current_motion(now) for track in tracks], dtype=bool)
    return np.asarray(is_current & (np.linalg.norm(velocities, axis=1) > 2 * spreads))


def predicted(tracks: Sequence[Track], time: float | Floats, max_speed: float) -> kalman.Belief:
    states, times = states_of(tracks)
    return kalman.predict(states, time - times, max_speed)


def apply_measurements(tracks: Iterable[Track], max_speed: float) -> list[tuple[Track, Ray, float]]:
    """Bring the filters up to date: in each round, every track takes its next measurement.

    Returns each new ray with its track and its misfit. One past `kalman.RAY_GATE` is left out.
    """
    judged = []
    pending = list(tracks)
    while pending := [track for track in pending if track.applied < len(track.history)]:
        items = [track.history[track.applied] for track in pending]
        belief = predicted(pending, np.array([item.time for item in items]), max_speed)
        misfits = kalman.correct(belief, np.array([item.row for item in items])).tolist()
        for track, state, misfit in zip(pending, belief.states(), misfits, strict=True):
            if ray := track.apply(state, misfit):
                judged.append((track, ray, misfit))
    return judged
