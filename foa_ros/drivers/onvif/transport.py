"""HTTP to one host and port. It knows no proxy, no .netrc and no redirect, and inflates nothing."""

import hashlib
import socket
import ssl
from contextlib import suppress
from functools import cache
from time import monotonic

from foa_ros.drivers.onvif.errors import CameraError, UnreachableError
from foa_ros.drivers.onvif.replies import Reply, left_until


class Transport:
    """Keeps its connection open between requests. For one thread."""

    def __init__(
        self, host: str, port: int, is_tls: bool, timeout: float, fingerprint: str | None = None
    ) -> None:
        self._host, self._port, self._is_tls = host, port, is_tls
        self._timeout, self._fingerprint = timeout, fingerprint
        self._authority = f'[{host}]' if ':' in host else host
        self._authority += f':{port}' * (port != (443 if is_tls else 80))
        self._wire: socket.socket | None = None

    def post(self, path: str, body: bytes, headers: dict[str, str]) -> Reply:
        """Neither the path nor a header may hold a line break."""
        own = {'Host': self._authority, 'Accept-Encoding': 'identity', 'Content-Length': len(body)}
        lines = ''.join([f'{name}: {value}\r\n' for name, value in (own | headers).items()])
        request = f'POST {path} HTTP/1.1\r\n{lines}\r\n'.encode('latin-1') + body
        where = f'{self._host} port {self._port}'
        try:
            reply = self._exchange(request, monotonic() + self._timeout)
        except TimeoutError:
            error: CameraError = UnreachableError(f'no reply from {where} in {self._timeout:g} s')
        except ssl.SSLCertVerificationError as cause:
            advice = 'give its `fingerprint` in the site'
            error = CameraError(
                f'its certificate is not trusted ({cause.verify_message}): {advice}'
            )
        except OSError as cause:
            error = UnreachableError(f'cannot reach {where}: {cause.strerror or "it hung up"}')
        except UnicodeError:
            error = UnreachableError(f'cannot reach {where}: that is no name of a host')
        except CameraError as cause:
            error = cause
        else:
            if not reply.keeps_alive:
                self.close()
            return reply
        self.close()
        raise error

    def close(self) -> None:
        if self._wire:
            self._wire.close()
        self._wire = None

    def _exchange(self, request: bytes, deadline: float) -> Reply:
        if self._wire:
            # It may have dropped an idle connection. Each of our requests bears repeating.
            with suppress(ConnectionError, ssl.SSLError):
                return Reply(self._wire, request, deadline)
            self.close()
        return Reply(self._connect(deadline), request, deadline)

    def _connect(self, deadline: float) -> socket.socket:
        self._wire = socket.create_connection((self._host, self._port), left_until(deadline))
        self._wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._is_tls:
            context = _context(is_pinned=bool(self._fingerprint))
            self._wire.settimeout(left_until(deadline))
            self._wire = secured = context.wrap_socket(self._wire, server_hostname=self._host)
            shown = hashlib.sha256(secured.getpeercert(binary_form=True) or b'').hexdigest()
            if self._fingerprint not in (None, shown):
                raise CameraError(f'its certificate has another fingerprint: {shown}')
        return self._wire


@cache
def _context(is_pinned: bool) -> ssl.SSLContext:
    context = ssl.create_default_context()
    if is_pinned:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context
