"""Read one HTTP/1.1 reply, up to a size and a deadline.

The timeouts of the usual clients hold for each read, so a reply that drips would never end. And
`http.client` spends more on a reply's headers than all the rest of a poll costs.
"""

import re
import socket
from time import monotonic

from foa_ros.drivers.onvif.errors import CameraError

MAX_BYTES = 1_000_000
_HEAD_BYTES = 2**15
_STATUS = re.compile(r'HTTP/1\.([01]) +(\d{3})(?: |$)', re.ASCII)
_END_OF_HEAD, _END_OF_LINE = re.compile(rb'\r?\n\r?\n'), re.compile(rb'\r?\n')
_NOT_HTTP = 'its reply is cut short, or is not HTTP'


class Reply:
    """Its errors never quote the camera. Times are by `time.monotonic`.

    Attributes:
        headers: By their names in lower case. Those that are repeated are joined by commas.
        asked: When the request left.
        answered: When the reply began to come.
        keeps_alive: Whether the connection can serve another request.
    """

    def __init__(self, wire: socket.socket, request: bytes, deadline: float) -> None:
        self._wire, self._deadline = wire, deadline
        self._buffer, self._size, self.keeps_alive = bytearray(), 0, False
        wire.settimeout(left_until(deadline))
        self.asked = monotonic()
        wire.sendall(request)
        if not self._receive():
            raise ConnectionError
        self.answered, self.status = monotonic(), 100
        try:
            while self.status < 200:
                self._read_head()
            self.body = self._read_body()
        except ConnectionError:
            raise CameraError(_NOT_HTTP) from None
        self.keeps_alive &= not self._buffer

    def _read_head(self) -> None:
        text = self._until(_END_OF_HEAD).decode('latin-1').replace('\r', '')
        first, *lines = text.lstrip('\n').replace('\n ', ' ').replace('\n\t', ' ').split('\n')
        if not (found := _STATUS.match(first)):
            raise CameraError(_NOT_HTTP)
        self.status, self.headers = int(found[2]), dict[str, str]()
        for name, _, value in (line.partition(':') for line in lines):
            earlier = self.headers.get(name := name.strip().lower())
            self.headers[name] = f'{earlier}, {value.strip()}' if earlier else value.strip()
        wish = self.headers.get('connection', '').lower()
        self.keeps_alive = 'close' not in wish and (found[1] == '1' or 'keep-alive' in wish)

    def _read_body(self) -> bytes:
        if self.status in (204, 304):
            return b''
        if 'chunked' in self.headers.get('transfer-encoding', '').lower():
            chunks = []
            while size := _count(self._until(_END_OF_LINE).partition(b';')[0], 16):
                chunks.append(self._take(size))
                self._until(_END_OF_LINE)
            while self._until(_END_OF_LINE):  # trailers
                pass
            return b''.join(chunks)
        if 'content-length' in self.headers:
            return self._take(_count(self.headers['content-length'].partition(',')[0], 10))
        self.keeps_alive = False
        while self._receive():
            pass
        return self._take(len(self._buffer))

    def _until(self, end: re.Pattern[bytes]) -> bytes:
        while not (found := end.search(self._buffer, 0, _HEAD_BYTES)):
            if len(self._buffer) >= _HEAD_BYTES or not self._receive():
                raise CameraError(_NOT_HTTP)
        start, stop = found.span()
        return self._take(stop)[:start]

    def _take(self, count: int) -> bytes:
        _check_size(count)
        while len(self._buffer) < count:
            if not self._receive():
                raise CameraError(_NOT_HTTP)
        data = bytes(self._buffer[:count])
        del self._buffer[:count]
        return data

    def _receive(self) -> bool:
        self._wire.settimeout(left_until(self._deadline))
        self._buffer += (data := self._wire.recv(2**14))
        self._size += len(data)
        _check_size(self._size)
        return bool(data)


def left_until(deadline: float) -> float:
    if (left := deadline - monotonic()) <= 0:
        raise TimeoutError
    return left


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise CameraError(f'its reply is over the limit of {MAX_BYTES:,} bytes')


def _count(digits: str | bytes, base: int) -> int:
    try:
        if (count := int(digits, base)) >= 0:
            return count
    except ValueError:
        pass
    raise CameraError(_NOT_HTTP)
