"""One camera as a head: goals in, stamped readings out. Each call lasts as long as the camera's."""

import math
from collections import deque
from collections.abc import Callable
from statistics import median
from typing import NamedTuple

from foa_ros.drivers.onvif.axes import Axes, clipped
from foa_ros.drivers.onvif.camera import Camera
from foa_ros.drivers.onvif.errors import FaultError
from foa_ros.drivers.onvif.optics import Optics
from foa_ros.drivers.onvif.pacing import Pacing, Pose
from foa_ros.drivers.onvif.ptz import Status
from foa_ros.model.observations import Intrinsics
from foa_ros.model.site import Mount, Span

_REMEMBERED = 15  # replies, for their usual time
_CLIPPED = math.radians(0.1)  # less is only rounding
_LATE, _LATE_SECONDS = 3.0, 0.1  # times the usual, and at least


class Reading(NamedTuple):
    time: float  # by `time.monotonic`
    positions: Span  # of the joints: to the left, and up
    lens: Intrinsics | None


class Head:
    """It outlasts its connections. `warn` takes a kind of trouble, and its text.

    Attributes:
        reply_seconds: The usual time of a request for the position.
        moves: How many it has been sent, answered or not.
    """

    def __init__(self, mount: Mount, camera: Camera, warn: Callable[[str, str], None]) -> None:
        assert mount.onvif
        self._mount, self._onvif, self._camera, self._warn = mount, mount.onvif, camera, warn
        self._pacing, self._pose = Pacing(mount), Pose(None, None, None)
        self._replies: deque[float] = deque(maxlen=_REMEMBERED)
        self._first_zoom: float | None = None
        self.assumptions: list[str] = []
        self.reply_seconds, self.moves = 0.0, 0

    def connect(self) -> None:
        """Before any other call, and after a failure: a reboot may have changed anything."""
        profile = self._camera.profile()
        ptz = self._camera.ptz(profile)
        axes, status = Axes(self._mount, ptz), ptz.status()
        self._ptz, self._axes, self.assumptions = ptz, axes, axes.assumptions
        self._first_zoom = status.zoom if self._first_zoom is None else self._first_zoom
        self._optics = Optics(self._mount, profile.image_size, ptz.zoom_range, self._first_zoom)

    def read(self) -> Reading | None:
        """None if the reply was so late that the time of the position is in doubt."""
        status, before = self._ptz.status(), self._pose
        positions, middle = self._axes.positions(status), (status.asked + status.answered) / 2
        self._pose = Pose(*positions, status.zoom)
        self._pacing.see(self._pose, middle)
        lens, warning = self._optics.lens_at(status.zoom)
        if warning:
            self._warn('lens', warning)
        # A position that has not changed was true all the while.
        if self._is_late(status) and self._pose != before:
            self._warn('late', 'a position came too late to be stamped, and was dropped')
            return None
        return Reading(middle - self._onvif.report_delay, self._axes.as_commanded(*positions), lens)

    def steer(self, aim: Span | None, view: float | None, now: float) -> None:
        """After a `read`. All three axes are sent, and what is not asked for stays as it is."""
        pan, tilt = self._axes.reachable(*aim) if aim else (None, None)
        goal = Pose(pan, tilt, None if view is None else self._optics.zoom_for(view))
        self._tell_of_clipping(aim, view, goal)
        if goal == (None, None, None) or not self._pacing.is_due(goal):
            return
        if self._pacing.misses > 1:
            self._warn('miss', 'it does not reach its goals, or does not report its true position')
        try:
            self._move(goal)
        except FaultError as error:  # it is still there, and its position still counts
            self._warn('move', str(error))
        self._pacing.sent(goal, now)

    def halt(self) -> None:
        """A head that we never moved is left alone."""
        try:
            if self.moves:
                self._ptz.stop()
        except FaultError:
            self.read()
            self._move(Pose(None, None, None))

    def _tell_of_clipping(self, aim: Span | None, view: float | None, goal: Pose) -> None:
        for name, wanted, sent in zip(('pan', 'tilt'), aim or (), goal, strict=False):
            if sent is not None and abs(math.remainder(wanted - sent, math.tau)) > _CLIPPED:
                advice = f'{name}_limits_deg must state how far it turns'
                self._warn(name, f'a {name} is out of its reach, and was clipped: {advice}')
        if view and goal.zoom is not None and not self._optics.gives(view, goal.zoom):
            advice = "zoom_deg must lie within zoom_table_deg and the camera's own limits"
            self._warn('view', f'a view is out of its reach, and was clipped: {advice}')

    def _move(self, goal: Pose) -> None:
        pan, tilt, zoom = (h if g is None else g for g, h in zip(goal, self._pose, strict=True))
        assert pan is not None
        assert tilt is not None
        zooms = self._ptz.zoom_range
        zoom = clipped(zoom, zooms) if zooms and zoom is not None else None
        self.moves += 1
        self._ptz.move(*self._axes.numbers(pan, tilt), zoom, self._axes.space)

    def _is_late(self, status: Status) -> bool:
        usual, seconds = self.reply_seconds or math.inf, status.answered - status.asked
        self._replies.append(seconds)
        self.reply_seconds = median(self._replies)
        return seconds > max(_LATE * usual, _LATE_SECONDS)
