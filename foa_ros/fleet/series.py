"""A few numbers that change through time, such as a pose or two joints."""

from bisect import bisect_left
from collections.abc import Sequence

_MAX_SAMPLES = 2000
_UNSEEN_MOTION = 0.2  # share of a step that may hide between samples a second apart


class Series:
    def __init__(self) -> None:
        self.times: list[float] = []
        self.rows: list[Sequence[float]] = []

    @property
    def period(self) -> float:
        """The mean gap between the last few samples; 0 while there is only one."""
        recent = self.times[-6:]
        return (recent[-1] - recent[0]) / max(len(recent) - 1, 1)

    def add(self, time: float, row: Sequence[float], keep: float) -> None:
        """Samples older than `keep` seconds go, but for the last of them."""
        place = bisect_left(self.times, time - 1e-6)
        end = place + (place < len(self.times) and self.times[place] <= time + 1e-6)
        self.times[place:end], self.rows[place:end] = [time], [row]
        old = max(bisect_left(self.times, time - keep) - 1, len(self.times) - _MAX_SAMPLES, 0)
        del self.times[:old], self.rows[:old]

    def at(self, time: float) -> tuple[Sequence[float], list[float] | None]:
        """Linear interpolation, and how far off each number may be; None where all stand still."""
        times, rows = self.times, self.rows
        after = min(max(bisect_left(times, time), 1), len(times) - 1)
        before = max(after - 1, 0)
        if rows[before] == rows[after]:
            return rows[after], None
        gap = times[after] - times[before]
        share = (time - times[before]) / gap
        steps = [b - a for a, b in zip(rows[before], rows[after], strict=True)]
        reach = min(max(share, -1.0), 2.0)
        values = [a + reach * step for a, step in zip(rows[before], steps, strict=True)]
        # The error of a chord grows with the acceleration, which the neighbouring steps show.
        bends = [4 * min(_UNSEEN_MOTION * gap**2, 0.5) * abs(step) for step in steps]
        for first in (before - 1, after):
            if 0 <= first < len(times) - 1:
                other = times[first + 1] - times[first]
                rates = ((b - a) / other for a, b in zip(rows[first], rows[first + 1], strict=True))
                bends = [
                    max(bend, abs(step - rate * gap) * gap / (gap + other))
                    for bend, step, rate in zip(bends, steps, rates, strict=True)
                ]
        leverage, beyond = abs(share * (1 - share)), abs(share - reach)
        return values, [b * leverage + abs(s) * beyond for b, s in zip(bends, steps, strict=True)]
