"""Who may call: HTTP digest (RFC 7616), and the UsernameToken of WS-Security."""

import base64
import hashlib
import hmac
import secrets
from datetime import datetime
from urllib.request import parse_http_list, parse_keqv_list
from xml.etree.ElementTree import Element

from dateutil.parser import isoparse

from foa_ros.sim.onvif.envelopes import NAMES, FaultError
from foa_ros.sim.onvif.quirks import Quirks

_REALM = 'simulated camera'
_TOKEN_SECONDS = 5.0  # by which a token's time may differ from the camera's
_REMEMBERED = 2000  # credentials, none of which serves twice


class ChallengeError(Exception):
    """Its text is the WWW-Authenticate of a 401."""


class Access:
    """A new one knows no earlier nonce, as after a reboot. `now` is by the camera's own clock."""

    def __init__(self, user: str, password: str) -> None:
        self._user, self._password = user, password
        self._key = secrets.token_bytes(16)
        self._used: dict[object, None] = {}

    def check(
        self, header: str, path: str, token: Element | None, now: float, quirks: Quirks
    ) -> None:
        """As in ONVIF's core specification, HTTP comes first, and both are checked if given."""
        kind = quirks.authentication
        takes_digest, takes_token = kind in ('both', 'digest'), kind in ('both', 'token')
        if takes_digest and (header or token is None or not takes_token):
            self._check_digest(header, path, now, quirks)
            if token is None:
                return
        if takes_token and not (token is not None and self._is_good(token, now, quirks)):
            raise FaultError('Sender not authorized', 'NotAuthorized')

    def _check_digest(self, header: str, path: str, now: float, quirks: Quirks) -> None:
        def hashed(*parts: str) -> str:
            name = quirks.digest_hash.replace('-', '').lower()
            return hashlib.new(name, ':'.join(parts).encode()).hexdigest()

        scheme, _, rest = header.partition(' ')
        try:
            given = parse_keqv_list(parse_http_list(rest))
            nonce, count, own = given['nonce'], given['nc'], given['cnonce']
            secret, call = hashed(self._user, _REALM, self._password), hashed('POST', path)
            is_right = (
                (scheme.lower(), given['username'], given['uri']) == ('digest', self._user, path)
                and given['response'] == hashed(secret, nonce, count, own, 'auth', call)
                and nonce == self._nonce(since := nonce.partition('-')[0])
                and self._is_new((nonce, count, own))
            )
        except (KeyError, ValueError, IndexError):
            is_right = False
        if is_right and abs(now - float.fromhex(since.replace('_', '-'))) <= quirks.nonce_seconds:
            return
        fresh = self._nonce(float(now).hex().replace('-', '_'))
        raise ChallengeError(
            f'Digest realm="{_REALM}", qop="auth", algorithm={quirks.digest_hash}, nonce="{fresh}"'
            + ', stale=true' * is_right
        )

    def _nonce(self, since: str) -> str:
        return f'{since}-{hmac.digest(self._key, since.encode(), "sha256").hex()[:16]}'

    def _is_good(self, token: Element, now: float, quirks: Quirks) -> bool:
        user, given, nonce, created = (
            token.findtext(name, '', NAMES)
            for name in ('wsse:Username', 'wsse:Password', 'wsse:Nonce', 'wsu:Created')
        )
        try:
            time: datetime = isoparse(created)
            mixed = base64.b64decode(nonce, validate=True) + (created + self._password).encode()
        except ValueError:
            return False
        return (
            (user, given) == (self._user, base64.b64encode(hashlib.sha1(mixed).digest()).decode())
            and time.tzinfo is not None
            and abs(time.timestamp() - now) <= _TOKEN_SECONDS
            and (created.endswith('Z') or not quirks.only_z)
            and self._is_new(nonce)
        )

    def _is_new(self, credential: object) -> bool:
        if credential in self._used:
            return False
        self._used[credential] = None
        if len(self._used) > _REMEMBERED:
            del self._used[next(iter(self._used))]
        return True
