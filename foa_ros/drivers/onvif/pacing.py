"""When a goal is worth a move: if it is new, or if the head is not where the last move left it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from foa_ros.model.site import Mount

_ZOOM_DEAD_ZONE = 0.0005
_JITTER, _ZOOM_JITTER = math.radians(0.1), 0.005  # of a head that stands
_MISS, _ZOOM_MISS = math.radians(1.0), 0.05  # by which a sound head may stop off its goal
_STILL_SECONDS = 0.5


class Pose(NamedTuple):
    """Joint positions and a generic zoom. None is not asked for, or not reported."""

    pan: float | None
    tilt: float | None
    zoom: float | None


class Pacing:
    """Whoever still wants a goal repeats it. So a head that was let go is never fetched back.

    Attributes:
        misses: How often in a row the head has come to rest far from its goal.
    """

    def __init__(self, mount: Mount) -> None:
        onvif = mount.onvif
        assert onvif
        self._dead_zone = onvif.dead_zone, onvif.dead_zone, _ZOOM_DEAD_ZONE
        self._jitter = *(max(_JITTER, 1.5 * step) for step in onvif.step), _ZOOM_JITTER
        self._miss = *(_MISS + step for step in onvif.step), _ZOOM_MISS
        self._delay = (mount.latency or 0.0) + onvif.report_delay
        self._sent: Pose | None = None
        self._stands: tuple[Pose, float] | None = None  # where, and since when
        self._rest: Pose | None = None  # where it first stood after the last move
        self._sent_at, self._is_still, self.misses = -math.inf, False, 0

    def see(self, pose: Pose, time: float) -> None:
        if self._stands is None or _differ(pose, self._stands[0], self._jitter):
            self._stands = pose, time
        self._is_still = time - max(self._stands[1], self._sent_at + self._delay) >= _STILL_SECONDS
        if self._is_still and self._sent:
            is_far = _differ(pose, self._sent, self._miss)
            self.misses = self.misses + (self._rest is None) if is_far else 0
            self._rest = self._rest or pose

    def is_due(self, goal: Pose) -> bool:
        """For a goal that has just been heard."""
        if (sent := self._sent) is None or _differ(goal, sent, self._dead_zone):
            return True
        if any(new is not None and old is None for new, old in zip(goal, sent, strict=True)):
            return True
        if not (self._is_still and self._stands and self._rest):
            return False
        # Only what is asked for counts: someone else may work the zoom.
        here = [None if g is None else h for g, h in zip(goal, self._stands[0], strict=True)]
        return _differ(here, sent, self._miss) or _differ(here, self._rest, self._jitter)

    def sent(self, goal: Pose, time: float) -> None:
        self._sent, self._sent_at, self._rest, self._is_still = goal, time, None, False


def _differ(
    one: Sequence[float | None], other: Sequence[float | None], by: Sequence[float]
) -> bool:
    # A pan of 180° may be reported as -180°, and no zoom is near a whole turn.
    return any(
        a is not None and b is not None and abs(math.remainder(a - b, math.tau)) > most
        for a, b, most in zip(one, other, by, strict=True)
    )
