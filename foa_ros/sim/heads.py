"""Simulated pan-tilt heads: late to start, and of finite speed and acceleration."""

import heapq
import math
from collections.abc import Sequence
from itertools import count

import numpy as np

from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.geometry import wrapped
from foa_ros.model.site import Mount, Span
from foa_ros.sim.settings import SimSettings

_TICK = 0.005  # seconds, where what happens within a step matters
_MAX_TICKS = 200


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

    def command(self, head: int, angles: Span, time: float, settings: SimSettings) -> None:
        mount = self._mounts[head]
        latency = settings.head_latency if mount.latency is None else mount.latency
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
        return np.array(path)
