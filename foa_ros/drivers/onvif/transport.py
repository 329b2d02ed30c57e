"""HTTP to one host and port, with a limit on each reply's size and on its whole time.

This is `http.client`, which knows no proxy, no .netrc and no redirect, and inflates nothing.
The timeouts of the usual libraries hold for each read, so a reply that drips would never end.
"""

import hashlib
import io
import socket
import ssl
from http.client import HTTPConnection, HTTPException, HTTPMessage
from time import monotonic
from typing import Any, NamedTuple

from foa_ros.drivers.onvif.errors import CameraError, UnreachableError

MAX_BYTES = 1_000_000


class Reply(NamedTuple):
    status: int
    headers: HTTPMessage
    body: bytes
    asked: float  # by `time.monotonic`
    answered: float  # when it began to come


class _Bounded(io.RawIOBase):
    """The bytes of one reply, with its headers."""

    def __init__(self, wire: socket.socket, deadline: float) -> None:
        self._wire, self._deadline, self._left = wire, deadline, MAX_BYTES
        self.began: float | None = None

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._wire.settimeout(_left_until(self._deadline))
        count = self._wire.recv_into(buffer)
        if count and self.began is None:
            self.began = monotonic()
        self._left -= count
        if self._left < 0:
            raise OverflowError
        return count


class _Exchange:
    """Stands in for the socket. It sends the request in one piece, when the reply is wanted."""

    def __init__(self, wire: socket.socket, deadline: float) -> None:
        self._wire, self._deadline, self._request = wire, deadline, b''
        self.reply, self.asked = _Bounded(wire, deadline), 0.0

    def sendall(self, data: bytes) -> None:
        self._request += data

    def makefile(self, _: str) -> io.BufferedReader:
        self._wire.settimeout(_left_until(self._deadline))
        self.asked = monotonic()
        self._wire.sendall(self._request)
        return io.BufferedReader(self.reply)

    def close(self) -> None:
        """The socket is the `Transport`'s to close."""


class Transport:
    """Keeps its connection open between requests. For one thread."""

    def __init__(
        self, host: str, port: int, is_tls: bool, timeout: float, fingerprint: str | None = None
    ) -> None:
        self._host, self._port, self._is_tls = host, port, is_tls
        self._timeout, self._fingerprint = timeout, fingerprint
        self._wire: socket.socket | None = None

    def post(self, path: str, body: bytes, headers: dict[str, str]) -> Reply:
        where = f'{self._host} port {self._port}'
        try:
            return self._post(path, body, headers, monotonic() + self._timeout)
        except TimeoutError:
            error: CameraError = UnreachableError(f'no reply from {where} in {self._timeout:g} s')
        except ssl.SSLCertVerificationError as cause:
            advice = 'give its `fingerprint` in the site'
            error = CameraError(
                f'its certificate is not trusted ({cause.verify_message}): {advice}'
            )
        except OSError as cause:
            error = UnreachableError(f'cannot reach {where}: {cause.strerror or "it hung up"}')
        except OverflowError:
            error = CameraError(f'its reply is over the limit of {MAX_BYTES:,} bytes')
        except CameraError as cause:
            error = cause
        except (HTTPException, ValueError):  # their texts would quote the camera
            error = CameraError(f'the reply from {where} is cut short, or is not HTTP')
        self.close()
        raise error

    def close(self) -> None:
        if self._wire:
            self._wire.close()
        self._wire = None

    def _post(self, path: str, body: bytes, headers: dict[str, str], deadline: float) -> Reply:
        is_reused = self._wire is not None
        exchange = _Exchange(self._wire or self._connect(deadline), deadline)
        connection = HTTPConnection(self._host, self._port)
        connection.sock = exchange
        try:
            connection.request('POST', path, body, headers)
            response = connection.getresponse()
        except (ConnectionError, ssl.SSLError):
            if not is_reused or exchange.reply.began is not None:
                raise
            self.close()  # it had dropped an idle connection; all our requests may be repeated
            return self._post(path, body, headers, deadline)
        with response:
            if (response.length or 0) > MAX_BYTES:
                raise OverflowError
            content = response.read(MAX_BYTES + 1)
        if response.length:
            raise HTTPException
        if response.will_close:
            self.close()
        answered = exchange.reply.began or monotonic()
        return Reply(response.status, response.headers, content, exchange.asked, answered)

    def _connect(self, deadline: float) -> socket.socket:
        self._wire = socket.create_connection((self._host, self._port), _left_until(deadline))
        self._wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._is_tls:
            context = ssl.create_default_context()
            if self._fingerprint:
                context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
            self._wire.settimeout(_left_until(deadline))
            self._wire = secured = context.wrap_socket(self._wire, server_hostname=self._host)
            shown = hashlib.sha256(secured.getpeercert(binary_form=True) or b'').hexdigest()
            if self._fingerprint not in (None, shown):
                raise CameraError(f'its certificate has another fingerprint: {shown}')
        return self._wire


def _left_until(deadline: float) -> float:
    if (left := deadline - monotonic()) <= 0:
        raise TimeoutError
    return left
