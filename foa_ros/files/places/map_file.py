"""An occupancy map as Nav2's map server reads it: a YAML file and its image."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from foa_ros.files.disk import expanded, read_text
from foa_ros.files.document import parse_document
from foa_ros.files.numbers import parse_number
from foa_ros.files.options import ReadOptions
from foa_ros.model import checks
from foa_ros.model.obstacles.occupancy import MAX_CELLS, OccupancyMap

_IMAGE_FORMATS = ('PPM', 'PNG', 'BMP', 'JPEG', 'TIFF', 'GIF')
_THRESHOLDS = {'occupied_thresh': '0.65', 'free_thresh': '0.25'}
_KEYS = ('image', 'resolution', 'origin', 'mode', 'negate', *_THRESHOLDS)


def load_map(
    path: str | Path, options: ReadOptions | None = None, *, unknown_hides: bool = False
) -> OccupancyMap:
    """A Nav2 map as an obstacle, with the cells that its map server would publish.

    Args:
        path: The map's YAML file.
        options: Where notices go.
        unknown_hides: Whether unknown cells hide as occupied ones do.
    """
    options = options or ReadOptions()
    keys = parse_document(path, read_text(path, options))
    try:
        if not isinstance(keys, dict) or not {'image', 'resolution', 'origin'} <= keys.keys():
            raise ValueError('a Nav2 map needs the keys image, resolution and origin')
        if not isinstance(keys['origin'], list) or len(keys['origin']) != 3:
            raise ValueError('origin must be [x, y, yaw]')
        x, y, yaw = (_number(value, 'origin') for value in keys['origin'])
        if unknown := [key for key in keys if key not in _KEYS]:
            options.notify(f'{path}: keys not used: {", ".join(unknown)}')
        image = expanded(path).parent / expanded(str(keys['image']))
        options.before_reading(image)
        grid = OccupancyMap(
            _cells(image, keys)[::-1],  # an image begins at the top
            _number(keys['resolution'], 'resolution'),
            (x, y),
            yaw,
            unknown_hides=unknown_hides,
        )
    except ValueError as error:
        raise ValueError(f'{path}: {error}') from None
    if not grid.occupied.any():
        options.notify(f'{path} has no occupied cells, so it hides nothing')
    if not unknown_hides and grid.unknown.any():
        options.notify(
            f'{path}: {grid.unknown.mean():.1%} of the cells are unknown, and hide nothing; '
            '--unknown-hides or `unknown_hides: true` lets them'
        )
    return grid


def _number(value: Any, key: str) -> float:
    if not isinstance(value, str) or ',' in value:
        raise ValueError(f'{key} must be a number, with a decimal point')
    try:
        return parse_number(value)
    except ValueError as error:
        raise ValueError(f'{key}: {error}') from None


def _cells(image: Path, keys: dict[str, Any]) -> np.ndarray:
    mode = checks.choice(
        str(keys.get('mode') or 'trinary').lower(), 'mode', ('trinary', 'scale', 'raw')
    )
    negate = checks.choice(
        str(keys.get('negate', '0')).lower(), 'negate', ('0', '1', 'false', 'true')
    )
    occupied, free = (
        checks.number(_number(keys.get(key, default), key), key, high=1.0)
        for key, default in _THRESHOLDS.items()
    )
    grey = np.arange(256)
    share = grey / 255 if negate in ('1', 'true') else 1 - grey / 255
    between = np.rint(100 * (share - free) / max(occupied - free, 1e-9)) if mode == 'scale' else -1
    values = np.where(share > occupied, 100, np.where(share < free, 0, between))
    if mode == 'raw':
        values = np.where(grey <= 100, grey, -1)
    shades, is_opaque = _shades(image)
    return np.where(is_opaque, values.astype(np.int8)[shades], np.int8(-1))


def _shades(path: Path) -> tuple[np.ndarray, Any]:
    """Each pixel's grey from 0 to 255, and whether it is opaque."""
    from PIL import Image  # slow to import, and most sites have no map

    try:
        with warnings.catch_warnings():
            warnings.simplefilter('ignore', Image.DecompressionBombWarning)
            with Image.open(path, formats=_IMAGE_FORMATS) as image:
                if image.width * image.height > MAX_CELLS:
                    raise ValueError(f'it has more than the limit of {MAX_CELLS:,} pixels')
                if image.mode.startswith('I'):  # 16 bits
                    return (np.asarray(image).clip(0, 65535) >> 8).astype(np.uint8), True
                if image.mode in ('L', '1') and 'transparency' not in image.info:
                    return np.asarray(image.convert('L')), True
                pixels = np.asarray(image.convert('RGBA'))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        cause = getattr(error, 'strerror', None) or error
        raise ValueError(f'cannot read its image {path}: {cause}') from None
    return pixels[..., :3].sum(axis=2, dtype=np.uint16) // 3, pixels[..., 3] == 255
