"""Zones, from the polygons of a site file or of GeoJSON, in metres or in degrees."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from foa_ros.files.numbers import FLAGS, parse_number
from foa_ros.files.options import ReadOptions
from foa_ros.files.places.placing import MAX_SITE_RADIUS, order_near
from foa_ros.files.places.shapes import from_degrees, read_features, rings_of
from foa_ros.files.tables.geojson import ToDegrees
from foa_ros.model import checks
from foa_ros.model.arrays import Floats
from foa_ros.model.geodesy import Origin
from foa_ros.model.zones import Zone

_RULES = {'priority', 'ignore'}
_NUMBERS = ('priority', 'floor', 'ceiling')
_NARROWEST = 0.1  # metres; what is smaller must be in degrees
_WIDEST_IN_DEGREES = 3.0


@dataclass(frozen=True)
class Drawn:
    """A zone as a file has it."""

    where: str
    rings: list[Floats]
    keys: Mapping[str, Any]
    is_in_degrees: bool = False  # it says so
    to_degrees: ToDegrees | None = field(default=None, repr=False)
    is_geojson: bool = False

    def placed(self, origin: Origin | None, has_metres: bool, options: ReadOptions) -> Zone:
        """`has_metres` is false for a site whose origin is only the middle of its cameras."""
        try:
            polygon, *holes = self._in_site(origin, has_metres, options)
            return Zone(polygon=polygon, holes=tuple(holes), **self.keys)
        except ValueError as error:
            raise ValueError(f'{self.where}: {error}') from None

    def _in_site(self, origin: Origin | None, has_metres: bool, options: ReadOptions) -> list[Any]:
        outer, span = self.rings[0], np.ptp(self.rings[0], axis=0).max()
        order = None
        if origin and span < _WIDEST_IN_DEGREES and not self.is_in_degrees:
            order = order_near(outer, origin, has_metres and not self.is_geojson)
        if order and (order[0] == 'latitude' or not self.is_geojson):
            options.notify(f'{self.where}: the corners are read as {order[0]} and {order[1]}')
        if order or self.is_in_degrees or (self.to_degrees and origin) or 0 < span < _NARROWEST:
            turn = -1 if order and order[0] == 'latitude' else 1
            return [from_degrees('it', r[:, ::turn], origin, self.to_degrees) for r in self.rings]
        if not has_metres:
            raise ValueError('it is in metres and the site in degrees; give the site an `origin`')
        if origin and np.abs(outer).max() > MAX_SITE_RADIUS:
            raise ValueError(
                'it is thousands of kilometres from the origin; does it lack its `crs`?'
            )
        return self.rings


def geojson_zones(path: Path, given: Mapping[str, Any], options: ReadOptions) -> Iterator[Drawn]:
    """Each polygon, with its feature's properties, or else with the keys that are `given`."""
    (features, to_degrees), without = read_features(path, 'zones', options), 0
    outranked = {*given, *(_RULES if given.keys() & _RULES else ())}
    for feature in features:
        where = f'{path}, feature {feature.number}'
        try:
            keys = {'id': f'{path.stem}_{feature.number}'} | _keys(
                feature.properties, outranked, where, options
            )
            parts = [rings_of(kind, at) for kind, at in feature.shapes if kind == 'Polygon' and at]
        except ValueError as error:
            raise ValueError(f'{where}: {error}') from None
        without += not parts
        for rings in parts:
            yield Drawn(where, rings, {**keys, **given}, to_degrees=to_degrees, is_geojson=True)
    if without == len(features):
        raise ValueError(f'{path} has no polygon, so it makes no zone')
    if without:
        options.notify(f'{path}: {without} of {len(features)} features are no polygons: left out')


def _keys(
    properties: Mapping[str, Any], outranked: set[str], where: str, options: ReadOptions
) -> dict[str, Any]:
    stated = {
        key.strip().lower(): text
        for key, value in properties.items()
        if value is not None and (text := str(value).strip())
    }
    names = (stated[key] for key in ('name', 'id', 'feature id') if key in stated)
    keys: dict[str, Any] = {'id': name} if (name := next(names, '')) else {}
    for key, text in stated.items():
        if key in outranked:
            continue
        if key == 'ignore':
            keys[key] = FLAGS[
                checks.choice(text.lower().removesuffix('.0'), 'value of ignore', FLAGS)
            ]
        elif key in _NUMBERS:
            try:
                keys[key] = parse_number(text, ',' if ',' in text else '.')
            except ValueError:
                raise ValueError(f'{key} {text!r:.40} is not a number') from None
        elif close := get_close_matches(key, [*_NUMBERS, 'ignore'], 1, 0.8):
            options.notify(f'{where}: ignoring {key!r} (did you mean {close[0]!r}?)')
    return keys
