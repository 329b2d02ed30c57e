"""SOAP calls to one camera, with whichever proof of the password it takes."""

from datetime import datetime, timedelta, timezone
from functools import lru_cache
from time import monotonic
from typing import NamedTuple
from urllib.parse import urlsplit
from xml.etree.ElementTree import Element, ParseError

from foa_ros.drivers.onvif.errors import CameraError, FaultError, LoginError
from foa_ros.drivers.onvif.login import Challenge, Login, digest_challenge
from foa_ros.drivers.onvif.replies import Reply
from foa_ros.drivers.onvif.transport import Transport
from foa_ros.files.extras import require
from foa_ros.model.onvif import Onvif

DEVICE = 'http://www.onvif.org/ver10/device/wsdl'
MEDIA = 'http://www.onvif.org/ver10/media/wsdl'
MEDIA2 = 'http://www.onvif.org/ver20/media/wsdl'
PTZ = 'http://www.onvif.org/ver20/ptz/wsdl'
_ENVELOPE = (
    '<?xml version="1.0" encoding="UTF-8"?>'
    '<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope" xmlns:m="{service}" '
    'xmlns:tt="http://www.onvif.org/ver10/schema">'
    '{header}<s:Body><m:{operation}>{arguments}</m:{operation}></s:Body></s:Envelope>'
)
_REFUSALS = ('notauthorized', 'failedauthentication', 'invalidsecurity', 'messageexpired')


class Answer(NamedTuple):
    content: Element  # the operation's response; no tag has a namespace
    asked: float  # by `time.monotonic`
    answered: float


class Soap:
    """For one thread. Whatever a reply names, it speaks to the host and ports of `onvif` only."""

    def __init__(self, onvif: Onvif) -> None:
        self._xml, self._login = require('defusedxml.ElementTree', 'onvif'), Login(onvif)
        self.safe, url = self._login.safe, urlsplit(onvif.url)
        is_tls = url.scheme == 'https'
        self.port = url.port or (443 if is_tls else 80)
        self._service_port = onvif.service_port or self.port
        self._transports = {
            port: Transport(url.hostname or '', port, is_tls, onvif.timeout, onvif.fingerprint)
            for port in {self.port, self._service_port}
        }
        self.paths = {DEVICE: url.path}  # of the services
        self._content = lru_cache(maxsize=2)(self._parse)  # each move gets the same reply
        self._challenge: Challenge | None = None
        self._clock: tuple[datetime, float] | None = None  # the camera's, and ours then

    @property
    def authentication(self) -> str:
        return 'digest' if self._challenge else 'token' if self._clock else 'none'

    def call(self, service: str, operation: str, arguments: str = '') -> Answer:
        """In `arguments`, the prefix `m` is the service's, and `tt` is ONVIF's schema.

        The proof that served last is tried first. A refusal may only mean that a nonce has expired
        or that a clock has jumped, so each kind of proof then gets one fresh try.
        """
        request = service, operation, arguments
        reply, content = self._post(*request)
        if _is_refusal(reply, content) and not self._login.user:
            raise LoginError('it asks for a login: give a user and a password')
        if _is_refusal(reply, content) and (challenge := _challenge_in(reply)):
            self._challenge, self._clock = challenge, None
            reply, content = self._post(*request)
        if _is_refusal(reply, content):
            self._challenge = self._clock = None
            self._clock = self.clock() or datetime.now(timezone.utc), monotonic()
            reply, content = self._post(*request)
        if _is_refusal(reply, content):
            self._clock = None
            user = self.safe(self._login.user)
            if operation == 'AbsoluteMove':  # the same login has just read its position
                raise LoginError(f'it does not let the user {user!r} steer: give it that right')
            raise LoginError(f'it refuses the user {user!r} with that password, for {operation}')
        return Answer(self._checked(operation, reply, content), reply.asked, reply.answered)

    def clock(self) -> datetime | None:
        """What the camera takes for UTC. It tells that to anyone."""
        _, content = self._post(DEVICE, 'GetSystemDateAndTime', '')
        if content is None or (utc := content.find('.//UTCDateTime')) is None:
            return None
        names = ('Year', 'Month', 'Day', 'Hour', 'Minute', 'Second')
        try:
            year, month, day, hour, minute, second = (
                int(utc.findtext(f'*/{name}', '')) for name in names
            )
            shown = datetime(year, month, day, hour, minute, tzinfo=timezone.utc)
            return shown + timedelta(seconds=second) if year < 9999 else None
        except (ValueError, OverflowError):
            return None

    def close(self) -> None:
        for transport in self._transports.values():
            transport.close()

    def _post(self, service: str, operation: str, arguments: str) -> tuple[Reply, Element | None]:
        path, header = self.paths[service], ''
        kind = f'application/soap+xml; charset=utf-8; action="{service}/{operation}"'
        headers = {'Content-Type': kind}
        if self._challenge:
            headers['Authorization'] = self._login.digest(self._challenge, path)
        elif self._clock:
            shown, then = self._clock
            header = self._login.token(shown + timedelta(seconds=monotonic() - then))
        body = _ENVELOPE.format(
            service=service, header=header, operation=operation, arguments=arguments
        )
        transport = self._transports[self.port if service == DEVICE else self._service_port]
        reply = transport.post(path, body.encode(), headers)
        return reply, self._content(reply.body)

    def _parse(self, body: bytes) -> Element | None:
        try:
            envelope = self._xml.fromstring(body.lstrip(), forbid_dtd=True)
        except (ParseError, ValueError, LookupError):
            return None
        for element in envelope.iter():  # firmware is careless with namespaces
            element.tag = element.tag.rpartition('}')[2]
        return envelope.find('Body/*')

    def _checked(self, operation: str, reply: Reply, content: Element | None) -> Element:
        if content is not None and content.tag == 'Fault':
            reason = content.findtext('Reason/Text') or content.findtext('faultstring') or ''
            codes = [self.safe(code.text or '') for code in content.iter('Value')]
            words = ': '.join(filter(None, [*codes[-1:], self.safe(reason)]))
            raise FaultError(f'it declines {operation} ({words})')
        if 300 <= reply.status < 400:
            raise CameraError(f'it redirects {operation}, which is not followed: check the url')
        if reply.status != 200:
            raise FaultError(f'it answers {operation} with HTTP status {reply.status}')
        if reply.headers.get('content-encoding', 'identity').lower() != 'identity':
            raise CameraError(f'its reply to {operation} is compressed, which was not asked for')
        if content is None or content.tag != f'{operation}Response':
            raise CameraError(f"its reply to {operation} is not ONVIF's, or is XML with a DTD")
        return content


def _challenge_in(reply: Reply) -> Challenge | None:
    return digest_challenge(reply.headers.get('www-authenticate', ''))


def _is_refusal(reply: Reply, content: Element | None) -> bool:
    if content is None or content.tag != 'Fault':
        return reply.status in (401, 403)
    words = ''.join(''.join(content.itertext()).lower().split())
    return reply.status in (401, 403) or any(refusal in words for refusal in _REFUSALS)
