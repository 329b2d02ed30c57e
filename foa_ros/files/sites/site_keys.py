"""The keys of a site file, each with the reader of its value."""

import math
import re
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np

from foa_ros.files.numbers import parse_number
from foa_ros.files.places.placing import check_degrees
from foa_ros.model import checks
from foa_ros.model.onvif import NO_SECRETS, Onvif
from foa_ros.model.site import CAMERA_TOPICS, COMMAND_FORMS
from foa_ros.model.zoom import WIDEST_ZOOM


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError('must be text')
    return value.strip()


def _number(value: Any) -> float:
    if not isinstance(value, str) or ',' in value:
        raise ValueError('must be a number' + (', with a decimal point' * isinstance(value, str)))
    return parse_number(value)


def _numbers(*counts: int) -> Callable[[Any], list[float]]:
    def parse(value: Any) -> list[float]:
        if not isinstance(value, list) or len(value) not in counts:
            raise ValueError(f'must be a list of {" or ".join(map(str, counts))} numbers')
        return list(map(_number, value))

    return parse


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise ValueError('must be a list')
    return value


def _for_both_joints(value: Any) -> list[float]:
    return _numbers(2)(value) if isinstance(value, list) else [_number(value)] * 2


def _flag(value: Any) -> bool:
    return checks.choice(str(value).lower(), 'value', ('true', 'false')) == 'true'


def _topic(value: Any) -> str:
    if not re.fullmatch(r'(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*', name := _text(value), re.ASCII):
        raise ValueError(f'{name!r} is not a valid topic name')
    return name


def _texts(value: Any) -> list[str]:
    return list(map(_text, value if isinstance(value, list) else [value]))


def wall_ends(value: Any) -> list[float]:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError('a wall must be [[x1, y1], [x2, y2]], or {ends: that, height: h}')
    return [number for end in value for number in _numbers(2)(end)]


def _drift(value: Any) -> list[float]:
    if len(values := parsed(value, dict.fromkeys(['ppm', 'since'], _number))) < 2:
        raise ValueError('needs `ppm`, and `since`: the stamp at which it adds nothing')
    ppm = checks.number(values['ppm'], 'ppm', -1e5, 1e5)
    return [ppm, checks.number(values['since'], 'since', -1e10, 1e10)]


def _radians(parse: Callable[[Any], Any], low: float, high: float) -> Callable[[Any], Any]:
    def converted(value: Any) -> Any:
        for angle in np.ravel(degrees := parse(value)).tolist():
            checks.number(angle, 'it', low, high)
        return np.radians(degrees).tolist()

    return converted


def _zoom_table(value: Any) -> list[tuple[float, float]]:
    if not isinstance(value, list) or not all(isinstance(row, list) for row in value):
        raise ValueError('must be rows of a zoom and a view, such as [[0, 60], [0.5, 9], [1, 2]]')
    widest = round(math.degrees(WIDEST_ZOOM))
    return [
        (zoom, math.radians(checks.number(view, 'each view', 1e-3, widest)))
        for zoom, view in map(_numbers(2), value)
    ]


def _onvif(value: Any) -> Onvif:
    for key in value if isinstance(value, dict) else ():
        is_slip = re.fullmatch('[a-z_]+', key) and get_close_matches(key, ONVIF_KEYS)
        # Any other key is not repeated: YAML makes keys of `password:abc`, and of half of `a,b`.
        if key not in ONVIF_KEYS and re.match('pass(?!word_?e)|pwd|secret', key, re.IGNORECASE):
            raise ValueError(f'a site holds no password: {NO_SECRETS}')
        if not is_slip:
            raise ValueError(f'has an unknown key; choose from: {", ".join(ONVIF_KEYS)}')
    if 'url' not in (values := parsed(value, ONVIF_KEYS)):
        raise ValueError('needs a `url`')
    return Onvif(**{key.removesuffix('_deg'): item for key, item in values.items()})


def _polygon(value: Any) -> str | tuple[list[list[float]], bool]:
    """The path of a GeoJSON file; or the corners, and whether they are named as degrees."""
    if isinstance(value, str):
        return _text(value)
    if not (corners := _list(value)) or not any(isinstance(corner, dict) for corner in corners):
        return [_numbers(2, 3)(corner)[:2] for corner in corners] or [[0.0, 0.0]], False
    places = [parsed(corner, _DEGREES) for corner in corners]
    for place in places:
        check_degrees(place)
    return [[place['longitude'], place['latitude']] for place in places], True


Keys = Mapping[str, Callable[[Any], Any]]
_DEGREES: Keys = dict.fromkeys(['latitude', 'longitude', 'height'], _number)
_PLACE: Keys = {'position': _numbers(2, 3), **_DEGREES, 'height_above_ground': _number}
WALL_KEYS: Keys = {'ends': wall_ends, 'height': _number, 'base': _number}
TARGET_KEYS: Keys = {'id': _text, **_PLACE, 'priority': _number}
ZONE_KEYS: Keys = {
    'id': _text,
    'polygon': _polygon,
    'ignore': _flag,
    **dict.fromkeys(['priority', 'floor', 'ceiling'], _number),
}
ONVIF_KEYS: Keys = {
    **dict.fromkeys(['url', 'user', 'password_env', 'profile', 'space', 'fingerprint'], _text),
    **dict.fromkeys(['pan_span_deg', 'tilt_span_deg'], _radians(_numbers(2), -720, 720)),
    'zoom_table_deg': _zoom_table,
    'image_size': _numbers(2),
    'step_deg': _radians(_for_both_joints, 0, 45),
    'dead_zone_deg': _radians(_number, 0, 45),
    **dict.fromkeys(['report_delay', 'poll_rate', 'timeout', 'service_port'], _number),
}
CAMERA_KEYS: Keys = {
    **_PLACE,
    **dict.fromkeys(['id', 'frame', 'pan_joint', 'tilt_joint'], _text),
    **dict.fromkeys(['yaw_deg', 'heading_deg', 'pitch_deg', 'roll_deg'], _number),
    **dict.fromkeys(['min_range', 'max_range', 'bearing_noise_deg'], _number),
    **dict.fromkeys(['pan_sign', 'tilt_sign', 'pan_offset_deg', 'tilt_offset_deg'], _number),
    **dict.fromkeys(['pan_limits_deg', 'tilt_limits_deg', 'home_deg'], _numbers(2)),
    **dict.fromkeys(['max_speed_deg', 'max_acceleration_deg'], _for_both_joints),
    **dict.fromkeys(['latency', 'field_of_view_deg', 'time_offset'], _number),
    **dict.fromkeys(['mount_error_deg', 'position_error', 'focal_scale', 'sway_deg'], _number),
    **dict.fromkeys(['zoom_seconds', 'pixel_noise'], _number),
    'zoom_deg': _numbers(2),
    'offset': _numbers(3),
    'clock_drift': _drift,
    'camera_info': _text,
    'onvif': _onvif,
    'rectified': lambda value: str(_flag(value)),  # as text, which a table's column is too
    'assignable': _flag,
    'command': lambda value: checks.choice(value, 'form', COMMAND_FORMS),
    'topics': lambda value: parsed(value, dict.fromkeys(CAMERA_TOPICS, _topic)),
}
TOP_KEYS: Keys = {
    'version': _number,
    'origin': lambda value: parsed(value, _DEGREES),
    **dict.fromkeys(['cameras', 'targets', 'walls'], _list),
    'zones': lambda value: [value] if isinstance(value, str) else _list(value),
    'terrain': _texts,
    **dict.fromkeys(['map', 'buildings'], _text),
    'unknown_hides': _flag,
    'min_baseline': lambda value: checks.number(_number(value), 'it'),
    'min_angle_deg': lambda value: checks.number(_number(value), 'it', high=90),
}


def parsed(section: Any, keys: Keys) -> dict[str, Any]:
    if not isinstance(section, dict):
        raise ValueError(f'expected keys such as {", ".join(list(keys)[:4])}')
    values = {}
    for key, value in section.items():
        checks.choice(key, 'key', keys)
        is_null = value in (None, '') or (value in ('~', 'null', 'Null', 'NULL') and key != 'id')
        try:
            if not is_null:
                values[key] = keys[key](value)
        except ValueError as error:
            raise ValueError(f'{key}: {error}') from None
    return values
