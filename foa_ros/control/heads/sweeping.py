"""Where an idle head looks in order to find targets: over its range, or along another's ray."""

import math

import numpy as np

from foa_ros.control.heads.head import Head
from foa_ros.model.arrays import Floats
from foa_ros.model.site import Span

SECONDS_IN_VIEW = 0.5  # long enough for a few frames of a standing target
_OVERLAP = 0.8
_USUAL_TILTS = (math.radians(-30), math.radians(45))  # for a head without limits
_LOWEST = math.radians(5)  # an image is less high than wide, and must still hold the horizon
_NEAREST = 5.0  # metres along a ray at which the search of it starts


def sweep_speed(head: Head) -> float:
    most = 0.7 * head.drive.speeds[0] if head.mount.max_speed else math.inf
    return min(head.view / SECONDS_IN_VIEW, most, math.radians(60))


class Sweep:
    """Rows across the pan range. Every other one is at the home tilt, or just under the horizon."""

    def __init__(self, number: int) -> None:
        self._row, self._way = number, 1.0 if number % 4 < 2 else -1.0
        self._pan = self._swept = 0.0
        self._time, self._is_away = -math.inf, False

    def interrupt(self, head: Head, now: float) -> None:
        """It goes on where it left off, once the head is back there."""
        self._pan = self._pan if math.isfinite(self._time) else head.pose[0]
        self._time, self._is_away = now, True

    def angles(self, head: Head, now: float) -> Span:
        if not 0 <= now - self._time < 1.0:
            self._pan, self._time = head.pose[0], now
        if self._is_away:
            self._time = now
            self._is_away = abs(math.remainder(head.pose[0] - self._pan, math.tau)) > head.view
        step, self._time = sweep_speed(head) * (now - self._time), now
        low, high = head.mount.pan_range
        self._pan, self._swept = self._pan + self._way * step, self._swept + step
        if not low <= self._pan <= high:
            self._pan, self._way = min(max(self._pan, low), high), -self._way
        if self._swept >= min(max(high - low, head.view), math.tau):
            self._row, self._swept = self._row + 1, 0.0
        return self._pan, self._tilt(head)

    def _tilt(self, head: Head) -> float:
        home, spacing = head.mount.joints.home, _OVERLAP * head.view
        down, up = head.mount.tilt_limits or _USUAL_TILTS
        if self._row % 2 == 0:
            return min(max(home[1] if home else -min(spacing / 2, _LOWEST), down), up)
        rows = max(math.ceil((up - down) / spacing), 1)
        return down + (up - down) * (self._row // 2 % rows + 0.5) / rows


def along_ray(head: Head, start: Floats, direction: Floats, now: float, phase: float) -> Floats:
    """An offset that goes to and fro along a ray, which is given in the head's own frame."""
    near = start + _NEAREST * direction
    near /= np.linalg.norm(near) + 1e-12
    span = math.acos(float(np.clip(near @ direction, -1, 1)))
    share = abs((now * sweep_speed(head) / max(span, head.view) + phase) % 2 - 1)
    return np.asarray(math.sin((1 - share) * span) * near + math.sin(share * span) * direction)
