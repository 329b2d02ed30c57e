"""How to reach an ONVIF camera, and what its numbers mean."""

import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from foa_ros.model import checks
from foa_ros.model.zoom import WIDEST_ZOOM

SPACES = ('generic', 'degrees')
NO_SECRETS = 'put the password into an environment variable, and name that in password_env'
_MOST_ROWS = 1000


@dataclass(frozen=True)
class Onvif:
    """The `onvif` key of a site, in radians and seconds. It never holds a password.

    Attributes:
        url: Of the device service. Without a path, that is `/onvif/device_service`.
        user: None for a camera that asks for no login.
        password_env: The name of the environment variable that holds the password.
        profile: The token of a media profile; by default the first one that can be steered.
        space: Goals are sent as `generic` or `degrees`; by default the latter, if the camera
            offers it and no span is given.
        pan_span: The angles at the two ends of the generic range, as ONVIF counts: to the right.
        tilt_span: The same, upwards.
        zoom_table: Rows of a generic zoom and the view there, across the image's width.
        image_size: Of the images that the detector gets; by default the profile's.
        step: Between two positions that it can report, of pan and tilt.
        dead_zone: A goal this near to the last one is not sent.
        report_delay: How old a position is when the camera reports it.
        poll_rate: Requests for the position in a second.
        timeout: For a whole reply.
        service_port: Of the media and PTZ services, if it is not that of `url`.
        fingerprint: The SHA-256 of its TLS certificate, which is then trusted, and no other.
    """

    url: str
    user: str | None = None
    password_env: str | None = field(default=None, repr=False)  # it may be the password, by a slip
    profile: str | None = field(default=None, kw_only=True)
    space: str | None = field(default=None, kw_only=True)
    pan_span: tuple[float, float] | None = field(default=None, kw_only=True)
    tilt_span: tuple[float, float] | None = field(default=None, kw_only=True)
    zoom_table: tuple[tuple[float, float], ...] | None = field(default=None, kw_only=True)
    image_size: tuple[int, int] | None = field(default=None, kw_only=True)
    step: tuple[float, float] = field(default=(0.0, 0.0), kw_only=True)
    dead_zone: float = field(default=math.radians(0.05), kw_only=True)
    report_delay: float = field(default=0.0, kw_only=True)
    poll_rate: float = field(default=10.0, kw_only=True)
    timeout: float = field(default=2.0, kw_only=True)
    service_port: int | None = field(default=None, kw_only=True)
    fingerprint: str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for name, check in _CHECKS.items():
            if (value := getattr(self, name)) is not getattr(Onvif, name, self):
                object.__setattr__(self, name, check(value, name))
        if (self.user is None) != (self.password_env is None):
            raise ValueError('give both user and password_env, or neither')
        if self.space == 'degrees' and (self.pan_span or self.tilt_span):
            raise ValueError('a span describes the generic space, and so does not go with degrees')
        if self.fingerprint and not self.url.startswith('https:'):
            raise ValueError('a fingerprint needs a url with https')

    def may_be(self, other: 'Onvif') -> bool:
        # Whether the two may steer one head.
        profiles = {self.profile, other.profile}
        is_apart = len(profiles - {None}) == 2
        return _address(self.url) == _address(other.url) and not is_apart


def password_of(onvif: Onvif) -> str:
    """From the environment; empty without a login."""
    if (name := onvif.password_env) and name not in os.environ:
        # What does not look like the name of a variable may be the password itself.
        shown = name if name.isupper() else 'that password_env names'
        raise ValueError(f'the environment variable {shown} is not set')
    return os.environ[name] if name else ''


def _address(url: str) -> tuple[object, ...]:
    parts = urlsplit(url)
    return parts.hostname, parts.port or (443 if parts.scheme == 'https' else 80), parts.path


def _url(value: Any, name: str) -> str:
    """No error repeats it, since it may hold a password."""
    if isinstance(value, str) and re.search('[@?#]', value):
        raise ValueError(f'{name} must hold no user, password or query: {NO_SECRETS}')
    try:
        parts = urlsplit(value if re.fullmatch('[!-~]{1,500}', value) else '')
        is_valid = parts.scheme in ('http', 'https') and parts.hostname and parts.port != 0
    except (TypeError, ValueError):
        is_valid = False
    if not is_valid:
        raise ValueError(f'{name} must be like http://192.0.2.7/onvif/device_service')
    return str(parts._replace(path=parts.path if parts.path.strip('/') else _USUAL_PATH).geturl())


def _matching(value: Any, name: str, pattern: str, words: str) -> str:
    if not (isinstance(value, str) and value.isprintable() and re.fullmatch(pattern, value)):
        raise ValueError(f'{name} must be {words}')
    return value


def _span(value: Any, name: str) -> tuple[float, ...]:
    ends = checks.several(value, f'{name} (radians)', (2,), -2 * math.tau, 2 * math.tau)
    if abs(ends[0] - ends[1]) < 1e-6:
        raise ValueError(f'{name} must have two different ends')
    return ends


def _table(value: Any, name: str) -> tuple[tuple[float, ...], ...]:
    table = checks.float_array(value, name)
    if table.ndim != 2 or table.shape[1] != 2 or not 2 <= len(table) <= _MOST_ROWS:
        raise ValueError(f'{name} must have 2 to {_MOST_ROWS} rows of a zoom and a view')
    rows = tuple(sorted(map(tuple, table.tolist())))
    for zoom, view in rows:
        checks.number(zoom, f'each zoom of {name}', high=1)
        checks.number(view, f'each view of {name} (radians)', 1e-6, WIDEST_ZOOM + 1e-9)
    for (zoom, view), (further, narrower) in pairwise(rows):
        if zoom == further or view <= narrower:
            rule = 'must narrow with each higher zoom'
            raise ValueError(f'{name} {rule}, and does not from {zoom:g} to {further:g}')
    return rows


def _whole(value: Any, name: str, most: int) -> int:
    if (number := checks.number(value, name, 1, most)) % 1:
        raise ValueError(f'{name} must be whole, not {number:g}')
    return int(number)


def _size(value: Any, name: str) -> tuple[int, ...]:
    return tuple(_whole(side, name, 10**5) for side in checks.several(value, name, (2,), 1, 1e5))


def _step(value: Any, name: str) -> tuple[float, ...]:
    both = (value, value) if np.isscalar(value) else value
    return checks.several(both, f'{name} (radians)', (2,), 0, math.pi / 4)


def _fingerprint(value: Any, name: str) -> str:
    digits = _matching(value, name, '([0-9a-fA-F]{2}:?){32}', 'a SHA-256: 64 hexadecimal digits')
    return digits.replace(':', '').lower()


_USUAL_PATH = '/onvif/device_service'
_NAME = partial(_matching, pattern='.{1,200}', words='one line of text')
_CHECKS: dict[str, Callable[[Any, str], Any]] = {
    'url': _url,
    'user': _NAME,
    'password_env': partial(
        _matching,
        pattern='[A-Za-z_][A-Za-z0-9_]*',
        words='the name of an environment variable, without $, and not the password itself',
    ),
    'profile': _NAME,
    'space': partial(checks.choice, choices=SPACES),
    'pan_span': _span,
    'tilt_span': _span,
    'zoom_table': _table,
    'image_size': _size,
    'step': _step,
    'dead_zone': partial(checks.number, high=math.pi / 4),
    'report_delay': partial(checks.number, high=10.0),
    'poll_rate': partial(checks.number, low=0.5, high=100.0),
    'timeout': partial(checks.number, low=0.05, high=60.0),
    'service_port': partial(_whole, most=65535),
    'fingerprint': _fingerprint,
}
