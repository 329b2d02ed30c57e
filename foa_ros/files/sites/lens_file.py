"""A camera's calibration, in the YAML of ROS's camera_calibration and camera_info_manager."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from foa_ros.files.disk import expanded, read_text
from foa_ros.files.document import Section, parse_document
from foa_ros.files.numbers import parse_number
from foa_ros.files.options import ReadOptions
from foa_ros.fleet.lens import Projection
from foa_ros.model.observations import Intrinsics

_NEEDED = ('image_width', 'image_height', 'camera_matrix', 'distortion_coefficients')
_REGION = ('x_offset', 'y_offset', 'width', 'height')


@dataclass(frozen=True)
class LensFile(Intrinsics):
    """It remembers where it came from, so that a new site file can name it."""

    path: str = field(default='', compare=False)


def load_lens(name: str, folder: Path, is_rectified: bool, options: ReadOptions) -> LensFile:
    """`name` is a path from `folder`, or a `file://` URL as drivers take it."""
    if '://' in (name := name.removeprefix('file://')):
        raise ValueError(f'give the path of a file, not the URL {name!r:.80}')
    path = folder / expanded(name)
    document = parse_document(path, read_text(path, options))
    keys = document if isinstance(document, dict) else {}
    if missing := [key for key in _NEEDED if key not in keys]:
        raise ValueError(
            f'{path} is not a calibration in the YAML of ROS: it has no {", ".join(missing)}'
        )
    if is_rectified and 'projection_matrix' not in keys:
        raise ValueError(f'{path} has no projection_matrix, which `rectified` needs')
    region = keys['roi'] if isinstance(keys.get('roi'), dict) else {}
    x, y, width, height = (_count(path, region, key) for key in _REGION)
    lens = LensFile(
        size=(_count(path, keys, 'image_width', 1), _count(path, keys, 'image_height', 1)),
        matrix=_matrix(path, keys, 'camera_matrix', 9),
        model=str(keys.get('distortion_model') or 'plumb_bob').strip(),
        distortion=_matrix(path, keys, 'distortion_coefficients'),
        binning=(_count(path, keys, 'binning_x'), _count(path, keys, 'binning_y')),
        region=(x, y, width, height),
        rectification=_matrix(path, keys, 'rectification_matrix', 9),
        projection=_matrix(path, keys, 'projection_matrix', 12),
        path=str(path),
    )
    try:
        Projection(lens, is_rectified=is_rectified)
    except ValueError as error:
        raise ValueError(f'{path}: {error}') from None
    return lens


def _count(path: Path, section: dict[str, Any], key: str, least: int = 0) -> int:
    text = str(section.get(key, 0)).strip().removesuffix('.0')
    if not (text.isdecimal() and least <= float(text) <= 1e6):
        raise ValueError(f'{path}: {key} must be a whole number from {least}, not {text!r:.40}')
    return int(text)


def _matrix(path: Path, section: dict[str, Any], key: str, size: int = 0) -> tuple[float, ...]:
    """Row by row; empty if it is left out. A `size` of 0 is any."""
    if (entry := section.get(key)) is None and key not in _NEEDED:
        return ()
    data, line = (entry.get('data'), entry.line) if isinstance(entry, Section) else (entry, None)
    try:
        if not (isinstance(data, list) and all(isinstance(item, str) for item in data)):
            raise ValueError('its `data` must be a list of numbers')
        if size and len(data) != size:
            raise ValueError(f'it needs {size} numbers, and has {len(data)}')
        if not all(map(math.isfinite, values := tuple(map(parse_number, data)))):
            raise ValueError('it is not finite')
        if key == 'camera_matrix' and any(values[3:4] + values[6:8]):
            raise ValueError('it must be [fx, 0, cx, 0, fy, cy, 0, 0, 1], row by row')
    except ValueError as error:
        raise ValueError(f'{path}{f", line {line}" if line else ""}: {key}: {error}') from None
    return values
