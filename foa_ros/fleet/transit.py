"""Where a head is whose driver reports its goal as its position."""

import math
from collections.abc import Sequence

from foa_ros.fleet.series import Series
from foa_ros.model.site import Mount

_LEAP = 2.0  # times its stated speed, which is no head's motion
_COARSE = math.radians(1.5)  # a step that rounding may explain
_RAMP = 4  # reports in a row at about full speed, as only a true position makes
_SETTLING = 0.05  # seconds; a head may be slower than its site says


class Transit:
    """Once reports leap faster than `max_speed`, the head is taken to follow them as it can."""

    def __init__(self) -> None:
        self.path: Series | None = None  # pan, tilt, and how far it has yet to go
        self._rates, self._ramp = [0.0, 0.0], 0

    def follow(self, reports: Series, mount: Mount, keep: float) -> None:
        """After each new report."""
        if not mount.max_speed or len(reports.times) < 2:
            self.path = None
            return
        (start, end), (before, goal) = reports.times[-2:], reports.rows[-2:]
        if before == goal and self.path is None:
            return
        span, latency = max(end - start, reports.period), mount.latency or 0.0
        steps = [
            (abs(b - a), v * span) for a, b, v in zip(before, goal, mount.max_speed, strict=True)
        ]
        self._ramp = self._ramp + 1 if any(step > most / 2 for step, most in steps) else 0
        if self._ramp >= _RAMP:
            self.path = None
        elif self.path is None and any(step > _LEAP * most + _COARSE for step, most in steps):
            self.path, self._rates = Series(), [0.0, 0.0]
            for time, row in zip(reports.times[:-1], reports.rows, strict=False):
                self.path.add(time + latency, (*row, 0.0), keep)
        if self.path is not None and (span := end + latency - self.path.times[-1]) > 0:
            *angles, left = self.path.rows[-1]
            angles = [self._turn(k, angles[k], goal[k], span, mount) for k in (0, 1)]
            left = max(math.dist(angles, goal), left * math.exp(-span / _SETTLING))
            self.path.add(end + latency, (*angles, left), keep + latency)

    def at(self, time: float, reported: Sequence[float]) -> tuple[Sequence[float], float]:
        """Pan and tilt, and their doubt."""
        assert self.path
        *angles, left = self.path.at(time)[0]
        return angles, max(left, math.dist(angles, reported) / 4)

    def _turn(self, joint: int, angle: float, goal: float, span: float, mount: Mount) -> float:
        assert mount.max_speed
        acceleration = mount.max_acceleration[joint] if mount.max_acceleration else 1e9
        most = min(mount.max_speed[joint], math.sqrt(2 * acceleration * abs(goal - angle)))
        wanted, rate = min(max((goal - angle) / span, -most), most), self._rates[joint]
        self._rates[joint] = min(
            max(wanted, rate - acceleration * span), rate + acceleration * span
        )
        return angle + self._rates[joint] * span
