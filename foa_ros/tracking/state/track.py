"""One target's filter, with the recent measurements that let a late one take its proper place."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from foa_ros.fleet.rays import Ray
from foa_ros.model.arrays import Floats
from foa_ros.tracking.state import kalman

MAX_HISTORY = 256  # measurements of one target
_STEADY_RAYS = 3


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
    """`key` never changes. `name` is a source's name for it, or one that was made up."""

    def __init__(self, key: int, state: Floats, time: float, now: float) -> None:
        self.key, self.name, self.is_named = key, '', False
        self.is_confirmed = self.is_hidden = self.has_label = False
        self.heard = self.placed = now  # by arrival; `placed` needs more than one ray
        self.aliases: dict[tuple[str, str], float] = {}  # (source, name) -> when it was last heard
        self.priorities: dict[str, float] = {}  # by source
        self.detection: Measurement | None = None  # the newest
        self.detected = -math.inf  # when that arrived
        self.is_exact = False  # its source shows no noise
        self.detections = 0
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

    def forget_before(self, time: float, most: int = MAX_HISTORY) -> None:
        history, old = self.history, max(len(self.history) - most, 0)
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
        for track, item, state, misfit in zip(
            pending, items, belief.states(), misfits, strict=True
        ):
            if (ray := item.ray) is not None and item.state is None:
                judged.append((track, ray, misfit))
                if not misfit <= kalman.RAY_GATE:
                    track.misses[ray.camera] = track.misses.get(ray.camera, 0) + 1
                    del track.history[track.applied]
                    continue
                track.misses[ray.camera] = 0
                track.ray_counts[ray.camera] = track.ray_counts.get(ray.camera, 0) + 1
                if ray.time >= track.rays.get(ray.camera, ray).time:
                    track.rays[ray.camera] = ray
            item.state = state
            track.applied += 1
    return judged
