"""The polygons and lines of GeoJSON, and their corners in a site's frame."""

from pathlib import Path
from typing import Any

import numpy as np

from foa_ros.files.disk import read_text
from foa_ros.files.document import parse_document
from foa_ros.files.options import ReadOptions
from foa_ros.files.places.placing import MAX_SITE_RADIUS
from foa_ros.files.tables.geojson import Feature, ToDegrees, features_of, stated_system
from foa_ros.model import checks
from foa_ros.model.arrays import Floats
from foa_ros.model.geodesy import LocalFrame, Origin


def read_features(
    path: str | Path, what: str, options: ReadOptions
) -> tuple[list[Feature], ToDegrees | None]:
    text = read_text(path, options)
    if not text.lstrip().startswith('{') and 'json' not in Path(path).suffix.lower():
        raise ValueError(f'{path} is not GeoJSON; convert the {what} to that, as ogr2ogr does')
    document = parse_document(path, text, is_json=True)
    return features_of(path, document), stated_system(path, document)


def rings_of(kind: str, coordinates: Any) -> list[Floats]:
    try:
        parts = coordinates if kind == 'Polygon' else [coordinates]
        rings = [np.array([point[:2] for point in part], dtype=float) for part in parts]
    except (TypeError, ValueError, KeyError):
        rings = []
    if not rings or any(r.shape[1:] != (2,) or not checks.usable_positions(r).all() for r in rings):
        raise ValueError(f'its {kind} is not made of pairs of finite numbers')
    for ring in rings:
        if len(ring) - (ring[0] == ring[-1]).all() < (3 if kind == 'Polygon' else 1):
            raise ValueError(f'its {kind} has too few corners')
    return rings


def from_degrees(
    what: str | Path, corners: Floats, origin: Origin | None, to_degrees: ToDegrees | None = None
) -> Floats:
    """From rows of longitude and latitude to x and y."""
    if origin is None:
        raise ValueError(f'{what} is in degrees, so the site needs degrees or an `origin` too')
    longitude, latitude = to_degrees(*corners.T) if to_degrees else corners.T
    if not ((np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)).all():
        raise ValueError(f'{what} has impossible degrees; GeoJSON puts the longitude first')
    points = LocalFrame(origin).positions(latitude, longitude, origin[2])
    if (distance := np.linalg.norm(points, axis=1).max()) > MAX_SITE_RADIUS:
        raise ValueError(
            f'{what} reaches {distance / 1000:.0f} km from the site; the longitude must come first'
        )
    return points[:, :2]
