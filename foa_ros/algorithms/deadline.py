"""A solver's own time limit: the only clock that the library reads."""

import itertools
import math
from collections.abc import Callable
from time import perf_counter

Clock = Callable[[], float]


def step_clock(targets: int) -> Clock:
    """A clock that is the same in every run: each look takes about as long as a step of search."""
    ticks, seconds = itertools.count(), 5e-5 + 2e-6 * min(targets, 100)
    return lambda: seconds * next(ticks)


class Deadline:
    """A moment `seconds` from now, or never."""

    def __init__(self, seconds: float | None = None, clock: Clock | None = None) -> None:
        self.is_set, self._clock = seconds is not None, clock or perf_counter
        self._end = math.inf if seconds is None else self._clock() + seconds

    @property
    def left(self) -> float:
        return self._end - self._clock()

    @property
    def passed(self) -> bool:
        return self._clock() >= self._end

    def share(self, fraction: float) -> 'Deadline':
        """A deadline after that fraction of the time that is left."""
        return Deadline(self.left * fraction, self._clock) if self.is_set else self

    def at_most(self, seconds: float) -> 'Deadline':
        return Deadline(min(self.left, seconds), self._clock) if self.is_set else self

    def shifted(self, seconds: float) -> 'Deadline':
        return Deadline(self.left + seconds, self._clock) if self.is_set else self
