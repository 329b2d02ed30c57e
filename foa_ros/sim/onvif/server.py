"""An HTTP server that listens on loopback only, and can die and come back on the same port."""

import socket
from collections.abc import Callable, Iterable
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from threading import Lock, Thread
from typing import Any, NamedTuple

from foa_ros.model.addresses import loopback_address

_MOST_BYTES = 2**16  # of a request


class Reply(NamedTuple):
    status: int
    headers: dict[str, str]  # without a Content-Length, the end of the connection ends the body
    pieces: Iterable[bytes]


# For a path, an Authorization header and a body. None drops the connection.
Answer = Callable[[str, str, bytes], Reply | None]


class _Handler(BaseHTTPRequestHandler):
    protocol_version = 'HTTP/1.1'
    disable_nagle_algorithm = True
    wbufsize = -1  # a reply leaves in one piece
    server: Any

    def do_POST(self) -> None:
        length = self.headers.get('Content-Length', '')
        if not (length.isdecimal() and int(length) <= _MOST_BYTES):
            self.send_error(413 if length.isdecimal() else 411)
            return
        data = self.rfile.read(int(length))
        if not (reply := self.server.answer(self.path, self.headers['Authorization'] or '', data)):
            self.close_connection = True
            return
        self.send_response_only(reply.status)
        for name, value in reply.headers.items():
            self.send_header(name, value)
        self.end_headers()
        for piece in reply.pieces:
            self.wfile.write(piece)
            self.wfile.flush()

    def log_message(self, *_: Any) -> None:
        """The camera keeps its own log."""


class Server:
    """It holds its port from the start, and refuses connections except while it listens."""

    def __init__(self, host: str, port: int, answer: Answer) -> None:
        if (address := loopback_address(host)) is None:
            raise ValueError(f'a simulated camera listens on loopback only, not on {host!r}')
        self.answer, self.accepted = answer, 0
        self._address, self._lock = address, Lock()
        self._connections: set[socket.socket] = set()
        self._acceptor: Thread | None = None
        self._socket = self._bound(port)
        self.port: int = self._socket.getsockname()[1]

    def listen(self) -> None:
        if self._acceptor is None:
            self._socket.listen(16)
            self._acceptor = Thread(target=self._accept, daemon=True)
            self._acceptor.start()

    def hang_up(self) -> None:
        self.close()
        self._socket = self._bound(self.port)

    def close(self) -> None:
        _shut(self._socket)
        if self._acceptor:
            self._acceptor.join(1.0)
        self._acceptor = None
        self._socket.close()
        with self._lock:
            for connection in self._connections:
                _shut(connection)

    def _bound(self, port: int) -> socket.socket:
        own = socket.socket(socket.AF_INET6 if ':' in self._address else socket.AF_INET)
        own.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            own.bind((self._address, port))
        except OSError as error:
            own.close()
            raise ValueError(
                f'cannot listen on port {port} of {self._address}: {error.strerror}'
            ) from None
        return own

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                connection, peer = self._socket.accept()
                with self._lock:
                    self.accepted += 1
                    self._connections.add(connection)
                Thread(target=self._serve, args=(connection, peer), daemon=True).start()

    def _serve(self, connection: socket.socket, peer: Any) -> None:
        try:
            with suppress(OSError):
                _Handler(connection, peer, self)  # type: ignore[arg-type]
        finally:
            with self._lock:
                self._connections.discard(connection)
                _shut(connection)
                connection.close()


def _shut(own: socket.socket) -> None:
    """Unlike `close`, this wakes a thread that waits on it."""
    with suppress(OSError):
        own.shutdown(socket.SHUT_RDWR)
