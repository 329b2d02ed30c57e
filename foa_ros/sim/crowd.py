"""Targets in motion: a seeded crowd that wanders, arrives and leaves, or a recorded one."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import in_3d
from foa_ros.model.observations import Detections, TimedInput
from foa_ros.sim.layouts import Layout
from foa_ros.sim.settings import SimSettings

_WANDER = 0.3  # radians of heading in a second, as a random walk
_MEAN_VACANCY = 2.0  # seconds between one target's leaving and the next one's arrival


class Crowd(Protocol):
    def advance(self, seconds: float) -> tuple[list[int], Floats]:
        """The numbers and the (n, 3) positions of the targets that are then present."""
        ...


class Wanderers:
    """At most `count` targets at once. With a `lifetime` of 0 none leaves."""

    def __init__(
        self, layout: Layout, count: int, speed: float, lifetime: float, rng: np.random.Generator
    ) -> None:
        self._layout, self._speed, self._lifetime, self._rng = layout, speed, lifetime, rng
        self._positions = layout.random_points(count, rng)
        self._headings = rng.uniform(-np.pi, np.pi, count)
        self._numbers, self._next_number = np.arange(count), count
        self._present = np.ones(count, dtype=bool)

    def advance(self, seconds: float) -> tuple[list[int], Floats]:
        rng, count = self._rng, len(self._numbers)
        self._move(seconds)
        if self._lifetime:
            stays = np.where(self._present, self._lifetime, _MEAN_VACANCY)
            changing = rng.random(count) < seconds / stays
            arriving = np.flatnonzero(changing & ~self._present)
            self._present ^= changing
            self._positions[arriving] = self._layout.random_points(len(arriving), rng)
            self._numbers[arriving] = self._next_number + np.arange(len(arriving))
            self._next_number += len(arriving)
        return self._numbers[self._present].tolist(), in_3d(self._positions[self._present])

    def _move(self, seconds: float) -> None:
        self._headings += self._rng.normal(0, _WANDER * np.sqrt(seconds), len(self._headings))
        steps = np.zeros_like(self._positions)
        steps[:, 0], steps[:, 1] = np.cos(self._headings), np.sin(self._headings)
        moved = self._positions + self._speed * seconds * steps
        self._positions = np.clip(moved, *self._layout.roaming)
        steps[moved != self._positions] *= -1
        self._headings = np.arctan2(steps[:, 1], steps[:, 0])


class Travellers(Wanderers):
    """They head for one random waypoint after another, and slow down in a sharp turn."""

    def __init__(self, layout: Layout, settings: SimSettings, rng: np.random.Generator) -> None:
        super().__init__(layout, settings.targets, settings.speed, settings.lifetime, rng)
        self._acceleration = settings.turn_acceleration
        self._waypoints = layout.random_points(settings.targets, rng)
        self._velocities = self._speed * _unit(self._waypoints - self._positions)

    def _move(self, seconds: float) -> None:
        ahead = self._waypoints - self._positions
        change = self._speed * _unit(ahead) - self._velocities
        sizes = np.linalg.norm(change, axis=1, keepdims=True)
        self._velocities += _unit(change) * np.minimum(sizes, self._acceleration * seconds)
        self._positions = self._positions + self._velocities * seconds
        # Turning away a braking distance early keeps them in their area.
        early = max(self._speed**2 / (2 * self._acceleration), self._speed * seconds, 1.0)
        reached = np.linalg.norm(ahead, axis=1) < early
        self._waypoints[reached] = self._layout.random_points(int(reached.sum()), self._rng)


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300))


def make_crowd(layout: Layout, settings: SimSettings, rng: np.random.Generator) -> Crowd:
    if settings.turn_acceleration:
        return Travellers(layout, settings, rng)
    return Wanderers(layout, settings.targets, settings.speed, settings.lifetime, rng)


class RecordedCrowd:
    """Plays frames of detections in a loop. Ids that are not all numbers are numbered in turn."""

    def __init__(self, frames: Sequence[TimedInput]) -> None:
        self._frames = [f.content for f in frames if isinstance(f.content, Detections)]
        self._times = [frame.time - frames[0].time for frame in frames]
        spacing = self._times[-1] / (len(frames) - 1) if len(frames) > 1 else 1.0
        self._period, self._time = self._times[-1] + spacing, 0.0
        if any(list(frame.ids or ()).count('') > 1 for frame in self._frames):
            raise ValueError('the tracks have several rows of one time without ids; give them ids')
        names = list(dict.fromkeys(name for frame in self._frames for name in frame.ids or ()))
        as_given = all(n.isdecimal() and n == str(int(n)) and int(n) < 2**32 for n in names)
        self._numbers = {name: int(name) if as_given else turn for turn, name in enumerate(names)}

    def advance(self, seconds: float) -> tuple[list[int], Floats]:
        self._time = (self._time + seconds) % self._period
        frame = self._frames[bisect_right(self._times, self._time + 1e-9) - 1]
        return [self._numbers[name] for name in frame.ids or ()], frame.positions
