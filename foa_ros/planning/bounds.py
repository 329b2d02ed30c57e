"""The rectangle that is mapped: all around a site, or as a user typed it."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from foa_ros.files.places.placing import MAX_SITE_RADIUS
from foa_ros.files.places.shapes import from_degrees
from foa_ros.model import checks
from foa_ros.model.arrays import Floats
from foa_ros.model.geodesy import Origin
from foa_ros.model.obstacles.occupancy import OccupancyMap
from foa_ros.model.obstacles.terrain import terrain_among
from foa_ros.model.scene import Scene

UNITS = {
    'metres': 'metres',
    'lon-lat': 'longitude and latitude',
    'lat-lon': 'latitude and longitude',
}
_NEAR = 300_000.0  # metres from a site, within which an area may be meant in degrees
_REMOTE, _TINY = 10.0, 1e-3  # as shares of a site's extent; such an area is likely a slip


def _points_of(scene: Scene) -> Floats:
    return np.vstack([scene.camera_points[:, :2], scene.target_points[:, :2], *scene.walls])


def _box_of(points: Floats) -> Floats:
    return np.array([points.min(axis=0), points.max(axis=0)])


def _width(box: Floats) -> float:
    return float((box[1] - box[0]).max())


def _gap(first: Floats, second: Floats) -> float:
    return float(np.hypot(*np.maximum(first[0] - second[1], second[0] - first[1]).clip(0)))


def box_around(scene: Scene) -> Floats:
    """A map's own area; else that around the site, as far as any terrain goes."""
    points = _points_of(scene)
    for grid in (item for item in scene.obstacles if isinstance(item, OccupancyMap)):
        cells = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * grid.occupied.shape[::-1]
        return _box_of(grid.from_cells(cells))
    # On a large site, a few outlying cameras would shrink all the rest to a speck.
    trim = 0.5 if len(points) > 500 else 0.0
    low, high = np.percentile(points, [trim, 100 - trim], axis=0)
    extent = float((high - low).max()) or 100.0
    reach = min(float(scene.cameras.max_range.max()), 0.5 * extent)
    margin = np.where(high - low < 0.25 * extent, reach, min(reach, 0.1 * extent))
    area = np.array([low - margin, high + margin])
    if terrain := terrain_among(scene.obstacles):
        within = np.clip(area, *terrain.bounds())
        return within if (within[0] < within[1]).all() else area
    return area


def _read_as(unit: str, corners: Floats, origin: Origin | None) -> Floats:
    if unit == 'metres':
        return corners
    xs, ys = corners.T if unit == 'lon-lat' else corners.T[::-1]
    if xs[0] == xs[1] or ys[0] == ys[1]:
        raise ValueError('--area needs two opposite corners')
    return _box_of(from_degrees('--area', np.array([(x, y) for x in xs for y in ys]), origin))


def _evident_unit(corners: Floats, origin: Origin | None, site: Floats, extent: float) -> str:
    """Of the readings that lie near the site, the one most like it in place and size."""
    misfits = {}
    for unit in UNITS:
        with suppress(ValueError):
            box = _box_of(_read_as(unit, corners, origin))
            both = _width(_box_of(np.vstack([box, site])))
            if _width(box) and (unit == 'metres' or both < _NEAR + 2 * extent):
                misfits[unit] = max(both, extent) ** 2 / _width(box)
    return min(misfits, key=misfits.__getitem__, default='metres')


def typed_box(
    numbers: Sequence[float],
    unit: str | None,
    scene: Scene,
    origin: Origin | None,
    notify: Callable[[str], object],
) -> Floats:
    """The lowest x and y, and the highest, of two corners in one of `UNITS` or an unstated one."""
    corners, site = np.reshape(numbers, (2, 2)).astype(float), _box_of(_points_of(scene))
    if not checks.usable_positions(corners).all():
        raise ValueError('--area needs X1 < X2 and Y1 < Y2, all finite')
    extent = _width(site) or 100.0
    read = unit or _evident_unit(corners, origin, site, extent)
    box = _read_as(read, corners, origin)
    if not (box[0] < box[1]).all():
        raise ValueError('--area needs X1 < X2 and Y1 < Y2')
    gap, width = _gap(box, site), _width(box)
    frame = (
        'it takes degrees, or metres east and north of the origin, but no grid such as UTM'
        if origin
        else "it takes the metres of the site's positions, and degrees only with an `origin`"
    )
    if gap > MAX_SITE_RADIUS:
        raise ValueError(f'--area is {gap / 1000:,.0f} km from the site; {frame}')
    if gap > _REMOTE * max(extent, width):
        notify(f'--area is {gap / 1000:,.1f} km from the site; {frame}')
    elif unit is None and read == 'metres' and width < _TINY * extent:
        notify(f'--area is only {width:.2g} m wide; {frame}')
    if unit is None and read != 'metres':
        size = ' by '.join(f'{math.ceil(side):,}' for side in box[1] - box[0])
        notify(
            f'--area is read as {UNITS[read]}, which makes it {size} m; if it is in metres, give '
            '--area-unit metres'
        )
    return box
