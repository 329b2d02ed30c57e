"""The two proofs of a password: HTTP digest (RFC 7616), and WS-Security's UsernameToken."""

import hashlib
import os
import re
from base64 import b64encode
from datetime import datetime
from urllib.parse import quote, quote_plus
from urllib.request import parse_http_list
from xml.sax.saxutils import escape

from foa_ros.model.onvif import Onvif, password_of

_WSS = 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-'
_HASHES = {'SHA-256': 'sha256', 'MD5': 'md5'}
_MOST_CHARACTERS = 120

Challenge = dict[str, str]


class Login:
    """The one holder of a password. Raises a ValueError if the environment lacks it."""

    def __init__(self, onvif: Onvif) -> None:
        self.user, self._password = onvif.user or '', password_of(onvif)
        self._uses: tuple[str, int] = '', 0  # of the camera's nonce

    def __repr__(self) -> str:
        return f'Login({self.user!r})'

    def safe(self, text: str, most: int = _MOST_CHARACTERS) -> str:
        """A camera's words as one short line. It knows the password, and may repeat it."""
        text, secret = _one_line(text), _bytes(self._password)
        forms = self._password, escape(self._password), quote(secret, ''), quote_plus(secret)
        shown = {*map(_one_line, forms), b64encode(secret).decode()} - {''}
        for form in sorted(shown, reverse=True):
            text = text.replace(form, '***')
        return text if len(text) <= most else f'{text[: most - 1]}…'

    def digest(self, challenge: Challenge, path: str) -> str:
        """The Authorization header of a POST."""
        nonce, user = challenge['nonce'], _bytes(self.user)
        self._uses = nonce, self._uses[1] + 1 if self._uses[0] == nonce else 1
        count, own = f'{self._uses[1]:08x}', os.urandom(8).hex()
        proof = digest_response(
            challenge, (user, _bytes(self._password)), ('POST', path), count, own
        )
        quoted = {'username': user.decode('latin-1'), 'uri': path, 'response': proof}
        quoted |= {key: challenge[key] for key in ('realm', 'nonce', 'opaque') if key in challenge}
        plain = [f'algorithm={challenge["algorithm"]}'] if 'algorithm' in challenge else []
        if 'qop' in challenge:
            quoted['cnonce'], plain = own, [*plain, 'qop=auth', f'nc={count}']
        return 'Digest ' + ', '.join([*(f'{k}={_quoted(v)}' for k, v in quoted.items()), *plain])

    def token(self, now: datetime) -> str:
        """The SOAP header, for a camera whose clock shows `now` in UTC."""
        nonce, created = os.urandom(16), now.strftime('%Y-%m-%dT%H:%M:%SZ')
        proof = hashlib.sha1(nonce + created.encode() + _bytes(self._password)).digest()
        return (
            f'<s:Header><wsse:Security s:mustUnderstand="1" '
            f'xmlns:wsse="{_WSS}wssecurity-secext-1.0.xsd" '
            f'xmlns:wsu="{_WSS}wssecurity-utility-1.0.xsd"><wsse:UsernameToken>'
            f'<wsse:Username>{escape(self.user)}</wsse:Username>'
            f'<wsse:Password Type="{_WSS}username-token-profile-1.0#PasswordDigest">'
            f'{b64encode(proof).decode()}</wsse:Password>'
            f'<wsse:Nonce EncodingType="{_WSS}soap-message-security-1.0#Base64Binary">'
            f'{b64encode(nonce).decode()}</wsse:Nonce>'
            f'<wsu:Created>{created}</wsu:Created>'
            '</wsse:UsernameToken></wsse:Security></s:Header>'
        )


def digest_challenge(header: str) -> Challenge | None:
    """The first that can be answered, of those in the header WWW-Authenticate."""
    offers: list[Challenge] = []
    for item in parse_http_list(header):
        if start := re.match(r'([\w-]+)(\s+(?![\s=])|$)', item):
            offers.append({'': start[1].lower()})
        key, _, value = item[start.end() if start else 0 :].partition('=')
        if offers and value:
            offers[-1][key.strip().lower()] = value.strip().removeprefix('"').removesuffix('"')
    for offer in offers:
        is_known = offer.get('algorithm', 'MD5').upper().removesuffix('-SESS') in _HASHES
        is_plain = 'auth' in offer.get('qop', 'auth').replace(' ', '').split(',')
        if offer[''] == 'digest' and 'nonce' in offer and is_known and is_plain:
            return offer
    return None


def digest_response(
    challenge: Challenge, login: tuple[bytes, bytes], request: tuple[str, str], count: str, own: str
) -> str:
    """For a user and a password, a method and a path, and our `own` nonce."""
    algorithm, nonce = challenge.get('algorithm', 'MD5').upper(), challenge['nonce']

    def hashed(*parts: str | bytes) -> str:
        # A header's text stands for its bytes, one by one.
        data = (part.encode('latin-1') if isinstance(part, str) else part for part in parts)
        return hashlib.new(_HASHES[algorithm.removesuffix('-SESS')], b':'.join(data)).hexdigest()

    secret = hashed(login[0], challenge.get('realm', ''), login[1])
    if algorithm.endswith('-SESS'):
        secret = hashed(secret, nonce, own)
    return hashed(secret, nonce, *[count, own, 'auth'] * ('qop' in challenge), hashed(*request))


def _bytes(text: str) -> bytes:
    return text.encode(errors='surrogateescape')


def _quoted(text: str) -> str:
    return '"{}"'.format(text.replace('\\', '\\\\').replace('"', '\\"'))


def _one_line(text: str) -> str:
    return ' '.join(''.join(filter(str.isprintable, word)) for word in text.split())
