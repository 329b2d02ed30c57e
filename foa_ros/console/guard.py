"""Who may read the state and give orders."""

import hmac
import os
import re
from collections.abc import Mapping
from http import HTTPStatus

from foa_ros.console.settings import ConsoleSettings
from foa_ros.model.addresses import loopback_address

_TOKEN = re.compile(r'[\w.~+/=-]{16,200}', re.ASCII)
_HOST = re.compile(r'\[([^\]]+)\](?::\d+)?|([^:]+)(?::\d+)?')


class Guard:
    def __init__(self, settings: ConsoleSettings) -> None:
        self._token, name = os.environ.get(settings.token_env, ''), settings.token_env
        advice = f'set the environment variable {name} to the output of `openssl rand -hex 16`'
        if self._token and not _TOKEN.fullmatch(self._token):
            raise ValueError(f'a token is 16 to 200 letters and digits: {advice}')
        if not (self._token or loopback_address(settings.host.lower())):
            raise ValueError(
                f'host {settings.host!r} is not loopback, so it needs a token: {advice}'
            )

    def refusal(self, headers: Mapping[str, str], is_page: bool) -> tuple[HTTPStatus, str] | None:
        """The page's own files hold nothing of the site, and a link may lead to them."""
        named = _HOST.fullmatch(headers.get('Host', '').lower())
        if not (self._token or (named and loopback_address(named[1] or named[2]))):
            return HTTPStatus.FORBIDDEN, 'without a token, only loopback is served'
        if _is_foreign(headers, is_page):
            return HTTPStatus.FORBIDDEN, "another site's page may neither read nor give orders"
        given = headers.get('Authorization', '').encode(errors='replace')
        is_right = hmac.compare_digest(given, f'Bearer {self._token}'.encode())
        if self._token and not (is_page or is_right):
            return HTTPStatus.UNAUTHORIZED, 'that token is wrong' if given else 'it needs its token'
        return None


def _is_foreign(headers: Mapping[str, str], is_page: bool) -> bool:
    """Browsers set these headers, and no page can. Behind a proxy the scheme may be https."""
    own = [f'{scheme}://{headers.get("Host", "").lower()}' for scheme in ('http', 'https')]
    if headers.get('Origin', own[0]).lower() not in own:
        return True
    is_link = is_page and headers.get('Sec-Fetch-Dest') == 'document'
    return not is_link and headers.get('Sec-Fetch-Site', 'none') not in ('none', 'same-origin')
