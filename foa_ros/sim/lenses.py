"""Simulated zoom lenses: as late to start as their heads, and of a finite, even speed."""

import math
from collections.abc import Sequence

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.model.site import Mount
from foa_ros.model.zoom import check_goal, level_of, view_at, zoom_rate
from foa_ros.sim.settings import SimSettings

_REMEMBERED = 200  # commands


class ZoomMotor:
    """Any time since the last few commands can be asked for, also from another thread."""

    def __init__(self, views: tuple[float, float], seconds: float, view: float) -> None:
        self._views, self._rate = views, zoom_rate(views, seconds)
        level = self._level(view)
        self._moves = [(-math.inf, level, level, self._rate)]  # when, from, to, how fast

    def go(self, view: float, time: float, share: float = 1.0) -> None:
        """At that share of its speed."""
        time = max(time, self._moves[-1][0])
        move = time, self._level_at(time), self._level(view), share * self._rate
        self._moves = [*self._moves[-_REMEMBERED:], move]

    def view_at(self, time: float) -> float:
        return float(view_at(self._level_at(time)))

    def _level(self, view: float) -> float:
        return float(level_of(min(max(view, self._views[0]), self._views[1])))

    def _level_at(self, time: float) -> float:
        moves = self._moves
        since, start, goal, rate = next((m for m in reversed(moves) if m[0] <= time), moves[0])
        most = rate * max(time - since, 0.0)
        return min(max(goal, start - most), start + most)


class Lenses:
    def __init__(self, mounts: Sequence[Mount]) -> None:
        self._mounts = mounts
        self.motors = {
            k: ZoomMotor(m.zoom, m.zoom_seconds, m.view) for k, m in enumerate(mounts) if m.zoom
        }

    def command(self, head: int, view: float, time: float, settings: SimSettings) -> None:
        mount = self._mounts[head]
        check_goal(mount.id, mount.zoom, view)
        self.motors[head].go(view, time + settings.latency_of(mount))

    def views(self, times: Floats, settings: SimSettings) -> Floats:
        """Each at its own time."""
        views = np.array([mount.field_of_view or settings.field_of_view for mount in self._mounts])
        for head, motor in self.motors.items():
            views[head] = motor.view_at(float(times[head]))
        return views
