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
        self._time = self._starts_at = -math.inf
        self._reported: tuple[float, float] | None = None  # when, and the level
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
        band = 0.0 if level in (self.widest, self.narrowest) else _DEAD_BAND
        if self.goal is not None and abs(level - self.goal) <= band:
            return False
        if self.goal is None or (level - self.level) * (self.goal - self.level) <= 0:
            self._starts_at = now + self.latency
        self.goal = level
        return True

    def let_go(self) -> None:
        self.goal, self.is_stuck, self._lag = None, False, None

    def advance(self, now: float) -> None:
        self.level, self._time = self._moved(self.level, self._time, now), now
        if self.goal is None or self._reported is None:
            return
        time, level = self._reported
        if (way := abs(self.goal - level)) <= 2 * _DEAD_BAND:
            self._lag = None
        elif self._lag is None or abs(level - self._lag[1]) >= _PROGRESS:
            self._lag = now, level
        since = self._lag[0] if self._lag else now
        due = _PROGRESS if time > since else way  # a driver may report only where it arrives
        self.is_stuck = now - since > _STUCK_SECONDS + self.latency + due / self.rate
        self.level = level if self.is_stuck else self.level

    def report(self, time: float, view: float) -> None:
        """What its camera_info said at `time`."""
        if 0 < view < math.pi and (self._reported is None or time > self._reported[0]):
            self._reported = time, float(level_of(view))
            self.level = self._moved(self._reported[1], time, self._time)

    def _moved(self, level: float, start: float, end: float) -> float:
        if self.goal is None or self.is_stuck:
            return level
        most = self.rate * max(end - max(start, self._starts_at), 0.0)
        return min(max(self.goal, level - most), level + most)
