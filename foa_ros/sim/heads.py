"""Simulated pan-tilt heads: late to start, and of finite speed and acceleration."""

import heapq
import math
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.geometry import wrapped
from foa_ros.model.site import Mount, Span
from foa_ros.sim.settings import SimSettings

_TICK = 0.005  # seconds, where what happens within a step matters
_MAX_TICKS = 200
_REMEMBERED = 200  # commands
_AT_ONCE = 1e7  # radians a second squared, for a head without a limit


class _Move(NamedTuple):
    since: float
    angle: float
    rate: float
    phases: tuple[tuple[float, float], ...]  # seconds, and the acceleration during them
    goal: float


class TurnMotor:
    """One joint that moves as those of `Heads` do, in closed form.

    Any time since the last few commands can be asked for, also from another thread.
    """

    def __init__(self, acceleration: float) -> None:
        self._acceleration = min(acceleration, _AT_ONCE)
        self._moves: tuple[_Move, ...] = (_Move(-math.inf, 0.0, 0.0, (), 0.0),)

    def go(self, goal: float, speed: float, time: float) -> None:
        """The quickest way that ends at rest. It replaces the moves from `time` on."""
        (angle, rate), most = self.state_at(time), self._acceleration
        side = math.copysign(1.0, goal - self.rest_from(time))
        way, start = side * (goal - angle), side * rate
        peak = min(math.sqrt(max(most * way + start**2 / 2, 0.0)), speed)
        first, last = abs(peak - start) / most, peak / most
        middle = max(way - first * (start + peak) / 2 - last * peak / 2, 0.0) / (peak or 1.0)
        push = side * math.copysign(most, peak - start)
        move = _Move(time, angle, rate, ((first, push), (middle, 0.0), (last, -side * most)), goal)
        self._moves = (*(m for m in self._moves[-_REMEMBERED:] if m.since < time), move)

    def rest_from(self, time: float) -> float:
        """Where it would come to stand if it braked then."""
        angle, rate = self.state_at(time)
        return angle + rate * abs(rate) / (2 * self._acceleration)

    def state_at(self, time: float) -> Span:
        """The angle and its rate."""
        moves = self._moves
        since, angle, rate, phases, goal = next(
            (move for move in reversed(moves) if move.since <= time), moves[0]
        )
        left = max(time - since, 0.0)
        for seconds, push in phases:
            span = min(seconds, left)
            angle, rate = angle + span * (rate + push * span / 2), rate + push * span
            if left < seconds:
                return angle, rate
            left -= seconds
        return goal, 0.0


class Heads:
    """A site's `max_speed`, `max_acceleration` and `latency` hold where it states them."""

    def __init__(self, mounts: Sequence[Mount]) -> None:
        self._mounts = mounts
        self.angles, self._rates = np.zeros((2, len(mounts), 2))  # pan and tilt
        self.commanded, self.told = np.full(
            (2, len(mounts), 2), np.nan
        )  # after latency, and before
        self._pending: list[tuple[float, int, int, Span]] = []
        self._order = count()
        self.driven: dict[int, Sequence[TurnMotor]] = {}  # heads that only follow these motors

    def command(self, head: int, angles: Span, time: float, settings: SimSettings) -> None:
        mount = self._mounts[head]
        latency = settings.latency_of(mount)
        entry = time + latency, next(self._order), head, mount.within_limits(*angles)
        self.told[head] = entry[3]
        heapq.heappush(self._pending, entry)

    def move(
        self, start: float, seconds: float, goals: Floats, overruled: Bools, settings: SimSettings
    ) -> Floats:
        """The angles at even times from `start` to the end, with shape (times, heads, 2).

        A head goes to its command. If it has had none, or is `overruled`, it goes to its goal.
        """
        mounts = self._mounts
        speeds = np.array([m.max_speed or (settings.turn_rate,) * 2 for m in mounts]).reshape(-1, 2)
        usual = (settings.head_acceleration or np.inf,) * 2
        accelerations = np.array([m.max_acceleration or usual for m in mounts]).reshape(-1, 2)
        is_fine = settings.stagger or settings.head_latency or settings.joint_rate
        is_fine = is_fine or any(m.latency for m in mounts) or np.isfinite(accelerations).any()
        ticks = min(math.ceil(seconds / _TICK - 1e-9), _MAX_TICKS) if is_fine else int(seconds > 0)
        path = [self.angles]
        for tick in range(1, ticks + 1):
            span = seconds / ticks
            while self._pending and self._pending[0][0] <= start + tick * span + 1e-9:
                _, _, head, angles = heapq.heappop(self._pending)
                self.commanded[head] = angles
            is_free = overruled[:, None] | np.isnan(self.commanded)
            missing = np.where(is_free, goals, self.commanded) - self.angles
            missing = np.where(is_free | settings.look_around, wrapped(missing), missing)
            # No faster than lets it stop at the goal.
            most = np.minimum(np.sqrt(2 * accelerations * (np.abs(missing) + 1e-15)), speeds)
            wanted = np.clip(missing / span, -most, most)
            self._rates = np.clip(
                wanted, self._rates - accelerations * span, self._rates + accelerations * span
            )
            self.angles = self.angles + self._rates * span
            path.append(self.angles)
        whole, times = np.array(path), np.linspace(start, start + seconds, len(path)).tolist()
        for head, motors in self.driven.items():
            whole[:, head] = [[motor.state_at(time)[0] for motor in motors] for time in times]
            self.angles[head] = self.commanded[head] = whole[-1, head]
        return whole
