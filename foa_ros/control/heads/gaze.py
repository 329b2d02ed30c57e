"""How a head with a zoom looks at its target: where exactly, and through how wide a view.

The view holds the doubt of where the target is to be seen, as long as the target then has enough
pixels. Otherwise it keeps the pixels, and the head searches the doubt.
"""

import math
from typing import NamedTuple

import numpy as np

from foa_ros.control.heads.head import Head
from foa_ros.control.heads.scanning import Scan
from foa_ros.control.optics import AMPLE, Image
from foa_ros.model.arrays import Floats

_SIGMAS = 2.5
_USUAL_SIZE = 1.0  # metres
_JERK = 0.1  # seconds of a target's motion by which a head may lead or lag
_SPARE = 0.2  # levels, which the lens's dead band may take
_SETTLING = 0.3  # levels a second at which a doubt that has passed is forgotten
_DWELL, _LONGEST_DWELL = 0.3, 2.0  # seconds on a tile
_SEARCHED, _SHORTEST, _LONGEST = 0.85, 2.0, 15.0  # what ends a pass: a share, and seconds
_FOUND_FOR = 1.0  # seconds since a camera's last ray, for which it has its target
_STEP = math.log(2)


class Sighting(NamedTuple):
    """A target from one head. Angles are left and up of its track."""

    distance: float
    speed: float
    size: float  # 0 is unknown
    centre: Floats
    doubt: Floats  # a covariance about that
    age: float | None  # of the camera's last ray on it; None where no tracker can tell


class Gaze:
    """After each pass in vain it tries another view, since the size may be wrong or unknown."""

    _scan: Scan
    _since: float  # when this pass began
    _dwell: float
    _passes: int
    _steps: int  # by which this pass is narrower than the first

    def __init__(self, target: str) -> None:
        self.target, self._roomy, self._time = target, math.inf, math.nan
        self._start_anew()

    @property
    def is_aside(self) -> bool:
        return self._scan.is_aside

    def look(
        self, head: Head, seen: Sighting, image: Image, pixels: float, slop: float, now: float
    ) -> tuple[Floats, float, bool]:
        """Where to aim, at which level, and whether it needs all of that view.

        `slop` is the angle by which a head may be off its aim.
        """
        assert head.zoom
        slop += (_JERK * seen.speed + (seen.size or _USUAL_SIZE)) / seen.distance
        roomy = (
            image.level_to_hold(*(_SIGMAS * np.abs(seen.doubt.diagonal()) ** 0.5 + slop)) - _SPARE
        )
        passed, self._time = np.nan_to_num(now - self._time), now
        self._roomy = roomy = min(float(roomy), self._roomy + _SETTLING * passed)
        least = image.level_to_serve(seen.size, seen.distance, pixels) if seen.size else math.nan
        view = head.view * np.array([1.0, image.height / image.width])
        if seen.age is not None and seen.age < _FOUND_FOR:
            self._start_anew()
        elif head.zoom.has_arrived and (head.has_arrived or now > self._since):
            self._since = min(self._since, now)
            self._scan.advance(seen.doubt, view, head.drive, self._dwell, now)
            if seen.age is not None and self._is_over(now):
                self._try_next(head, bool(seen.size))
        level = self._level(roomy, float(least))
        return seen.centre + self._scan.offset(view), level, head.zoom.level > roomy - _STEP

    def _level(self, roomy: float, least: float) -> float:
        if math.isnan(least):
            return roomy + self._steps * _STEP
        if self._passes:
            return least + self._steps * _STEP
        return max(min(roomy, least + AMPLE), least)

    def _is_over(self, now: float) -> bool:
        seconds = (now - self._since) * _DWELL / self._dwell
        return seconds > (_SHORTEST if self._scan.searched > _SEARCHED else _LONGEST)

    def _try_next(self, head: Head, knows_size: bool) -> None:
        """A known size gets the widest view that serves it, and half of that; else all in turn."""
        assert head.zoom
        is_last = (head.zoom.goal or 0.0) > head.zoom.narrowest - _STEP / 2
        if knows_size:
            steps = int(bool(self._passes and not self._steps and not is_last))
        else:
            steps = -2 if is_last else self._steps + 1
        if steps <= self._steps and self._passes:  # a detector may be slow, and motors wear
            self._dwell = min(1.5 * self._dwell, _LONGEST_DWELL)
        if steps != self._steps:
            self._scan = Scan()
        self._steps, self._passes, self._since = steps, self._passes + 1, math.inf

    def _start_anew(self) -> None:
        self._scan, self._since, self._dwell = Scan(), math.inf, _DWELL
        self._steps = self._passes = 0
