"""Read scenes and sites: YAML, JSON, one table, or a table of cameras and one of targets."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from foa_ros.files.columns import ROLES
from foa_ros.files.disk import read_text
from foa_ros.files.document import parse_document
from foa_ros.files.entries import BadRows, Entry
from foa_ros.files.numbers import parse_number
from foa_ros.files.options import ReadOptions
from foa_ros.files.placing import check_degrees
from foa_ros.files.site_builder import build_site
from foa_ros.files.table import read_table
from foa_ros.model import checks
from foa_ros.model.site import CAMERA_TOPICS, COMMAND_FORMS, Site

VERSION = 1
TABLE_SUFFIXES = ('.csv', '.tsv', '.txt')
_TARGET_ROLES = ('id', 'x', 'y', 'z', 'latitude', 'longitude', 'priority')
_SCENE_ROLES = tuple(role for role in ROLES if role != 'time')
_CAMERA_ROLES = tuple(r for r in _SCENE_ROLES if r not in ('kind', 'x2', 'y2', 'priority'))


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


Keys = Mapping[str, Callable[[Any], Any]]
_DEGREES: Keys = dict.fromkeys(['latitude', 'longitude', 'height'], _number)
TARGET_KEYS: Keys = {'id': _text, 'position': _numbers(2, 3), **_DEGREES, 'priority': _number}
CAMERA_KEYS: Keys = {
    'position': _numbers(2, 3),
    **_DEGREES,
    **dict.fromkeys(['id', 'frame', 'pan_joint', 'tilt_joint'], _text),
    **dict.fromkeys(['yaw_deg', 'heading_deg', 'pitch_deg', 'roll_deg'], _number),
    **dict.fromkeys(['min_range', 'max_range', 'bearing_noise_deg'], _number),
    **dict.fromkeys(['pan_sign', 'tilt_sign', 'pan_offset_deg', 'tilt_offset_deg'], _number),
    **dict.fromkeys(['pan_limits_deg', 'tilt_limits_deg', 'home_deg'], _numbers(2)),
    **dict.fromkeys(['max_speed_deg', 'max_acceleration_deg'], _for_both_joints),
    **dict.fromkeys(['latency', 'field_of_view_deg', 'time_offset'], _number),
    'assignable': _flag,
    'command': lambda value: checks.choice(value, 'form', COMMAND_FORMS),
    'topics': lambda value: _parsed(value, dict.fromkeys(CAMERA_TOPICS, _topic)),
}
TOP_KEYS: Keys = {
    'version': _number,
    'origin': lambda value: _parsed(value, _DEGREES),
    **dict.fromkeys(['cameras', 'targets', 'walls'], _list),
    'min_baseline': lambda value: checks.number(_number(value), 'it'),
    'min_angle_deg': lambda value: checks.number(_number(value), 'it', high=90),
}


def _parsed(section: Any, keys: Keys) -> dict[str, Any]:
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


def _wall(ends: Any) -> dict[str, Any]:
    if not isinstance(ends, list) or len(ends) != 2:
        raise ValueError('a wall must be [[x1, y1], [x2, y2]]')
    return {'ends': [number for end in ends for number in _numbers(2)(end)]}


def _read_document(path: str | Path, options: ReadOptions) -> tuple[list[Entry], dict[str, Any]]:
    document = parse_document(path, read_text(path, options))
    where = str(path)
    try:
        version = document.get('version') if isinstance(document, dict) else None
        if version not in (None, str(VERSION), f'{VERSION}.0'):
            raise ValueError(
                f'has version {version!r:.20}, and this foa_ros reads version {VERSION}'
            )
        top, entries = _parsed(document, TOP_KEYS), []
        if 'origin' in top:
            check_degrees(top['origin'])
        for kind, keys in (('camera', CAMERA_KEYS), ('target', TARGET_KEYS), ('wall', None)):
            for index, item in enumerate(top.get(f'{kind}s', [])):
                line = getattr(item, 'line', None)
                place = f'line {line}' if line else f'{kind}s[{index}]'
                where = f'{path}, {place}'
                entries.append(
                    Entry(str(path), place, kind, _parsed(item, keys) if keys else _wall(item))
                )
    except ValueError as error:
        raise ValueError(f'{where}: {error}') from None
    return entries, top


def _read_scene_table(path: str | Path, options: ReadOptions, bad: BadRows) -> list[Entry]:
    """Without a `kind` column, every row is a camera."""
    entries = read_table(path, 'camera', _SCENE_ROLES, options, bad)
    kinds = ('camera', 'target', 'wall')

    def kind_of(entry: Entry) -> str:
        return checks.choice(entry.values.get('kind', '').lower().removesuffix('s'), 'kind', kinds)

    if not any(entry.values.get('kind', '').lower().startswith(kinds) for entry in entries):
        return entries
    return [replace(entry, kind=kind_of(entry)) for entry in bad.keep(entries, kind_of)]


def _tell_of_blind_cameras(entries: list[Entry], options: ReadOptions) -> None:
    """The node's parameter of the same name takes 0 as unlimited, so this is an easy slip."""
    if blind := [entry for entry in entries if entry.values.get('max_range') == 0]:
        options.notify(
            f'{blind[0].file}, {blind[0].place}: a camera with max_range 0 sees nothing '
            f'({len(blind)} in all); leave the value out for no limit'
        )


def load_site(
    path: str | Path | None = None,
    options: ReadOptions | None = None,
    *,
    cameras: str | Path | None = None,
    targets: str | Path | None = None,
) -> Site:
    """A scene or site file, with the rows of a table of cameras or of targets added."""
    options = options or ReadOptions()
    bad = BadRows(options)
    entries: list[Entry] = []
    top: dict[str, Any] = {}
    if path is not None and Path(path).suffix.lower() in TABLE_SUFFIXES:
        entries = _read_scene_table(path, options, bad)
    elif path is not None:
        entries, top = _read_document(path, options)
    for table, kind, roles in (
        (cameras, 'camera', _CAMERA_ROLES),
        (targets, 'target', _TARGET_ROLES),
    ):
        if table is not None:
            entries += read_table(table, kind, roles, options, bad)
    _tell_of_blind_cameras(entries, options)
    stated = top.get('origin')
    origin = stated and (stated['latitude'], stated['longitude'], stated.get('height', 0.0))
    return replace(
        build_site(entries, origin, bad),
        min_baseline=top.get('min_baseline'),
        min_angle=math.radians(top['min_angle_deg']) if 'min_angle_deg' in top else None,
    )
