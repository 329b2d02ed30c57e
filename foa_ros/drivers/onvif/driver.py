"""A thread for each camera, so that none waits for another."""

import math
from collections import deque
from collections.abc import Collection, Iterable
from statistics import median
from threading import Event, Thread
from time import monotonic
from typing import Any, NamedTuple

from foa_ros.drivers.onvif.camera import Camera
from foa_ros.drivers.onvif.errors import CameraError, LoginError
from foa_ros.drivers.onvif.head import Head, Reading
from foa_ros.model.site import Mount
from foa_ros.model.zoom import check_goal

STARTING = 'not reached yet'
_GOAL_SECONDS = 10.0  # for which a goal holds without being repeated
_WARNING_SECONDS = 2.0  # for which a passing trouble is told
_SILENT_SECONDS, _SLOW = 0.5, 1.25  # beyond its period, and times its period
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 1.0
_LONGEST_AFTER_REFUSAL = 60.0  # cameras lock a user out after some wrong passwords
_STOP_SECONDS = 4.5  # `ros2 launch` grows impatient after 5


class _Wish(NamedTuple):
    value: Any
    heard: float

    def at(self, now: float) -> Any:
        return self.value if now - self.heard < _GOAL_SECONDS else None


class Driver:
    """Polls a camera, and sends it the newest goal between polls. Only `wait_for_halt` waits.

    Its requests go one after the other, so no move can overtake a newer one, or the last stop.
    Raises a ValueError if the password is not in the environment.

    Attributes:
        readings: For the caller to take from the left.
        failures: How often the connection was lost, or could not be made.
    """

    def __init__(self, mount: Mount) -> None:
        assert mount.onvif
        self.mount, self._period = mount, 1 / mount.onvif.poll_rate
        self._camera = Camera(mount.onvif)
        self.head = Head(mount, self._camera, self._warn)
        self.readings: deque[Reading] = deque(maxlen=100)
        self._aim = self._view = _Wish(None, -math.inf)
        self._served = self._aim, self._view
        self._wake, self._stopping = Event(), Event()
        self._trouble, self._read_at, self.failures = STARTING, -math.inf, 0
        self._passing: dict[str, tuple[str, float]] = {}  # by kind: the text, and when
        self._gaps = deque([self._period], maxlen=9)  # between polls
        self._thread = Thread(target=self._work, name=f'onvif {mount.id}', daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._wake.set()

    def wait_for_halt(self, deadline: float) -> str:
        """After `stop`. Says why a head that we moved may still turn, if it may."""
        if not self.head.moves:
            return ''
        self._thread.join(max(deadline - monotonic(), 0.0))
        return 'it is slow to answer' if self._thread.is_alive() else self._trouble

    def aim(self, pan: float, tilt: float) -> None:
        """Joint positions. Repeat them, and a head that has gone astray is sent them again."""
        self._aim = _Wish((pan, tilt), monotonic())
        self._wake.set()

    def zoom(self, view: float) -> None:
        check_goal(self.mount.id, self.mount.zoom, view)
        self._view = _Wish(view, monotonic())
        self._wake.set()

    def warnings(self) -> list[str]:
        """No text holds a figure that changes, so a change of text is news."""
        if trouble := self._trouble:
            return [trouble]
        now, usual = monotonic(), median(self._gaps.copy())
        texts = [t for t, when in self._passing.copy().values() if now - when < _WARNING_SECONDS]
        if usual > _SLOW * self._period or now - self._read_at > self._period + _SILENT_SECONDS:
            texts.append('it answers too slowly for its poll_rate')
        return texts

    def _warn(self, kind: str, text: str) -> None:
        self._passing[kind] = text, monotonic() + self._period

    def _work(self) -> None:
        pause = 0.0
        while not self._stopping.wait(pause):
            began = monotonic()
            try:
                self.head.connect()
                self._serve()
            except Exception as error:  # noqa: BLE001 - whatever a camera sends, it is tried again
                self._trouble, self.failures = self._words(error), self.failures + 1
                self._warn('lost', self._trouble)
                self._camera.close()
                if isinstance(error, LoginError):
                    pause = min(2 * max(pause, _LONGEST_PAUSE), _LONGEST_AFTER_REFUSAL)
                else:
                    pause = _FIRST_PAUSE if self._read_at > began else 2 * pause
                    pause = min(max(pause, _FIRST_PAUSE), _LONGEST_PAUSE)
        try:
            self.head.halt()
            self._trouble = ''
        except Exception as error:  # noqa: BLE001
            self._trouble = self._words(error)
        self._camera.close()

    def _serve(self) -> None:
        """A poll that is due and a goal take turns, however slow the camera is."""
        due = monotonic()
        while not self._stopping.is_set():
            if monotonic() >= due:
                if reading := self.head.read():
                    self.readings.append(reading)
                if not self._trouble:
                    self._gaps.append(monotonic() - self._read_at)
                self._read_at, self._trouble = monotonic(), ''
                due = max(due + self._period, self._read_at)
            self._wake.clear()
            if self._stopping.is_set():
                return
            if (wishes := (self._aim, self._view)) != self._served:
                now = monotonic()
                self.head.steer(wishes[0].at(now), wishes[1].at(now), now)
                self._served = wishes
            self._wake.wait(due - monotonic())

    def _words(self, error: Exception) -> str:
        if isinstance(error, CameraError):
            return str(error)
        return (
            f'its reply could not be used: {type(error).__name__}: {self._camera.safe(str(error))}'
        )


def drivers_of(mounts: Iterable[Mount]) -> dict[str, Driver]:
    """For those with `onvif`, and not yet started. A ValueError names one that cannot be driven."""
    drivers: dict[str, Driver] = {}
    for mount in mounts:
        if not mount.onvif:
            continue
        for other, driver in drivers.items():
            if driver.mount.onvif and mount.onvif.may_be(driver.mount.onvif):
                raise ValueError(
                    f'cameras {other!r} and {mount.id!r} have the same url, and would fight over '
                    'one head; if the device has several, give each entry its own `profile`'
                )
        try:
            drivers[mount.id] = Driver(mount)
        except ValueError as error:
            raise ValueError(f'camera {mount.id!r}: {error}') from None
    return drivers


def stop_all(drivers: Collection[Driver]) -> dict[str, str]:
    """Halt all heads at once. Returns the cameras that may not have heard, with the cause."""
    deadline = monotonic() + _STOP_SECONDS
    for driver in drivers:
        driver.stop()
    causes = {driver.mount.id: driver.wait_for_halt(deadline) for driver in drivers}
    return {camera: cause for camera, cause in causes.items() if cause}
