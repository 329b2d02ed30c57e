"""A solver's own time limit: the only clock that the library reads."""

import math
from time import perf_counter


class Deadline:
    """A moment `seconds` from now, or never."""

    def __init__(self, seconds: float | None = None) -> None:
        self.is_set = seconds is not None
        self._end = math.inf if seconds is None else perf_counter() + seconds

    @property
    def left(self) -> float:
        return self._end - perf_counter()

    @property
    def passed(self) -> bool:
        return perf_counter() >= self._end

    def share(self, fraction: float) -> 'Deadline':
        """A deadline after that fraction of the time that is left."""
        return Deadline(self.left * fraction) if self.is_set else self

    def at_most(self, seconds: float) -> 'Deadline':
        return Deadline(min(self.left, seconds)) if self.is_set else self

    def shifted(self, seconds: float) -> 'Deadline':
        return Deadline(self.left + seconds) if self.is_set else self
