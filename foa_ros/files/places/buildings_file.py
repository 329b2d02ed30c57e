"""Buildings and fences from GeoJSON: footprints and lines, with their heights."""

import math
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from foa_ros.files.numbers import parse_number
from foa_ros.files.options import ReadOptions
from foa_ros.files.places.ground import Ground
from foa_ros.files.places.shapes import from_degrees, read_features, rings_of
from foa_ros.files.tables.columns import LENGTH_UNITS, unit_of, words_of
from foa_ros.files.tables.geojson import Feature, ToDegrees
from foa_ros.files.tables.rows import BadRows, Rows, Source
from foa_ros.model.arrays import Floats
from foa_ros.model.geodesy import Origin
from foa_ros.model.obstacles.base import Obstacle
from foa_ros.model.obstacles.terrain import Terrain
from foa_ros.model.obstacles.walls import Buildings

STOREY = 3.0  # metres
_HEIGHT_KEYS = ('height', 'buildingheight', 'renderheight', 'measuredheight')
_STOREY_KEYS = ('buildinglevels', 'levels', 'floors', 'numfloors', 'storeys', 'stories')
_FEET_AND_INCHES = re.compile(r"""([\d.]+)\s*'\s*(?:([\d.]+)\s*")?""")
_WIDEST_IN_DEGREES = 0.1  # no building is 10 km wide
_NO_SHAPE = 'are neither polygons nor lines, and are left out'

Shape = tuple[list[Floats], bool, float]  # its rings or its line, whether it is closed, its height


def load_buildings(
    path: str | Path,
    origin: Origin | None = None,
    terrain: Terrain | None = None,
    options: ReadOptions | None = None,
) -> tuple[Obstacle, ...]:
    """The polygons of a GeoJSON file as `Buildings`, and any lines as `Walls`.

    Args:
        path: The file. A feature's height is its property `height`, or else 3 m for each of its
            `building:levels`, or else unlimited.
        origin: Latitude, longitude and height of the scene's (0, 0, 0), with x east and y north.
            Without it, the coordinates must be the scene's own metres.
        terrain: What they stand on; without it, the level of the origin.
        options: Where notices go, and whether a bad feature is skipped.
    """
    options = options or ReadOptions()
    features, to_degrees = read_features(path, 'buildings', options)
    shapes = _shapes(path, features, options)
    if not shapes:
        options.notify(f'{path} has no polygons or lines, so it hides nothing')
        return ()
    parts = [part for shape in shapes for part in shape[0]]
    corners = _in_site(path, parts, origin, to_degrees, options)
    placed = iter(np.split(corners, np.cumsum([len(part) for part in parts])[:-1]))
    shapes = [([next(placed) for _ in rings], closed, height) for rings, closed, height in shapes]
    ground, obstacles = Ground(origin, terrain), list[Obstacle]()
    if blocks := [(rings, height) for rings, closed, height in shapes if closed]:
        bases = ground.surface(np.array([rings[0].mean(axis=0) for rings, _ in blocks]))
        obstacles.append(Buildings([b[0] for b in blocks], [b[1] for b in blocks], bases))
    if lines := [(rings[0], height) for rings, closed, height in shapes if not closed]:
        segments = np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line, _ in lines])
        heights = np.concatenate([np.full(len(line) - 1, height) for line, height in lines])
        obstacles.append(ground.walls(segments, heights))
    return tuple(obstacles)


def _shapes(path: str | Path, features: list[Feature], options: ReadOptions) -> list[Shape]:
    shapes, faults, remarks = list[Shape](), dict[int, str](), Counter[str]()
    for feature in features:
        try:
            own = [
                (rings_of(kind, coordinates), kind == 'Polygon')
                for kind, coordinates in feature.shapes
                if kind in ('Polygon', 'LineString')
            ]
            height, remark = _height(feature.properties) if own else (0.0, _NO_SHAPE)
        except ValueError as error:
            faults[feature.number - 1] = str(error)
            continue
        remarks[remark] += 1
        shapes += [(rings, closed, height) for rings, closed in own]
    bad, numbers = BadRows(options), np.arange(len(features))
    rows = Rows.of(Source(str(path), 'feature {}'), numbers + 1, {})
    bad.keep(rows, np.isin(numbers, list(faults)), faults.__getitem__)
    bad.settle()
    for remark, count in remarks.items():
        if remark:
            options.notify(f'{path}: {count} of {len(features)} features {remark}')
    return shapes


def _height(properties: dict[str, Any]) -> tuple[float, str]:
    """In metres, and what to tell of where it came from."""
    stated = {
        ''.join(word for word in words_of(key) if word not in LENGTH_UNITS): (key, value.strip())
        for key, value in properties.items()
        if isinstance(value, str) and value.strip()
    }
    for name in (name for name in (*_HEIGHT_KEYS, *_STOREY_KEYS) if name in stated):
        key, text = stated[name]
        try:
            height = _metres(text, unit_of('z', key) or 1.0)
        except ValueError:
            raise ValueError(f'{key} {text!r:.40} is not a number with a known unit') from None
        if height > 0 and name in _STOREY_KEYS:
            return STOREY * height, f'have only storeys, which count {STOREY:g} m each'
        if height > 0:  # some collections write 0 or -1 for "unknown"
            return height, ''
    return math.inf, 'have no `height`, and hide at any height'


def _metres(text: str, unit: float) -> float:
    if match := _FEET_AND_INCHES.fullmatch(text):
        return 0.3048 * float(match[1]) + 0.0254 * float(match[2] or 0)
    number = text.lower().rstrip('abcdefghijklmnopqrstuvwxyz')
    if (word := text.lower()[len(number) :]) and word not in LENGTH_UNITS:
        raise ValueError(word)
    return parse_number(number, ',' if ',' in number else '.') * LENGTH_UNITS.get(word, unit)


def _in_site(
    path: str | Path,
    parts: list[Floats],
    origin: Origin | None,
    to_degrees: ToDegrees | None,
    options: ReadOptions,
) -> Floats:
    corners = np.concatenate(parts)
    span = np.median([np.ptp(part, axis=0).max() for part in parts[:1000]])
    if span > _WIDEST_IN_DEGREES and not (origin and to_degrees):
        options.notify(f"{path} is not in degrees: its coordinates are read as the site's metres")
        return corners
    return from_degrees(path, corners, origin, to_degrees)
