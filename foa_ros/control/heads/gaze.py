"""How a head with a zoom looks at its target: where exactly, and through how wide a view.

The view holds the doubt of where the target is to be seen, as long as the target then has enough
pixels. Otherwise it keeps the pixels, and the head searches the doubt.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from foa_ros.control.heads.head import Head
from foa_ros.control.heads.scanning import Scan
from foa_ros.control.heads.zoom import Zoom
from foa_ros.control.optics import AMPLE, Image
from foa_ros.model.arrays import Floats

_SIGMAS = 2.5
_USUAL_SIZE = 1.0  # metres
_JERK = 0.1  # seconds of a target's motion by which a head may lead or lag
_SPARE = 0.2  # levels, which the lens's dead band may take
_SETTLING = 0.3  # levels a second at which a doubt that has passed is forgotten
_DWELL, _LONGEST_DWELL = 0.3, 2.0  # seconds on a tile
# A pass ends after so many looks, if it has searched that share of the doubt; and else by the last.
_PASS, _GLANCE, _MOST_LOOKS = (7, 0.9), (2, 0.6), 50
_PATIENCE = 15.0  # seconds that a search may spend on something that no track explains
_STEP = math.log(2)


class Sighting(NamedTuple):
    """A target from one head. Angles are left and up of its track."""

    distance: float
    speed: float
    size: float  # 0 is unknown
    centre: Floats
    doubt: Floats  # a covariance about that
    is_found: bool | None  # by this camera, just now; None where no tracker can tell
    stranger: Floats | None  # where the camera keeps seeing something that no track explains


@dataclass
class _Search:
    """Pass after pass, each through another view, since the size may be wrong or unknown."""

    roomy: float  # the level that held its largest doubt
    has_size: bool
    scan: Scan = field(default_factory=Scan)
    passes: int = 0
    level: float = 0.0  # after the first pass; with a size, beyond the least that serves
    dwell: float = _DWELL
    rounds: int = 0  # through all views
    patience: float = _PATIENCE
    is_lured: bool = False

    def advance(self, zoom: Zoom) -> None:
        looks, share = _PASS if self.has_size else _GLANCE
        if self.scan.looks < (looks if self.scan.searched > share else _MOST_LOOKS):
            return
        earlier, level = self.level, zoom.level if zoom.goal is None else zoom.goal
        is_last = level > zoom.narrowest - _STEP / 2
        if self.has_size:
            self.level = _STEP if self.passes and not (earlier or is_last) else 0.0
        else:
            self.level = self.roomy - 2 * _STEP if is_last else level + _STEP
        if self.passes and self.level <= earlier:  # a detector may be slow, and motors wear
            self.dwell, self.rounds = min(1.5 * self.dwell, _LONGEST_DWELL), self.rounds + 1
        if self.level != earlier:
            self.scan = Scan()
        self.scan.looks, self.passes = 0, self.passes + 1


class Gaze:
    def __init__(self, target: str) -> None:
        self.target, self._roomy, self._time = target, math.inf, math.nan
        self._search: _Search | None = None
        self._needed = -math.inf  # the level at which a search found it, less the log of its range

    @property
    def is_aside(self) -> bool:
        return self._search is not None and (self._search.scan.is_aside or self._search.is_lured)

    @property
    def is_in_vain(self) -> bool:
        return self._search is not None and self._search.rounds > 0

    def look(
        self, head: Head, seen: Sighting, image: Image, pixels: float, slop: float, now: float
    ) -> tuple[Floats, float, bool]:
        """Where to aim, at which level, and whether it needs all of that view.

        `slop` is the angle by which a head may be off its aim.
        """
        assert head.zoom
        slop += (_JERK * seen.speed + (seen.size or _USUAL_SIZE)) / seen.distance
        reach = _SIGMAS * np.abs(seen.doubt.diagonal()) ** 0.5 + slop
        roomy, passed = float(image.level_to_hold(*reach)) - _SPARE, np.nan_to_num(now - self._time)
        self._roomy, self._time = min(roomy, self._roomy + _SETTLING * passed), now
        level, least, most = self._roomy, 0.0, math.inf
        if seen.size:
            least = float(image.level_to_serve(seen.size, seen.distance, pixels))
            level = max(min(level, most := least + AMPLE), least)
        is_tight = head.zoom.level > self._roomy - _STEP
        if seen.is_found or (seen.is_found is None and max(level, head.zoom.widest) <= roomy):
            if self._search and self._search.passes:
                self._needed = head.zoom.level - math.log(seen.distance)
            self._search, needed = None, self._needed + math.log(seen.distance)
            return seen.centre, max(level, min(needed, most)), is_tight
        search = self._searching(bool(seen.size), roomy)
        # Its mount or the cue may be further off than is known, which the tracker can learn.
        if seen.stranger is not None and search.patience > 0:
            search.patience, search.is_lured = search.patience - passed, True
            return seen.stranger, head.zoom.goal or level, True
        search.is_lured, view = False, head.view * np.array([1.0, image.height / image.width])
        if head.zoom.has_arrived and (head.has_arrived or search.scan.looks):
            search.scan.advance(seen.doubt, view, head.drive, search.dwell, now)
        if seen.is_found is not None:
            search.advance(head.zoom)
        level = least + search.level if search.passes else level
        return seen.centre + search.scan.offset(view), level, is_tight

    def _searching(self, has_size: bool, roomy: float) -> _Search:
        """A search begins anew once much more is known of its target."""
        search = self._search
        if search is None or search.has_size != has_size or roomy > search.roomy + 1.5 * _STEP:
            search = self._search = _Search(roomy, has_size)
        search.roomy = min(search.roomy, roomy)
        return search
