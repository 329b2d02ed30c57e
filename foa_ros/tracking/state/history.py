"""One target's filter, with the recent measurements that let a late one take its proper place."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.tracking.state import kalman

MAX_HISTORY = 256  # batches of one target

Row = Sequence[float]  # a measurement as `kalman` takes it


@dataclass(slots=True)
class Batch:
    """The measurements of up to `kalman.SPAN` before a time."""

    time: float
    numbers: list[float]  # one row after the other
    sources: list[str]
    state: Any = None  # of the filter, after them

    @property
    def rows(self) -> list[Row]:
        return [self.numbers[start : start + 8] for start in range(0, len(self.numbers), 8)]


class History:
    def __init__(self, state: Floats, time: float) -> None:
        self.history, self.began = [Batch(time, [], [], state)], time
        self.applied = 1  # how many of the history have their state

    @property
    def newest(self) -> Batch:
        return self.history[self.applied - 1]

    def nearest(self, time: float) -> Batch:
        place, history = self.applied - 1, self.history
        while place and history[place].time + history[place - 1].time > 2 * time:
            place -= 1
        return history[place]

    def path_at(self, times: Floats) -> Floats:
        """Where the filter had it."""
        batches = self.history[: self.applied]
        known, states = (
            np.array([b.time for b in batches]),
            np.array([b.state[-1, 1:7] for b in batches]),
        )
        rows = np.minimum(np.searchsorted(known, times), len(known) - 1)
        return np.asarray(states[rows, :3] + (times - known[rows])[:, None] * states[rows, 3:])

    def add(self, time: float, numbers: list[float], sources: list[str]) -> bool:
        """Measurements of up to `kalman.SPAN` before `time`. False if the history is newer."""
        history = self.history
        if time < history[0].time or (time == history[0].time and history[0].sources):
            if history[0].sources:
                return False
            history[0].time = time  # still the vague first guess, which holds a little earlier too
        place = len(history)
        while place > 1 and history[place - 1].time >= time:
            place -= 1
        if place < len(history) and history[place].time - numbers[7] <= kalman.SPAN:
            history[place].numbers += numbers
            history[place].sources += sources
        else:
            history.insert(place, Batch(time, numbers, sources))
        self.applied = min(self.applied, place)
        return True

    def apply(self, state: Floats) -> None:
        """Take the filter's state after the next batch."""
        self.history[self.applied].state = state
        self.applied += 1

    def move(self, shift: Floats) -> None:
        """With its rays, whose cameras have been corrected by as much."""
        steps = shift.tolist()
        for batch in self.history:
            if batch.state is not None:
                batch.state[:, 1:4] += shift
            numbers = batch.numbers
            for start in range(0, len(numbers), 8):
                if any(numbers[start + 3 : start + 6]):
                    for axis, step in enumerate(steps):
                        numbers[start + axis] += step

    def widen(self, doubt: Floats) -> None:
        """By the σ, as a vector, of an error that all its measurements so far have shared."""
        for batch in self.history[: self.applied]:
            batch.state[:, 7:].reshape(-1, 6, 6)[:, :3, :3] += np.outer(doubt, doubt)

    def forget_before(self, time: float) -> None:
        history, old = self.history, max(len(self.history) - MAX_HISTORY, 0)
        while old + 1 < self.applied and history[old + 1].time < time:
            old += 1
        old = min(old, self.applied - 1)
        del history[:old]
        self.applied -= old


def states_of(tracks: Sequence[History], near: float | None = None) -> tuple[Floats, Floats]:
    """The newest states, or those nearest to a time; and their times."""
    batches = [track.newest if near is None else track.nearest(near) for track in tracks]
    states = np.array([item.state for item in batches]).reshape(-1, *kalman.STATE_SHAPE)
    return states, np.array([item.time for item in batches])


def mixture_at(tracks: Sequence[History], time: float, max_speed: float) -> tuple[Floats, Floats]:
    """Means of shape (n, 6), and the covariances of the positions."""
    states, times = states_of(tracks)
    if (times == time).all():
        return states[:, -1, 1:7], states[:, -1, 7:].reshape(-1, 6, 6)[:, :3, :3]
    mean, covariance = kalman.predict(states, time - times, max_speed).mixture()
    return mean.T, covariance[:3, :3].transpose(2, 0, 1)


def predicted(tracks: Sequence[History], time: float | Floats, max_speed: float) -> kalman.Belief:
    states, times = states_of(tracks)
    return kalman.predict(states, time - times, max_speed)


def apply_measurements(tracks: Iterable[History], max_speed: float) -> None:
    """Bring the filters up to date: in each round, every track takes its next batch."""
    pending = list(tracks)
    while pending := [track for track in pending if track.applied < len(track.history)]:
        batches = [track.history[track.applied] for track in pending]
        times, counts = np.array([b.time for b in batches]), [len(b.sources) for b in batches]
        numbers = chain.from_iterable(batch.numbers for batch in batches)
        rows = np.fromiter(numbers, float, 8 * sum(counts)).reshape(-1, 8)
        belief = predicted(pending, times, max_speed)
        kalman.correct(belief, rows, np.repeat(np.arange(len(times)), counts), times, max_speed)
        for track, state in zip(pending, belief.states(), strict=True):
            track.apply(state)
