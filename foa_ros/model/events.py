"""What has happened, as the loop tells it."""

import math
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timezone
from typing import Any

from foa_ros.model.camera_states import AWAY, HELD, OK

APPEARED, LOST, RENAMED, ENTERED, LEFT = 'appeared', 'lost', 'renamed', 'entered', 'left'
CAMERA, ORDER = 'camera', 'order'
_CALENDAR = 1e9  # seconds; an earlier time is a simulator's, or counts from a boot
_DIGITS = {'x': 3, 'y': 3, 'z': 3, 'error': 3, 'latitude': 8, 'longitude': 8, 'height': 3}


@dataclass(frozen=True)
class Event:
    """[Something that has happened](events.md). What does not apply is empty, or None.

    Attributes:
        time: In seconds, by the clock of `step`.
        kind: `appeared`, `lost`, `renamed`, `entered`, `left`, `camera` or `order`.
        message: All of it, in plain words.
        target: Its name.
        zone: The one that it entered or left.
        camera: Its id.
        state: The camera's new [state](cameras.md), or `away`.
        earlier: The camera's state before, or the target's name.
        order: Which was given: `priority`, `look_at` or `hold`.
        given: Its value or point, as text, by which to know one's own answer.
        followed: Whether it could be. If not, the message says why.
        position: x, y and z of the target, the camera or the point to look at.
        error: The RMS distance of a target's position from the truth.
        latitude: Of the position, in degrees, on a site with an `origin`.
        longitude: The same.
        height: The same, in metres.
    """

    time: float
    kind: str
    message: str
    target: str = ''
    zone: str = ''
    camera: str = ''
    state: str = ''
    earlier: str = ''
    order: str = ''
    given: str = ''
    followed: bool | None = None
    position: tuple[float, ...] | None = None
    error: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    height: float | None = None

    @property
    def is_warning(self) -> bool:
        return self.followed is False or self.state not in ('', OK, HELD, AWAY)

    def record(self) -> dict[str, Any]:
        """What applies, flat, as in a line of the log."""
        own: dict[str, Any] = {'time': round(self.time, 3)}
        with suppress(ValueError, OverflowError):
            if self.time > _CALENDAR:
                moment = datetime.fromtimestamp(self.time, timezone.utc)
                own['utc'] = moment.isoformat(timespec='milliseconds').replace('+00:00', 'Z')
        values = vars(self) | dict(zip('xyz', self.position or (), strict=False))
        for key, value in values.items():
            if key in ('time', 'position') or value is None or value == '':
                continue
            if key not in _DIGITS:
                own[key] = value
            elif math.isfinite(value):  # JSON has no other
                own[key] = round(value, _DIGITS[key])
        return own
