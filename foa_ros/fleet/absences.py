"""Robots come and go. One that has sent nothing for long is away, which is no fault."""

from collections.abc import Iterable

AWAY_AFTER = 30.0  # seconds
_WAKING = 2.0  # seconds by which a returning robot's other input may come before its pose


class Absences:
    def __init__(self) -> None:
        self.away: set[str] = set()
        self._heard: dict[str, float] = {}  # the last input of any kind
        self._woke: dict[str, float] = {}  # the first of one that is away

    def hear(self, camera: str, time: float) -> None:
        """Any input, with or without a pose."""
        if camera in self._heard and time <= self._heard[camera]:
            return
        if camera not in self.away or time - self._woke.setdefault(camera, time) > _WAKING:
            self._heard[camera] = time

    def advance(self, missing: Iterable[str], now: float, timeout: float) -> None:
        """`missing` have no pose. With any `timeout`, each is a warning before it is away."""
        since = now - max(AWAY_AFTER, 2 * timeout)
        self.away = {camera for camera in missing if self._heard.setdefault(camera, now) < since}
        self._woke = {camera: time for camera, time in self._woke.items() if camera in self.away}
