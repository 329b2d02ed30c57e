"""Whether a camera is frozen: it repeats one frame while its head or its target is known to move."""

import math
from collections.abc import Collection, Iterable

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

    @property
    def is_suspect(self) -> bool:
        """It used to vary, so if it now disagrees with others, this is why."""
        return self._varied >= _VARIED and self.count > 2 * self._longest + _VARIED

    def note(self, frame: Frame, tracks: Iterable[Track], repeating: Collection[str]) -> None:
        if not (frame.is_repeat and frame.rays and (first := self._first)):
            self._longest = max(self._longest, 0 if self.is_frozen else self.count)
            self.count, self.is_frozen, self._varied = 0, False, self._varied + 1
            self._first, self._seen = frame.rays[0] if frame.rays else None, None
            return
        self.count += 1
        if self.count == 1:
            own = (t for t in tracks if t.rays.get(frame.camera, frame).time == first.time)
            track = next((t for t in own if t.is_confirmed and frame.camera in t.rays), None)
            self._seen = track and (track, track.newest.state[-1, 1:7])
        elif not self.is_frozen and self.count > 2 * self._longest:
            has_turned = math.dist(frame.rays[0].direction, first.direction) > _MOVED * first.noise
            self.is_frozen = has_turned or self._has_target_moved(first, frame.time, repeating)

    def _has_target_moved(self, first: Ray, time: float, repeating: Collection[str]) -> bool:
        if self._seen is None:
            return False
        track, then = self._seen
        others = (r for c, r in track.rays.items() if c != first.camera and c not in repeating)
        if not any(ray.time > (first.time + time) / 2 for ray in others):
            return False
        way = np.cross(then[3:] * (time - first.time), first.direction)
        if self._varied >= _VARIED and not self._longest:  # then any motion would have shown
            way = track.newest.state[-1, 1:4] - then[:3]
        return math.hypot(*way) > _MOVED * first.noise * math.dist(then[:3], first.origin)
