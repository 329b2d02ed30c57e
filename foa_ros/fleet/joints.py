"""A driver's joint positions through time, as pan and tilt, and back."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Sequence

from foa_ros.fleet.series import Series
from foa_ros.fleet.transit import Transit
from foa_ros.model.observations import JointPositions
from foa_ros.model.site import Joints, Mount, Span

MAX_POSITION = 1e9
_SILENCE = 3.0  # seconds for which messages about other joints are no fault
_ROUNDING = math.radians(1) / math.sqrt(12)
_STREAM = 3  # reports in a row


def driver_positions(joints: Joints, angles: Span) -> list[float]:
    return [s * a + o for s, a, o in zip(joints.signs, angles, joints.offsets, strict=True)]


def base_angles(joints: Joints, positions: Sequence[float]) -> Span:
    (pan, tilt), signs, offsets = positions, joints.signs, joints.offsets
    return signs[0] * (pan - offsets[0]), signs[1] * (tilt - offsets[1])


def own_positions(joints: Joints, report: JointPositions) -> list[float] | None:
    """None for a message about other joints, as on a topic that a whole robot shares."""
    names = list(report.names or (joints.names if len(report.positions) == 2 else ()))
    if not set(joints.names) & set(names):
        return None
    positions = []
    for name in joints.names:
        if name not in names[: len(report.positions)]:
            raise ValueError(f'no position of the joint {name!r}')
        if not abs(position := report.positions[names.index(name)]) <= MAX_POSITION:
            raise ValueError(f'the joint {name!r} at {position}')
        positions.append(position)
    return positions


def unknown_joints(joints: Joints, report: JointPositions) -> str:
    heard = ', '.join(map(repr, report.names[:6])) or 'no joints'
    return f'{heard}, not {" and ".join(map(repr, joints.names))}'


class JointLog:
    """One head's reports. They stay in the driver's own terms, and so outlive a new site."""

    def __init__(self, now: float) -> None:
        self.last: tuple[float, list[float]] | None = None  # when, and as reported
        self.path = Series()  # without jumps of a whole turn
        self.transit = Transit()
        self._recent: deque[tuple[float, list[float]]] = deque(maxlen=_STREAM)
        self._is_latched = self._repeats = False
        self._heard, self._moves, self._is_whole = now, 0, True
        self._other: tuple[float, JointPositions] | None = None  # about other joints, since then

    @property
    def rounding(self) -> float:
        """The noise of a head that has moved a few times, and only ever reported whole degrees."""
        return _ROUNDING if self._moves >= 3 and self._is_whole else 0.0

    @property
    def stands(self) -> bool:
        """A latched report holds until the next, unless it was one of a stream."""
        return self._is_latched and not self._is_stream

    def is_silent(self, now: float, timeout: float) -> bool:
        """Whether a stream of reports has stopped."""
        if (waited := now - self._heard) <= timeout or not self._is_stream:
            return False
        return waited > 1.5 * (self._recent[-1][0] - self._recent[0][0])

    @property
    def _is_stream(self) -> bool:
        """A driver that reports only changes never repeats itself, and ends as the head brakes."""
        if len(self._recent) < _STREAM:
            return False
        (start, first), (_, second), (end, last) = self._recent
        is_braking = math.dist(second, last) < 0.7 * math.dist(first, second)
        return end - start <= _SILENCE and (self._repeats or not is_braking)

    def add(self, time: float, positions: list[float], now: float, is_latched: bool) -> None:
        if self.last and positions == self.last[1]:
            self._repeats = True
        else:
            self._moves += 1
            self._is_whole = self._is_whole and all(
                abs(math.remainder(math.degrees(p), 1.0)) < 1e-4 for p in positions
            )
        self.last, self._is_latched = (time, positions), is_latched
        self._recent.append(self.last)
        self._heard, self._other = now, None

    def remember(self, keep: float, mount: Mount) -> None:
        assert self.last
        time, (pan, tilt) = self.last
        turns = round((self.path.rows[-1][0] - pan) / math.tau) if self.path.rows else 0
        self.path.add(time, (pan + math.tau * turns, tilt), keep)
        self.transit.follow(self.path, mount, keep)

    def at(self, time: float) -> tuple[Sequence[float], float | None]:
        """The positions, and how far off they may be while the head moves."""
        if time > self.path.times[-1] and self.transit.path is None and self.stands:
            return self.path.rows[-1], None
        positions, doubts = self.path.at(time)
        if self.transit.path is not None:
            return self.transit.at(time, positions)
        return positions, None if doubts is None else math.hypot(*doubts)

    def darting(self, time: float, mount: Mount) -> float:
        """The doubt of a head that may make each small step at once, and rest until the next.

        Its reports are then those of a smooth motion, and so cannot show it.
        """
        times, rows = self.path.times, self.path.rows
        if not (mount.max_acceleration and 0 < (after := bisect_left(times, time)) < len(times)):
            return 0.0
        gap, step = times[after] - times[after - 1], math.dist(rows[after - 1], rows[after])
        leverage = (share := (times[after] - time) / gap) * (1 - share)
        by_motor = max(mount.max_acceleration) * gap**2 * leverage / 2
        return min(by_motor, step * math.sqrt(leverage))

    def pass_over(self, report: JointPositions, now: float) -> None:
        self._other = now, report

    def take_complaint(self, joints: Joints, now: float) -> str:
        """A topic may be shared, so it is a fault only if the head's own joints stay away."""
        if self._other is None or (self._other[0] if self.last else now) - self._heard <= _SILENCE:
            return ''
        advice = (
            'has its driver stopped?' if self.last else 'set pan_joint and tilt_joint in the site'
        )
        (_, report), self._other = self._other, None
        return f'{unknown_joints(joints, report)}; {advice}'
