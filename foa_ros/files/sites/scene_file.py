"""Read scenes and sites: YAML, JSON, one table, or a table of cameras and one of targets."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from foa_ros.files.disk import expanded, read_text
from foa_ros.files.document import parse_document
from foa_ros.files.numbers import parse_number
from foa_ros.files.options import ReadOptions
from foa_ros.files.places.placing import check_degrees
from foa_ros.files.places.surroundings import Surroundings
from foa_ros.files.places.zones_file import Drawn, geojson_zones
from foa_ros.files.sites.site_builder import KINDS, build_site
from foa_ros.files.tables.columns import RECORDING_ROLES, ROLES
from foa_ros.files.tables.geojson import is_geojson
from foa_ros.files.tables.rows import BadRows, Rows, Source, joined, objects
from foa_ros.files.tables.table import read_table
from foa_ros.model import checks
from foa_ros.model.onvif import NO_SECRETS, Onvif
from foa_ros.model.site import CAMERA_TOPICS, COMMAND_FORMS, Site
from foa_ros.model.zoom import WIDEST_ZOOM

VERSION = 1
TABLE_SUFFIXES = (
    '.csv',
    '.tsv',
    '.txt',
    '.dat',
    '.xlsx',
    '.xlsm',
    '.geojson',
    '.kml',
    '.kmz',
    '.gpx',
    '.xml',
    '.zip',
)
_TARGET_ROLES = ('id', 'x', 'y', 'z', 'latitude', 'longitude', 'height_above_ground', 'priority')
_SCENE_ROLES = tuple(role for role in ROLES if role not in RECORDING_ROLES)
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


def _texts(value: Any) -> list[str]:
    return list(map(_text, value if isinstance(value, list) else [value]))


def _ends(value: Any) -> list[float]:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError('a wall must be [[x1, y1], [x2, y2]], or {ends: that, height: h}')
    return [number for end in value for number in _numbers(2)(end)]


def _drift(value: Any) -> list[float]:
    if len(values := _parsed(value, dict.fromkeys(['ppm', 'since'], _number))) < 2:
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
    if 'url' not in (values := _parsed(value, ONVIF_KEYS)):
        raise ValueError('needs a `url`')
    return Onvif(**{key.removesuffix('_deg'): item for key, item in values.items()})


def _polygon(value: Any) -> str | tuple[list[list[float]], bool]:
    """The path of a GeoJSON file; or the corners, and whether they are named as degrees."""
    if isinstance(value, str):
        return _text(value)
    if not (corners := _list(value)) or not any(isinstance(corner, dict) for corner in corners):
        return [_numbers(2, 3)(corner)[:2] for corner in corners] or [[0.0, 0.0]], False
    places = [_parsed(corner, _DEGREES) for corner in corners]
    for place in places:
        check_degrees(place)
    return [[place['longitude'], place['latitude']] for place in places], True


Keys = Mapping[str, Callable[[Any], Any]]
_DEGREES: Keys = dict.fromkeys(['latitude', 'longitude', 'height'], _number)
_PLACE: Keys = {'position': _numbers(2, 3), **_DEGREES, 'height_above_ground': _number}
WALL_KEYS: Keys = {'ends': _ends, 'height': _number, 'base': _number}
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
    'topics': lambda value: _parsed(value, dict.fromkeys(CAMERA_TOPICS, _topic)),
}
TOP_KEYS: Keys = {
    'version': _number,
    'origin': lambda value: _parsed(value, _DEGREES),
    **dict.fromkeys(['cameras', 'targets', 'walls'], _list),
    'zones': lambda value: [value] if isinstance(value, str) else _list(value),
    'terrain': _texts,
    **dict.fromkeys(['map', 'buildings'], _text),
    'unknown_hides': _flag,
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


def _record(kind: str, item: Any) -> dict[str, Any]:
    """With the names that a table's columns have."""
    if kind == 'wall':
        values = _parsed(item, WALL_KEYS) if isinstance(item, dict) else {'ends': _ends(item)}
        if 'ends' not in values:
            raise ValueError('a wall needs its `ends`')
        return {'kind': kind, 'wall_height': values.pop('height', None), **values}
    values = _parsed(item, CAMERA_KEYS if kind == 'camera' else TARGET_KEYS)
    if 'height' in values and not values.keys() & {'latitude', 'longitude'}:
        raise ValueError('height goes with a latitude; a position takes it as its third number')
    position = dict(zip('xyz', values.pop('position', ()), strict=False))
    return {'kind': kind, 'z': values.pop('height', None), **position, **values} | {
        'id': values.get('id') or None
    }


def _read_document(path: str | Path, document: Any) -> tuple[list[Rows], dict[str, Any]]:
    where, parts = str(path), []
    try:
        keys = document if isinstance(document, dict) else {}
        if (version := keys.get('version')) not in (None, str(VERSION), f'{VERSION}.0'):
            raise ValueError(
                f'has version {version!r:.20}, and this foa_ros reads version {VERSION}'
            )
        if {'image', 'resolution'} <= keys.keys():
            raise ValueError('this is a Nav2 map; give it as --map, or as the `map` of a site')
        top = _parsed(document, TOP_KEYS)
        if 'origin' in top:
            check_degrees(top['origin'])
        for kind in KINDS:
            items, records = top.get(f'{kind}s', []), []
            lines = [getattr(item, 'line', 0) or 0 for item in items]
            source = Source(str(path), 'line {}' if all(lines) else f'{kind}s[{{}}]')
            numbers = lines if all(lines) else range(len(items))
            for number, item in zip(numbers, items, strict=True):
                where = f'{path}, {source.place.format(number)}'
                records.append(_record(kind, item))
            parts.append(Rows.from_records(source, numbers, records))
    except ValueError as error:
        raise ValueError(f'{where}: {error}') from None
    return parts, top


def _of_kind(rows: Rows, kind: str) -> Rows:
    return rows.with_columns(kind=np.repeat(objects([kind]), len(rows)))


def _read_scene_table(path: str | Path, options: ReadOptions, bad: BadRows) -> Rows:
    """Without a `kind` column, every row is a camera."""
    rows = read_table(path, 'camera', _SCENE_ROLES, options, bad)
    kinds = {text: (text or '').lower().removesuffix('s') for text in set(rows.texts('kind'))}
    if not any(kind.startswith(KINDS) for kind in kinds.values()):
        if any(kinds.values()):
            heading = rows.sources[0].headings['kind']
            options.notify(f'{path}: {heading!r} names no camera, target or wall: all are cameras')
        return _of_kind(rows, 'camera')
    named = objects([kinds[text] for text in rows.texts('kind')])
    return bad.keep(
        rows.with_columns(kind=named),
        np.array([kind not in KINDS for kind in named], dtype=bool),
        lambda index: f'unknown kind {named[index]!r:.40}; choose from: {", ".join(KINDS)}',
    )


def is_site_file(path: str | Path) -> bool:
    """As against a table, which may be JSON too."""
    if (suffix := Path(path).suffix.lower()) == '.json' and expanded(path).is_file():
        with suppress(OSError), expanded(path).open('rb') as file:
            return bool(re.search(rb'"cameras"\s*:\s*\[', file.read(2**16)))
    return suffix in ('.yaml', '.yml')


def _read_scene(
    path: str | Path, options: ReadOptions, bad: BadRows
) -> tuple[list[Rows], dict[str, Any]]:
    if Path(path).suffix.lower() not in TABLE_SUFFIXES:
        document = parse_document(path, read_text(path, options))
        is_table = isinstance(document, list) and Path(path).suffix.lower() == '.json'
        if not (is_table or is_geojson(document)):
            return _read_document(path, document)
    return [_read_scene_table(path, options, bad)], {}


def _tell_of_blind_cameras(rows: Rows, options: ReadOptions) -> None:
    """The node's parameter of the same name takes 0 as unlimited, so this is an easy slip."""
    if (blind := rows.floats('max_range') == 0).any():
        options.notify(
            f'{rows.first(blind)}: a camera with max_range 0 sees nothing '
            f'({blind.sum()} in all); leave the value out for no limit'
        )


def _surroundings(top: dict[str, Any], folder: Path, given: Surroundings) -> Surroundings:
    def beside(name: str) -> Path:
        return folder / expanded(name)

    stated = Surroundings(
        terrain=list(map(beside, top.get('terrain', ()))),
        map=beside(top['map']) if 'map' in top else None,
        buildings=beside(top['buildings']) if 'buildings' in top else None,
        unknown_hides=top.get('unknown_hides'),
    )
    return replace(stated, **{k: v for k, v in asdict(given).items() if v is not None})


def _drawn_zones(path: str | Path, items: list[Any], options: ReadOptions) -> Iterator[Drawn]:
    for number, item in enumerate(items):
        line = getattr(item, 'line', None)
        where = f'{path}, line {line}' if line else f'{path}, zones[{number}]'
        try:
            keys = _parsed({'polygon': item} if isinstance(item, str) else item, ZONE_KEYS)
            if not (polygon := keys.pop('polygon', None)):
                raise ValueError('a zone needs its `polygon`')
        except ValueError as error:
            raise ValueError(f'{where}: {error}') from None
        if isinstance(polygon, str):
            yield from geojson_zones(expanded(path).parent / expanded(polygon), keys, options)
        else:
            yield Drawn(where, [np.array(polygon[0])], {'id': f'zone_{number}'} | keys, polygon[1])


def load_site(
    path: str | Path | None = None,
    options: ReadOptions | None = None,
    *,
    cameras: str | Path | None = None,
    targets: str | Path | None = None,
    surroundings: Surroundings | None = None,
) -> Site:
    """A site, in metres and radians; its `scene()` is what `solve` takes.

    Args:
        path: A scene or site file, or one table with a `kind` column.
        options: How to read what a file leaves open, and where notices go.
        cameras: A table whose rows are added as cameras.
        targets: A table whose rows are added as targets.
        surroundings: A terrain, a map or buildings in place of the file's own, and heights
            above the ground.
    """
    options = options or ReadOptions()
    bad = BadRows(options)
    parts, top = ([], {}) if path is None else _read_scene(path, options, bad)
    for table, kind, roles in (
        (cameras, 'camera', _CAMERA_ROLES),
        (targets, 'target', _TARGET_ROLES),
    ):
        if table is not None:
            parts.append(_of_kind(read_table(table, kind, roles, options, bad), kind))
    rows = joined([*parts, _of_kind(Rows.of(Source(''), [], {}), 'camera')])
    parts.clear()  # or a large table would be held twice
    _tell_of_blind_cameras(rows, options)
    stated = top.get('origin')
    origin = stated and (stated['latitude'], stated['longitude'], stated.get('height', 0.0))
    around = _surroundings(top, expanded(path or '').parent, surroundings or Surroundings())
    site = build_site(rows, origin, around, options, bad)
    drawn = _drawn_zones(path or '', top.get('zones', []), options)
    return replace(
        site,
        zones=tuple(zone.placed(site.origin, site.origin == origin, options) for zone in drawn),
        min_baseline=top.get('min_baseline'),
        min_angle=math.radians(top['min_angle_deg']) if 'min_angle_deg' in top else None,
    )
