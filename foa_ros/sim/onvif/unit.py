"""A simulated camera's motors, and the coordinates in which ONVIF speaks of them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from scipy.optimize import brentq

from foa_ros.model.site import Mount, Span
from foa_ros.model.zoom import level_of, view_at, zoom_rate
from foa_ros.sim.heads import TurnMotor
from foa_ros.sim.lenses import ZoomMotor
from foa_ros.sim.onvif.quirks import Quirks
from foa_ros.sim.settings import SimSettings


@dataclass(frozen=True)
class Scales:
    """What the generic coordinates mean. By default they span the mount's limits and zoom."""

    pan: Span | None = None  # our angles at -1 and at 1
    tilt: Span | None = None
    view: Callable[[float], float] | None = None  # for a zoom from 0 to 1; it must fall


class Axis(NamedTuple):
    """A coordinate's range, and our angles at its two ends."""

    low: float
    high: float
    first: float
    last: float

    def angle(self, value: float) -> float:
        return self.first + (value - self.low) / (self.high - self.low) * (self.last - self.first)

    def value(self, angle: float) -> float:
        share = (angle - self.first) / (self.last - self.first or 1.0)
        return self.low + share * (self.high - self.low)


class Unit:
    """Angles are ours: radians to the left and up. Each order acts `latency` after its time."""

    def __init__(self, mount: Mount, quirks: Quirks, settings: SimSettings, scales: Scales) -> None:
        self.mount, self.quirks, self._lens = mount, quirks, scales.view
        self._latency = settings.latency_of(mount)
        self._speeds = mount.max_speed or (settings.turn_rate,) * 2
        usual = (settings.head_acceleration or math.inf,) * 2
        self.motors = [TurnMotor(most) for most in mount.max_acceleration or usual]
        right, left = mount.pan_range if mount.pan_limits else (-math.pi, math.pi)
        tilts = mount.tilt_limits or (-math.pi / 2, math.pi / 2)
        self._ends = scales.pan or (left, right), scales.tilt or tilts
        span = abs(self._ends[0][0] - self._ends[0][1])
        self._is_endless = not mount.pan_limits and math.isclose(span, math.tau)
        self._views = mount.zoom or (mount.view, mount.view)
        if self._lens:
            self._views = self._lens(1.0), self._lens(0.0)
        self.has_zoom = bool(mount.zoom or self._lens)
        # The mount may use only a part of the lens, and states the time for that part.
        self._zoom_rate = zoom_rate(mount.zoom or self._views, mount.zoom_seconds)
        seconds = zoom_rate(self._views, 1.0) / self._zoom_rate
        self.zoom_motor = ZoomMotor(self._views, seconds, mount.view)
        self._goal, self._goal_view = [0.0, 0.0], mount.view

    def axes(self, in_degrees: bool) -> list[Axis]:
        quirks, axes = self.quirks, []
        for joint, is_wrong in enumerate([quirks.wrong_pan, quirks.wrong_tilt]):
            ends, way = self._ends[joint], -1 if is_wrong != quirks.reverse else 1
            if in_degrees:
                sign, offset = self.mount.joints.signs[joint], self.mount.joints.offsets[joint]
                (low, first), (high, last) = sorted(
                    (way * (-1, 1)[joint] * math.degrees(sign * end + offset), end) for end in ends
                )
                axes.append(Axis(low, high, first, last))
            else:
                axes.append(Axis(-1.0, 1.0, *ends[::way]))
        return axes

    def view_of(self, zoom: float) -> float:
        if self._lens:
            return self._lens(zoom)
        tele, wide = map(level_of, self._views)
        return float(view_at(wide + (tele - wide) * zoom**self.quirks.zoom_bend))

    def zoom_of(self, view: float) -> float:
        if view >= self.view_of(0.0):
            return 0.0
        if view <= self.view_of(1.0):
            return 1.0
        return float(brentq(lambda zoom: self.view_of(zoom) - view, 0.0, 1.0, xtol=1e-9))

    def angles_at(self, time: float) -> Span:
        pan, tilt = (motor.state_at(time)[0] for motor in self.motors)
        return pan, tilt

    def moves_at(self, time: float) -> tuple[bool, bool]:
        """Whether the head does, and the lens."""
        lens = self.zoom_motor.view_at
        return any(m.state_at(time)[1] for m in self.motors), lens(time) != lens(time - 1e-3)

    def reported(self, time: float, in_degrees: bool) -> tuple[float, float, float]:
        """The x, y and zoom of GetStatus."""
        quirks, then = self.quirks, time - self.quirks.position_delay
        (pan, tilt), view = self.angles_at(then), self.zoom_motor.view_at(then)
        if quirks.position == 'goal':
            (pan, tilt), view = self._goal, self._goal_view
        elif quirks.position == 'constant':
            pan, tilt, view = 0.0, 0.0, self._views[1]
        if step := quirks.position_step:
            pan, tilt = round(pan / step) * step, round(tilt / step) * step
        if quirks.e_flip and abs(tilt) > math.pi / 2:
            pan, tilt = pan + math.pi, math.copysign(math.pi, tilt) - tilt
        middle = sum(self._ends[0]) / 2
        if self._is_endless or abs(pan - middle) > abs(self._ends[0][0] - middle) + 1e-9:
            pan = middle + math.remainder(pan - middle, math.tau)
        x, y = self.axes(in_degrees)
        return x.value(pan), y.value(tilt), self.zoom_of(view)

    def turn(self, angles: Sequence[float], time: float, shares: Span = (1.0, 1.0)) -> None:
        """An endless head takes the shorter way."""
        pan, tilt = angles
        if self._is_endless:
            start = self.angles_at(time + self._latency)[0]
            pan = start + math.remainder(pan - start, math.tau)
        self._drive(self.mount.within_limits(pan, tilt), self._speeds_at(time, shares), time)

    def spin(self, velocity: Sequence[float], seconds: float, time: float) -> None:
        """For a velocity in the generic space."""
        speeds, goals = self._speeds_at(time, velocity), list[float]()
        for motor, axis, share, speed in zip(
            self.motors, self.axes(False), velocity, speeds, strict=True
        ):
            way = math.copysign(speed * seconds, share * (axis.last - axis.first)) if share else 0
            goal = motor.rest_from(time + self._latency) + way
            is_free = self._is_endless and not goals
            goals.append(goal if is_free else sorted([goal, axis.first, axis.last])[1])
        self._drive(goals, speeds, time)

    def zoom(self, view: float, time: float, share: float = 1.0) -> None:
        self._goal_view = view
        self.zoom_motor.go(view, time + self._latency, abs(share) or 1.0)

    def spin_zoom(self, share: float, seconds: float, time: float) -> None:
        tele, wide = map(level_of, self._views)
        level = level_of(self.zoom_motor.view_at(time + self._latency))
        level += self._zoom_rate * share * seconds
        self.zoom(float(view_at(min(max(level, wide), tele))), time, share)

    def _speeds_at(self, time: float, shares: Sequence[float]) -> list[float]:
        left = 1.0
        if self.quirks.zoomed_speed < 1:
            left -= (1 - self.quirks.zoomed_speed) * self.zoom_of(self.zoom_motor.view_at(time))
        return [left * v * (abs(s) or 1.0) for v, s in zip(self._speeds, shares, strict=True)]

    def _drive(self, goals: Sequence[float], speeds: Sequence[float], time: float) -> None:
        self._goal = list(goals)
        for motor, goal, speed in zip(self.motors, goals, speeds, strict=True):
            motor.go(goal, speed, time + self._latency)
