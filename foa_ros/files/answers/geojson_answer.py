"""An assignment as GeoJSON, to open in a GIS."""

from typing import Any

import numpy as np

from foa_ros.files.answers.writers import result_rows
from foa_ros.model.arrays import Floats
from foa_ros.model.geodesy import LocalFrame, Origin
from foa_ros.model.result import Result
from foa_ros.model.scene import Scene


def answer_features(scene: Scene, result: Result, origin: Origin) -> dict[str, Any]:
    """Points for the cameras and targets, and a line from each busy camera to its target."""
    frame = LocalFrame(origin)
    cameras = _coordinates(frame, scene.camera_points)
    targets = _coordinates(frame, scene.target_points)
    rows = result_rows(result)
    watched = {camera: name for name, pair in result.assignments.items() for camera in pair}
    features = [
        _feature('Point', place, kind='camera', id=name, target=watched.get(name))
        for name, place in zip(result.camera_ids, cameras, strict=True)
    ]
    for row, place in zip(rows, targets, strict=True):
        figures = {key: value for key, value in row.items() if key != 'target'}
        features.append(_feature('Point', place, kind='target', id=row['target'], **figures))
    for index in np.flatnonzero(result.pairs[:, 0] >= 0):
        figures = {key: rows[index][key] for key in ('target', 'angle_deg', 'error_m')}
        for camera in result.pairs[index]:
            length = np.linalg.norm(scene.camera_points[camera] - scene.target_points[index])
            line = _line(cameras[camera], targets[index])
            names = {'kind': 'sight_line', 'camera': result.camera_ids[camera]}
            features.append(_feature(*line, **names, **figures, length_m=float(length)))
    return {'type': 'FeatureCollection', 'features': features}


def _coordinates(frame: LocalFrame, points: Floats) -> list[list[float]]:
    latitude, longitude, height = frame.geodetic(points)
    return list(
        np.column_stack([longitude.round(9), latitude.round(9), height.round(3) + 0.0]).tolist()
    )


def _line(start: list[float], end: list[float]) -> tuple[str, Any]:
    """Cut in two at the 180th meridian, or a GIS would draw it round the world."""
    if abs(end[0] - start[0]) <= 180:
        return 'LineString', [start, end]
    edge = 180.0 if start[0] > 0 else -180.0
    share = (edge - start[0]) / ((end[0] + 2 * edge - start[0]) or 1.0)
    rest = [a + share * (b - a) for a, b in zip(start[1:], end[1:], strict=True)]
    return 'MultiLineString', [[start, [edge, *rest]], [[-edge, *rest], end]]


def _feature(shape: str, coordinates: Any, /, **properties: Any) -> dict[str, Any]:
    geometry = {'type': shape, 'coordinates': coordinates}
    return {'type': 'Feature', 'properties': properties, 'geometry': geometry}
