"""GeoJSON features, and their points and tracks as rows of a table."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from foa_ros.files.options import ReadOptions
from foa_ros.files.tables.gps_files import Record, tell_of_left_out, without_position
from foa_ros.files.tables.sheet import Sheet, Wanted, sheet_of_records

_SHAPES = ('Point', 'LineString', 'Polygon')
_TYPES = (
    'FeatureCollection',
    'Feature',
    'GeometryCollection',
    *_SHAPES,
    *(f'Multi{s}' for s in _SHAPES),
)
_TIME_LISTS = ('coordTimes', 'times', 'timestamps', 'time', 'datetimes')

ToDegrees = Callable[[Any, Any], tuple[Any, Any]]


@dataclass(frozen=True)
class Feature:
    number: int  # from 1
    properties: dict[str, Any]
    shapes: list[tuple[str, Any]]  # each single geometry's type and coordinates


def is_geojson(document: Any) -> bool:
    return isinstance(document, dict) and document.get('type') in _TYPES


def features_of(path: str | Path, document: Any) -> list[Feature]:
    if not is_geojson(document):
        keys = document.keys() if isinstance(document, dict) else ()
        other = 'TopoJSON' if 'arcs' in keys else 'Esri JSON' if 'spatialReference' in keys else ''
        raise ValueError(f'{path} is {other or "JSON"}, not GeoJSON; convert it, as ogr2ogr does')
    items = document.get('features') if document['type'] == 'FeatureCollection' else [document]
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise ValueError(f'{path}: `features` must be a list of GeoJSON features')
    features = []
    for number, item in enumerate(items, start=1):
        properties = dict(found) if isinstance(found := item.get('properties'), dict) else {}
        if 'id' in item:
            properties['feature id'] = item['id']
        features.append(Feature(number, properties, list(_shapes(item.get('geometry', item)))))
    return features


def _shapes(geometry: Any) -> Iterator[tuple[str, Any]]:
    if not isinstance(geometry, dict):
        return
    kind = str(geometry.get('type'))
    parts = geometry.get('geometries' if kind == 'GeometryCollection' else 'coordinates')
    parts = parts if isinstance(parts, list) else []
    if kind == 'GeometryCollection':
        yield from (shape for part in parts for shape in _shapes(part))
    elif kind.startswith('Multi'):
        yield from ((kind[5:], part if isinstance(part, list) else []) for part in parts)
    elif kind != 'Feature':
        yield kind[:40], parts


def stated_system(path: str | Path, document: dict[str, Any]) -> ToDegrees | None:
    """The conversion to longitude and latitude, if the file has the `crs` of older GeoJSON."""
    if not document.get('crs'):
        return None
    from pyproj import CRS, Transformer, exceptions  # slow to import

    try:
        name = document['crs']['properties']['name']
        system = CRS.from_authority(*_authority_and_code(name))
        return Transformer.from_crs(system, 'EPSG:4326', always_xy=True).transform
    except (exceptions.ProjError, KeyError, TypeError, IndexError, AttributeError):
        raise ValueError(f'{path}: unknown coordinate system {document["crs"]!r:.100}') from None


def _authority_and_code(name: str) -> tuple[str, str]:
    """Of `EPSG:32611`, `urn:ogc:def:crs:EPSG::32611` and their like."""
    parts = name.replace('/', ':').rpartition('crs:')[2].split(':')
    return parts[0], parts[-1]


def json_sheet(path: str | Path, document: Any, wanted: Wanted, options: ReadOptions) -> Sheet:
    """GeoJSON, or a plain list of objects."""
    if isinstance(document, list) and all(isinstance(item, dict) for item in document):
        if not any(map(is_geojson, document)):
            records = list(enumerate(map(_cells, document), start=1))
            return sheet_of_records(path, records, 'item {}', wanted)
        document = {'type': 'FeatureCollection', 'features': document}
    features, left_out = features_of(path, document), Counter[str]()
    to_degrees, wants_tracks = stated_system(path, document), 'time' in wanted.roles
    records = []
    for feature in features:
        shared = without_position(_cells(feature.properties))
        for numbers, more in _points(feature, wants_tracks, left_out):
            records.append((feature.number, shared | more | _position(numbers, to_degrees)))
    tell_of_left_out(path, left_out, wants_tracks, options)
    return sheet_of_records(path, records, 'feature {}', wanted)


def _cells(properties: dict[str, Any]) -> Record:
    """Numbers are text already, as they were typed. A list is kept, to be named as unused."""
    return {
        key: str(value)
        for key, value in properties.items()
        if isinstance(value, str | bool)
        or (value and key not in (*_TIME_LISTS, 'coordinateProperties'))
    }


def _points(
    feature: Feature, wants_tracks: bool, left_out: Counter[str]
) -> Iterator[tuple[Any, Record]]:
    nested = feature.properties.get('coordinateProperties')
    known = feature.properties | (nested if isinstance(nested, dict) else {})
    times: list[Any] = next(
        (known[key] for key in _TIME_LISTS if isinstance(known.get(key), list)), []
    )
    times = [time for part in times for time in (part if isinstance(part, list) else [part])]
    if wants_tracks and times:
        points = [p for kind, at in feature.shapes for p in ([at] if kind == 'Point' else at)]
        name = {} if 'feature id' in known else {'feature id': f'track_{feature.number}'}
        for index, point in enumerate(points):
            yield point, name | {'time': str(times[index]) if len(times) == len(points) else ''}
        return
    for kind, coordinates in feature.shapes or [('Point', [])]:
        if kind == 'Point':
            yield coordinates, {}
        else:
            left_out[kind] += 1


def _position(numbers: Any, to_degrees: ToDegrees | None) -> Record:
    cells = [str(n) for n in numbers[:3] if n is not None] if isinstance(numbers, list) else []
    if to_degrees and len(cells) > 1:
        with suppress(ValueError):  # the table's reader names the cell
            cells[:2] = map(repr, to_degrees(float(cells[0]), float(cells[1])))
    place = dict(zip(('longitude', 'latitude', 'z'), cells, strict=False))
    return {'longitude': '', 'latitude': ''} | place
