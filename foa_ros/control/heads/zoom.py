"""One head's zoom lens: what it was told, where it stands, and whether it follows."""

import math

from foa_ros.model.site import Mount
from foa_ros.model.zoom import level_of, view_at, zoom_rate

_DEAD_BAND = 0.2  # levels: a fifth of the view
_PROGRESS, _STUCK_SECONDS = 0.05, 3.0


class Zoom:
    """All is in levels. `goal` is None until it has had a command."""

    def __init__(self, mount: Mount) -> None:
        assert mount.zoom
        self.narrowest, self.widest = (float(level_of(view)) for view in mount.zoom)
        self.rate, self.latency = zoom_rate(mount.zoom, mount.zoom_seconds), mount.latency or 0.0
        self.level = float(level_of(mount.view))  # estimated, at the last `advance`
        self.goal: float | None = None
        self.is_stuck = False
        self._time = self._starts_at = self._reported_at = -math.inf
        self._lag: tuple[float, float] | None = None  # since when it is off its goal, and where

    @property
    def has_arrived(self) -> bool:
        return self.goal is None or self.is_stuck or abs(self.goal - self.level) <= _DEAD_BAND

    @property
    def view(self) -> float:
        """What it can count on: the narrower of the present one and that to come."""
        is_on_its_way = self.goal is not None and not self.is_stuck
        return float(view_at(max(self.level, self.goal or 0.0) if is_on_its_way else self.level))

    def ask(self, level: float, now: float) -> bool:
        """Whether the command changed."""
        level = min(max(level, self.widest), self.narrowest)
        if self.goal is not None and abs(level - self.goal) <= _DEAD_BAND:
            return False
        if self.goal is None or (level - self.level) * (self.goal - self.level) <= 0:
            self._starts_at = now + self.latency
        self.goal = level
        return True

    def let_go(self) -> None:
        self.goal, self.is_stuck, self._lag = None, False, None

    def advance(self, now: float) -> None:
        self.level, self._time = self._moved(self.level, self._time, now), now

    def report(self, time: float, view: float) -> None:
        """What its camera_info said at `time`."""
        if time <= self._reported_at or not 0 < view < math.pi:
            return
        self._reported_at, level = time, float(level_of(view))
        if self.goal is None or abs(self.goal - level) <= 2 * _DEAD_BAND:
            self._lag = None
        elif self._lag is None or abs(level - self._lag[1]) >= _PROGRESS:
            self._lag = time, level
        patience = _STUCK_SECONDS + self.latency + _PROGRESS / self.rate
        self.is_stuck = self._lag is not None and time - self._lag[0] > patience
        self.level = self._moved(level, time, self._time)

    def _moved(self, level: float, start: float, end: float) -> float:
        if self.goal is None or self.is_stuck:
            return level
        most = self.rate * max(end - max(start, self._starts_at), 0.0)
        return min(max(self.goal, level - most), level + most)
