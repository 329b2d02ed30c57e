"""Whether a camera is frozen: it repeats a frame while its head or its target is known to move."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from foa_ros.fleet.rays import Frame, Ray
from foa_ros.model.arrays import Floats
from foa_ros.tracking.state.track import Track

_MOVED = 5.0  # times the bearing noise
_VARIED = 5  # frames that differed, after which a camera is known not to repeat itself


class Repeats:
    """Exact programs and coarse pixels repeat too, so a run must also be unusually long."""

    def __init__(self) -> None:
        self.count, self.is_frozen = 0, False
        self._longest = self._varied = 0
        self._first: Ray | None = None  # of the frame that is repeated
        self._seen: tuple[Track, Floats] | None = None  # a target in it, and its motion then

    def take_blame(self) -> bool:
        """For a disagreement, if it used to vary and has stopped. Whether it is frozen."""
        self.is_frozen |= self._varied >= _VARIED and self.count > 2 * self._longest + _VARIED
        return self.is_frozen

    def vary(self) -> None:
        """A frame differs from the one before."""
        if self.count:
            self._longest = max(self._longest, 0 if self.is_frozen else self.count)
            self.count, self.is_frozen, self._seen = 0, False, None
        self._varied += 1

    def note(
        self, frame: Frame, last: Frame, tracks: Iterable[Track], varies: Callable[[str], bool]
    ) -> None:
        """A frame repeats the last. `varies` tells whether another camera's do not."""
        self.count += 1
        if self.count == 1:
            self._first, camera = last.rays[0], frame.camera
            own = (t for t in tracks if camera in t.rays and t.rays[camera].time == last.time)
            track = next((track for track in own if track.is_confirmed), None)
            self._seen = (track, track.newest.state[-1, 1:7]) if track else None
        elif (first := self._first) and not self.is_frozen and self.count > 2 * self._longest:
            has_turned = math.dist(frame.rays[0].direction, first.direction) > _MOVED * first.noise
            self.is_frozen = has_turned or self._has_target_moved(first, frame.time, varies)

    def _has_target_moved(self, first: Ray, time: float, varies: Callable[[str], bool]) -> bool:
        if self._seen is None:
            return False
        track, then = self._seen
        others = (r for c, r in track.rays.items() if varies(c))
        if not any(ray.time > (first.time + time) / 2 for ray in others):
            return False
        moved = math.hypot(*np.cross(then[3:] * (time - first.time), first.direction))
        if self._varied >= _VARIED and not self._longest:  # then any motion would have shown
            moved = max(moved, math.dist(track.newest.state[-1, 1:4], then[:3]))
        return moved > _MOVED * first.noise * math.dist(then[:3], first.origin)
