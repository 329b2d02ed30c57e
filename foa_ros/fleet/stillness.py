"""Whether bearings are made of one old image and fresh joints: they stop jittering in the view."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from foa_ros.fleet.rays import Ray, Vector, head_axes

# Of the usual bend. Some jitter is left, since the sender reads the joints in its own way.
_STILL, _STAYS_STILL = 1 / 12, 1 / 4
_RECENT, _ENOUGH, _STAYS_ENOUGH = 9, 7, 3  # steps in the view, and how many of them are still
_KEPT, _OTHER_TARGET = 40, 10.0  # bends; and times the noise, beyond which one is no jitter


class Stillness:
    """An exact program may hold its target still in the view too, but it has never jittered."""

    def __init__(self) -> None:
        self._rays: deque[Ray] = deque(maxlen=3)
        self._bends: deque[complex] = deque(maxlen=_KEPT)  # of three rays in a row
        self._steps: deque[float] = deque(maxlen=_RECENT)
        self._place, self._is_still = 0j, False

    def repeats(self, ray: Ray, base: Vector, angles: Sequence[float]) -> bool:
        if self._rays and ray.time <= self._rays[-1].time:
            return self._is_still
        axes, last = head_axes(base, *angles), self._place
        self._place = _in_view(ray.direction, axes)
        self._steps.append(step := abs(self._place - last))
        self._rays.append(ray)
        usual = median(map(abs, self._bends)) if len(self._bends) >= _RECENT else 0.0
        share, enough = (_STAYS_STILL, _STAYS_ENOUGH) if self._is_still else (_STILL, _ENOUGH)
        is_still = sum(size < share * usual for size in self._steps) >= enough
        self._is_still = is_still and self._has_jittered()
        if len(self._rays) == 3 and not self._is_still and step > share * usual:
            first, second, _ = self._rays
            pace = (ray.time - second.time) / (second.time - first.time)
            a, b = (_in_view(own.direction, axes) for own in (first, second))
            bend = self._place - b - pace * (b - a)
            # Bearings that are the head's own axis jitter, but never in the view.
            if abs(bend) < min(_OTHER_TARGET * ray.noise, step / _STILL):
                self._bends.append(bend)
        return self._is_still

    def _has_jittered(self) -> bool:
        """Noise bends back four times in five, and motion seldom does."""
        reversals = sum((a * b.conjugate()).real < 0 for a, b in pairwise(self._bends))
        return reversals > len(self._bends) / 2


def _in_view(way: Vector, axes: Vector) -> complex:
    """Left and up."""
    return complex(*(math.fsum(way[k] * axes[start + k] for k in range(3)) for start in (3, 6)))
