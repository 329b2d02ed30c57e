"""The orders that `POST /orders` takes, and their answers."""

import json
import math
from typing import Any, NamedTuple

from foa_ros.control import priority_of
from foa_ros.model import checks
from foa_ros.model.observations import Click, Hold, Priority

# What the simulator can do to a camera, and its parameter for that.
MISHAPS = {'blind': 'blind_cameras', 'knock': 'knocked_cameras'}
_KEYS = {
    'priority': ('target', 'value'),
    'look_at': ('point',),
    'hold': ('camera', 'held'),
    **dict.fromkeys(MISHAPS, ('camera', 'on')),
}


class Mishap(NamedTuple):
    kind: str
    camera: str
    on: bool


class Answer(NamedTuple):
    followed: bool
    message: str


Request = Priority | Click | Hold | Mishap


def request_of(body: bytes) -> Request:
    try:
        document = json.loads(body)
    except (ValueError, RecursionError):
        raise ValueError('an order must be JSON') from None
    checks.instance(document, 'an order', dict, 'a JSON object')
    kind = checks.choice(document.pop('order', None), 'order', _KEYS)
    if document.keys() != set(keys := _KEYS[kind]):
        raise ValueError(f'{kind} takes {" and ".join(keys)}')
    if kind == 'look_at':
        point = checks.instance(document['point'], 'point', list)
        return Click(checks.position([checks.number(x, 'point', -math.inf) for x in point]))
    name, value = _text(document[keys[0]], keys[0]), document[keys[1]]
    if kind == 'priority':
        return Priority(name, '' if priority_of(value) is None else str(value))
    flag = checks.instance(value, keys[1], bool, 'true or false')
    return Hold(name, flag) if kind == 'hold' else Mishap(kind, name, flag)


def _text(value: Any, name: str) -> str:
    """What a ROS message cannot carry would arrive as another name."""
    text = checks.instance(value, name, str, 'text')
    if '\0' in text or text.encode(errors='replace').decode() != text:
        raise ValueError(f'{name} is not valid text')
    return text
