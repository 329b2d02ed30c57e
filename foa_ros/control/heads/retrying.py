"""Try a doubted head again from time to time: on a target, and then round it.

One that calibrates goes from target to target without a pause, since it learns from each.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from foa_ros.control.heads import pointing
from foa_ros.control.heads.head import Head
from foa_ros.model.camera_states import CALIBRATING, Condition

_PAUSE, _ON_TARGET, _AT_A_POINT = 4.0, 2.0, 0.8  # seconds
_LESSON = 6.0  # seconds
_POINTS_A_TRY, _POINTS = 3, 18
_LONGEST_TURN = 10.0  # seconds, for a head that does not arrive
_SPACING = 0.4  # of the points, as a share of the view
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


@dataclass
class _Try:
    due: float
    number: int = 0
    target: str = ''
    arrived: float = math.inf
    is_searching: bool = False


class Retries:
    def __init__(self) -> None:
        self._tries: dict[str, _Try] = {}

    def advance(self, doubts: Mapping[str, Condition], now: float) -> None:
        self._tries = {
            camera: self._tries.get(camera) or _Try(now + _pause(doubt))
            for camera, doubt in doubts.items()
        }

    def target_of(
        self,
        head: Head,
        doubt: Condition,
        choices: Callable[[], Sequence[str]],
        present: Collection[str],
        now: float,
    ) -> str:
        """What it tries now, if anything. `choices` gives the targets it can see, best first."""
        own = self._tries[head.mount.id]
        is_crooked = doubt.state in (CALIBRATING, 'disagreeing') and own.target in doubt.unseen
        own.is_searching |= doubt.state == 'blind' or is_crooked
        length = _LESSON if doubt.state == CALIBRATING else _ON_TARGET
        length = _ON_TARGET + _POINTS_A_TRY * _AT_A_POINT if own.is_searching else length
        if own.target and (own.target not in present or now > own.arrived + length):
            own.due, own.number, own.target = now + _pause(doubt), own.number + 1, ''
            own.is_searching = False
        elif own.target and (head.has_arrived or now > own.due + _LONGEST_TURN):
            own.arrived = min(own.arrived, now)
        elif not own.target and now >= own.due:
            # Two take turns, since one target may be hidden from a camera that is well.
            names = [name for name in choices() if doubt.cause or name in doubt.unseen][:2]
            own.target, own.arrived = names[own.number % len(names)] if names else '', math.inf
            own.due = now + _PAUSE * (not names)
        return own.target

    def aside(
        self, head: Head, offset: list[float], sighted: list[float] | None, now: float
    ) -> list[float] | None:
        """A crooked head finds nothing either, so it searches on a spiral round the target.

        It stays on what it has `sighted` there, so that the tracker can learn its mount.
        """
        own = self._tries.get(head.mount.id)
        if not (own and own.target and own.is_searching):
            return None
        if (waited := now - own.arrived - _ON_TARGET) < 0:
            return None
        if sighted and now < own.due + 2 * _LONGEST_TURN:
            own.arrived = now - _ON_TARGET
            return sighted
        point = 1 + (own.number * _POINTS_A_TRY + int(waited / _AT_A_POINT)) % _POINTS
        radius, turn = _SPACING * head.view * math.sqrt(point), point * _GOLDEN_ANGLE
        pan, tilt = pointing.angles_of(offset, head.pose)
        pan += radius * math.cos(turn) / max(math.cos(tilt), 0.1)
        tilt += radius * math.sin(turn)
        return [math.cos(tilt) * math.cos(pan), math.cos(tilt) * math.sin(pan), math.sin(tilt)]


def _pause(doubt: Condition) -> float:
    return 0.0 if doubt.state == CALIBRATING else _PAUSE
