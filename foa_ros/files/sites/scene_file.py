"""Read scenes and sites: YAML, JSON, one table, or a table of cameras and one of targets."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from foa_ros.files.disk import expanded, read_text
from foa_ros.files.document import parse_document
from foa_ros.files.options import ReadOptions
from foa_ros.files.places.placing import check_degrees
from foa_ros.files.places.surroundings import Surroundings
from foa_ros.files.places.zones_file import Drawn, geojson_zones
from foa_ros.files.sites.candidates import CANDIDATE
from foa_ros.files.sites.site_builder import KINDS, Built, build_site
from foa_ros.files.sites.site_keys import (
    CAMERA_KEYS,
    TARGET_KEYS,
    TOP_KEYS,
    WALL_KEYS,
    ZONE_KEYS,
    parsed,
    wall_ends,
)
from foa_ros.files.tables.columns import RECORDING_ROLES, ROLES
from foa_ros.files.tables.geojson import is_geojson
from foa_ros.files.tables.rows import BadRows, Rows, Source, joined, objects
from foa_ros.files.tables.table import read_table
from foa_ros.model.site import Site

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


def _record(kind: str, item: Any) -> dict[str, Any]:
    """With the names that a table's columns have."""
    if kind == 'wall':
        values = parsed(item, WALL_KEYS) if isinstance(item, dict) else {'ends': wall_ends(item)}
        if 'ends' not in values:
            raise ValueError('a wall needs its `ends`')
        return {'kind': kind, 'wall_height': values.pop('height', None), **values}
    values = parsed(item, CAMERA_KEYS if kind == 'camera' else TARGET_KEYS)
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
        top = parsed(document, TOP_KEYS)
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
            keys = parsed({'polygon': item} if isinstance(item, str) else item, ZONE_KEYS)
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
    around = surroundings or Surroundings()
    return load_with_candidates(path, options or ReadOptions(), cameras, targets, None, around).site


def load_with_candidates(
    path: str | Path | None,
    options: ReadOptions,
    cameras: str | Path | None,
    targets: str | Path | None,
    candidates: str | Path | None,
    surroundings: Surroundings,
) -> Built:
    """Candidates are read as cameras are, in the frame that the site has without them."""
    bad = BadRows(options)
    parts, top = ([], {}) if path is None else _read_scene(path, options, bad)
    for table, subject, kind, roles in (
        (cameras, 'camera', 'camera', _CAMERA_ROLES),
        (targets, 'target', 'target', _TARGET_ROLES),
        (candidates, 'camera', CANDIDATE, _CAMERA_ROLES),
    ):
        if table is not None:
            parts.append(_of_kind(read_table(table, subject, roles, options, bad), kind))
    rows = joined([*parts, _of_kind(Rows.of(Source(''), [], {}), 'camera')])
    parts.clear()  # or a large table would be held twice
    _tell_of_blind_cameras(rows, options)
    stated = top.get('origin')
    origin = stated and (stated['latitude'], stated['longitude'], stated.get('height', 0.0))
    around = _surroundings(top, expanded(path or '').parent, surroundings)
    built = build_site(rows, origin, around, options, bad)
    site, drawn = built.site, _drawn_zones(path or '', top.get('zones', []), options)
    site = replace(
        site,
        zones=tuple(zone.placed(site.origin, site.origin == origin, options) for zone in drawn),
        min_baseline=top.get('min_baseline'),
        min_angle=math.radians(top['min_angle_deg']) if 'min_angle_deg' in top else None,
    )
    return replace(built, site=site)
