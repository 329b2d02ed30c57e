"""Whether a camera's images belong to its joints: when its head jerks, its rays must not.

A head that follows its own rays bears out any error in them, so two cameras whose streams are
swapped, or one with a wrong sign, may agree on a wrong place. This test needs no other camera.
"""

import math
from collections import deque
from collections.abc import Sequence
from itertools import product

from foa_ros.fleet.rays import Frame, Vector

_JERK = 10.0  # times the noise of a ray, of which three in a row bend by 3.5
_SWERVE = 1.0  # rad/s² of a near target's own bearing, which its head may follow
_LONGEST_GAP, _MOST_RAYS = 0.25, 3  # beyond which rays cannot be followed from frame to frame
_LEAP = 1 / 6  # of the view: while the head is calm, a ray that leaps so far is clutter
_CLEAN, _CALM_KEPT = 0.03, 100  # share of such leaps up to which rays can be followed at all
_TOO_MANY, _FORGIVEN = 3.5, 30.0  # jerks, of which one false ray makes three; and seconds after


class Steadiness:
    def __init__(self) -> None:
        self._frames: deque[Frame] = deque(maxlen=3)
        self._jerks, self._jerked, self._calm, self._leaps = 0.0, -math.inf, 0, 1.0

    def is_off(self, now: float) -> bool:
        return self._jerks >= _TOO_MANY and now - self._jerked < _FORGIVEN

    def note(self, frame: Frame) -> None:
        frames = self._frames
        if not (frame.view and 0 < len(frame.rays) <= _MOST_RAYS):
            return
        if frames and not 0 < frame.time - frames[-1].time <= _LONGEST_GAP:
            frames.clear()
        frames.append(frame)
        if len(frames) < 3 or len({len(frame.rays) for frame in frames}) > 1:
            return
        before, after = frames[1].time - frames[0].time, frame.time - frames[1].time
        pace, axes = after / before, [f.view.axes[:3] for f in frames if f.view]
        if math.dist(*axes[:2]) + math.dist(*axes[1:]) > frame.view.width / 2:
            return  # it may see other targets now
        head = _bend(axes, pace)
        rays = min(
            _bend([r.direction for r in own], pace) for own in product(*(f.rays for f in frames))
        )
        noise = _JERK * max(f.rays[0].noise for f in frames) * max(pace, 1.0)
        least = max(noise, _SWERVE * after * (before + after) / 2)
        if head <= least / 2:
            self._calm = min(self._calm + 1, _CALM_KEPT)
            self._leaps += ((rays > _LEAP * frame.view.width) - self._leaps) / (self._calm + 0.5)
            self._jerks *= 1 - (not self.is_off(frame.time)) / _CALM_KEPT
        elif rays < head / 3:
            self._jerks = max(self._jerks - 1, 0)
        elif rays > max(head / 2, least) and (self._leaps < _CLEAN or self.is_off(frame.time)):
            self._jerks, self._jerked = min(self._jerks + 1, 2 * _TOO_MANY), frame.time


def _bend(ways: Sequence[Vector], pace: float) -> float:
    """How far the last of three directions is from where the first two lead."""
    first, second, third = ways
    return math.hypot(*(third[k] - second[k] - pace * (second[k] - first[k]) for k in range(3)))
