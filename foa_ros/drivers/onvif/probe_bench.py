"""Send a camera somewhere and watch it go, for `foa probe`."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from foa_ros.drivers.onvif.axes import Axes, clipped
from foa_ros.drivers.onvif.errors import CameraError
from foa_ros.drivers.onvif.ptz import Ptz
from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import wrapped

_PERIOD = 0.02  # seconds between two requests, at least
_REST, _PATIENCE, _LONGEST = 0.6, 5.0, 180.0  # seconds: at the goal, short of it, and in all
# For pan, tilt and zoom: what counts as standing, and as being at the goal.
STILL = np.array([math.radians(0.25), math.radians(0.25), 0.002])
NEAR = np.array([math.radians(2.5), math.radians(2.5), 0.05])


class Clock(NamedTuple):
    now: Callable[[], float] = time.monotonic
    sleep: Callable[[float], object] = time.sleep


class Trace(NamedTuple):
    """A pose is pan and tilt in radians, and the generic zoom."""

    times: Floats  # since the goal was sent
    doubts: Floats  # of those times: half of each request's
    moved: Floats  # for each time, the pose less that at the start


def apart(poses: Floats, others: Floats) -> Floats:
    """The shorter way round. No zoom is near half a turn."""
    return wrapped(poses - others)


class Bench:
    """It sends all three axes each time, and the zoom only if the camera also reports it.

    Attributes:
        poses: All that it has read. The first is where the camera was found.
    """

    def __init__(self, ptz: Ptz, axes: Axes, clock: Clock) -> None:
        self._ptz, self._axes, self._clock = ptz, axes, clock
        self.zooms = ptz.zoom_range if ptz.status().zoom is not None else None
        self.poses: list[Floats] = []
        self._read()

    def send(self, pose: Floats) -> None:
        pan, tilt, zoom = pose.tolist()
        numbers = self._axes.numbers(*self._axes.reachable(pan, tilt))
        self._ptz.move(*numbers, self.zooms and clipped(zoom, self.zooms), self._axes.space)

    def watch(self, goal: Floats, is_over: Callable[[float, Floats], bool]) -> Trace:
        """`is_over` takes the seconds since the goal was sent, and the pose."""
        start, sent, rows = self.poses[-1], self._clock.now(), []
        self.send(goal)
        while True:
            asked = self._clock.now() - sent
            pose, answered = self._read(), self._clock.now() - sent
            rows.append([(asked + answered) / 2, (answered - asked) / 2, *apart(pose, start)])
            if is_over(answered, pose):
                table = np.array(rows)
                return Trace(table[:, 0], table[:, 1], table[:, 2:])
            if answered > _LONGEST:
                raise CameraError(f'it has not come to rest in {_LONGEST:g} s')
            self._clock.sleep(max(asked + _PERIOD - answered, 0.0))

    def settle(self, goal: Floats) -> Trace:
        """Until it stands, wherever that is."""
        since, stands = 0.0, self.poses[-1]

        def is_over(seconds: float, pose: Floats) -> bool:
            nonlocal since, stands
            if (np.abs(apart(pose, stands)) > STILL).any():
                since, stands = seconds, pose
            is_near = (np.abs(apart(pose, goal)) <= NEAR).all()
            return seconds - since > (_REST if is_near else _PATIENCE)

        return self.watch(goal, is_over)

    def go(self, goal: Floats) -> Trace:
        """The head must arrive. The lens need not, since a camera can serve without it."""
        trace = self.settle(goal)
        missed = np.abs(apart(self.poses[-1], goal))
        for joint, name in enumerate(['pan', 'tilt']):
            if missed[joint] <= NEAR[joint]:
                continue
            if np.abs(trace.moved[:, joint]).max() <= STILL[joint]:
                raise CameraError(
                    f'it takes a move, and its {name} stays the same: the position is not the '
                    'true one, or something else holds the head, such as a tour or a lock'
                )
            raise CameraError(
                f'its {name} stops {math.degrees(missed[joint]):.1f}° from the goal: it counts '
                'goals and positions differently, or its range is smaller than it says'
            )
        return trace

    def _read(self) -> Floats:
        status = self._ptz.status()
        self.poses.append(np.array([*self._axes.positions(status), status.zoom or 0.0]))
        return self.poses[-1]
