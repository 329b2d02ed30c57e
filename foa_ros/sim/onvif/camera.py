"""A simulated ONVIF camera: motors, services and faults behind one URL."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, repeat
from threading import Event, Lock
from typing import Any, NamedTuple
from urllib.parse import urlsplit
from xml.etree.ElementTree import Element

from foa_ros.model.site import Mount, Span
from foa_ros.sim.onvif.access import Access, ChallengeError
from foa_ros.sim.onvif.descriptions import PROFILE
from foa_ros.sim.onvif.envelopes import FaultError, envelope, parser_is_there, read_request
from foa_ros.sim.onvif.quirks import Quirks
from foa_ros.sim.onvif.server import Reply, Server
from foa_ros.sim.onvif.services import OPEN, Services
from foa_ros.sim.onvif.unit import Scales, Unit
from foa_ros.sim.settings import SimSettings

_LOGGED = 2000  # calls
_DRIP = 0.1  # seconds from one byte to the next
_HUGE = 1000  # megabytes
# Each stands for ten of the one before.
_ENTITIES = '<!DOCTYPE Envelope [<!ENTITY e0 "ha">{}]>'.format(
    ''.join(f'<!ENTITY e{k + 1} "{f"&e{k};" * 10}">' for k in range(6))
)


class Call(NamedTuple):
    time: float
    operation: str  # empty if the request could not be read
    credentials: tuple[str, ...]  # those that came with it: `digest`, `token`
    fault: str  # the innermost subcode, `401`, or nothing
    content: Element | None


class SimulatedCamera:
    """It serves from the start, until `close` or the end of a `with`.

    The `mount` is its truth: limits, speeds, latency and zoom. `settings` fill in what that does
    not state. Port 0 takes a free one. The motors run by `clock`, and so does the date, unless
    there is a `calendar`. `sleep` spends the seconds of the quirk `delay`.
    """

    def __init__(
        self,
        mount: Mount,
        quirks: Quirks | None = None,
        *,
        user: str = 'admin',
        password: str = '',
        url: str = 'http://127.0.0.1:0/onvif/device_service',
        profile: str = PROFILE,
        clock: Callable[[], float] = time.time,
        calendar: Callable[[], float] | None = None,
        sleep: Callable[[float], object] | None = None,
        settings: SimSettings | None = None,
        scales: Scales | None = None,
    ) -> None:
        parser_is_there()
        settings, parts = settings or SimSettings(), urlsplit(url)
        if parts.scheme != 'http':
            raise ValueError(f'a simulated camera speaks http, not {parts.scheme!r}')
        self.unit = Unit(mount, quirks or Quirks(), settings, scales or Scales())
        self.calls: deque[Call] = deque(maxlen=_LOGGED)
        self._login, self._access = (user, password), Access(user, password)
        self._clock, self._calendar, self._sleep = clock, calendar or clock, sleep
        self._lock, self._is_down = Lock(), Event()
        host, port = parts.hostname or '', 80 if parts.port is None else parts.port
        self._server = Server(host, port, self._answer)
        host = f'[{host}]' if ':' in host else host
        self.url = f'http://{host}:{self._server.port}{parts.path}'
        size = settings.image_width or 1280, settings.image_height
        self._services = Services(self.unit, self.url, profile, size)
        self._server.listen()

    def __enter__(self) -> 'SimulatedCamera':
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def connections(self) -> int:
        """How many it has accepted."""
        return self._server.accepted

    def called(self, *operations: str) -> list[Call]:
        """The calls of these operations, or of any, that were carried out."""
        with self._lock:
            calls = [call for call in self.calls if not call.fault]
        return [call for call in calls if not operations or call.operation in operations]

    def angles(self, when: float | None = None) -> Span:
        """The true pan and tilt, by default now. An endless pan counts its laps."""
        return self.unit.angles_at(self._clock() if when is None else when)

    def view(self, when: float | None = None) -> float:
        return self.unit.zoom_motor.view_at(self._clock() if when is None else when)

    def change(self, **quirks: Any) -> None:
        self.unit.quirks = replace(self.unit.quirks, **quirks)

    def die(self) -> None:
        """It drops its connections and refuses new ones. The motors finish their move."""
        self._is_down.set()
        self._server.hang_up()

    def reboot(self, **quirks: Any) -> None:
        """Dead or not, it comes back with new nonces and these quirks, and goes home."""
        self.die()
        with self._lock:
            self.change(**quirks)
            self._access, self._is_down = Access(*self._login), Event()
            self.unit.turn((0.0, 0.0), self._clock())
            self.unit.zoom(self.unit.view_of(0.0), self._clock())
        self._server.listen()

    def close(self) -> None:
        self._is_down.set()
        self._server.close()

    def _answer(self, path: str, authorization: str, data: bytes) -> Reply | None:
        quirks, is_down = self.unit.quirks, self._is_down
        wait = self._sleep or is_down.wait
        if quirks.reply == 'never':
            is_down.wait()
        elif quirks.delay:
            wait(quirks.delay / 2)
        if is_down.is_set():
            return None
        with self._lock:
            status, headers, body = self._act(path, authorization, data)
        if quirks.delay:
            wait(quirks.delay / 2)
        headers['Content-Type'] = 'application/soap+xml; charset=utf-8'
        if not quirks.keep_alive:
            headers['Connection'] = 'close'
        return _spoilt(status, headers, body, path, quirks, is_down)

    def _act(self, path: str, authorization: str, data: bytes) -> tuple[int, dict[str, str], str]:
        quirks, now, request = self.unit.quirks, self._clock(), None
        date, status, headers, fault, body = self._calendar() + quirks.clock_offset, 200, {}, '', ''
        try:
            request = read_request(data)
            if quirks.secret_clock or request.operation not in OPEN:
                self._access.check(authorization, path, request.token, date, quirks)
            if quirks.reply != 'redirect':
                body = self._services.answer(request, path, now, date)
        except ChallengeError as challenge:
            status, headers, fault = 401, {'WWW-Authenticate': str(challenge)}, '401'
        except FaultError as error:
            status, fault, body = 400 if error.is_senders else 500, error.codes[-1], error.body
        _, operation, content, token = request or ('', '', None, None)
        credentials = ('digest',) * bool(authorization) + ('token',) * (token is not None)
        self.calls.append(Call(now, operation, credentials, fault, content))
        return status, headers, body


def _spoilt(
    status: int, headers: dict[str, str], body: str, path: str, quirks: Quirks, is_down: Event
) -> Reply:
    """The reply as the quirk `reply` has it."""
    data = envelope(body) if body else b''
    match quirks.reply:
        case 'huge':
            padding = repeat(b' ' * 2**20, _HUGE)
            return Reply(status, headers | {'Connection': 'close'}, chain([data], padding))
        case 'malformed':
            data = data[:-20]
        case 'entities':
            data = envelope(body.replace('>', '>&e6;', 1), _ENTITIES)
        case 'page':
            status, headers = 200, {'Content-Type': 'text/html'}
            data = b'<html><body>Please log in<br></body></html>'
        case 'redirect':
            status, headers, data = 307, {'Location': quirks.address + path}, b''
    pieces = _dripping(data, is_down) if quirks.reply == 'dripping' else [data]
    return Reply(status, headers | {'Content-Length': str(len(data))}, pieces)


def _dripping(data: bytes, is_down: Event) -> Iterator[bytes]:
    for byte in data:
        yield bytes([byte])
        if is_down.wait(_DRIP):
            return
