"""Give each row its position in the site's frame, or find that it has no possible one."""

from collections.abc import Callable

import numpy as np

from foa_ros.files.options import ReadOptions
from foa_ros.files.tables.rows import BadRows, Rows
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.checks import MAX_COORDINATE
from foa_ros.model.geodesy import LocalFrame, Origin, middle_of

MAX_SITE_RADIUS = 2_000_000.0  # metres; a point further out has a wrong sign or swapped numbers
AXES = ('east', 'north', 'up')  # the columns of a row's position in the site's frame
_LIMITS = {'latitude': 90, 'longitude': 180}
_NEAR = 3.0  # degrees from the site, within which an x and y are evidently degrees


def is_geodetic(rows: Rows) -> Bools:
    return rows.has('latitude', 'longitude')


def positions_of(rows: Rows) -> Floats:
    """Of rows that are placed; NaN for a camera that moves."""
    return np.column_stack([rows.columns[axis] for axis in AXES])


def with_positions(rows: Rows, positions: Floats) -> Rows:
    return rows.with_columns(**dict(zip(AXES, positions.T, strict=True)))


def check_degrees(values: dict[str, float]) -> None:
    for key, limit in _LIMITS.items():
        if key not in values:
            raise ValueError(f'{key} is missing')
        if not abs(values[key]) <= limit:
            raise ValueError(f'{key} {values[key]:.10g} is not within ±{limit}')


def _has_possible_degrees(rows: Rows) -> Bools:
    return np.all([np.abs(rows.floats(key)) <= limit for key, limit in _LIMITS.items()], axis=0)


def _fault_in_degrees(rows: Rows) -> Callable[[int], str]:
    def message(index: int) -> str:
        try:
            check_degrees(rows.record(index))
        except ValueError as error:
            return str(error)
        return ''

    return message


def with_evident_degrees(
    rows: Rows, origin: Origin | None, options: ReadOptions, must_be_metres: bool = False
) -> Rows:
    """GIS tools save longitude and latitude under `X` and `Y`. Tell those from metres."""
    x, y, geodetic = rows.floats('x'), rows.floats('y'), is_geodetic(rows)
    in_doubt = rows.where_source(lambda source: not source.is_metric)
    in_doubt &= np.maximum(np.abs(x), np.abs(y)) <= MAX_COORDINATE
    if not in_doubt.any():
        return rows
    may_be_metres = origin is not None or not geodetic.any()
    if origin is None and (known := _has_possible_degrees(rows)).any():
        origin = middle_of(rows.floats('latitude')[known], rows.floats('longitude')[known])
    columns: dict[str, Floats] = {}
    must_be_metres |= bool((rows.has('x', 'ends') & ~in_doubt).any() or rows.has('x2').any())
    for number, source in enumerate(rows.sources):
        if not (own := in_doubt & (rows.source == number)).any():
            continue
        # Without a place on the Earth, the tables can only be judged together.
        points = np.column_stack([x, y])[own if origin else in_doubt]
        names = source.headings['x'], source.headings['y']
        where = f'{source.file}: {names[0]!r} and {names[1]!r}'
        if origin:
            order = order_near(points, origin, may_be_metres)
        else:
            order = (
                ('longitude', 'latitude')
                if not must_be_metres and _is_small_and_far(points, spread=0.5, remoteness=20)
                else None
            )
        if order:
            options.notify(
                f'{where} are read as {order[0]} and {order[1]}; if they are metres, give '
                f'--column x={names[0]}'
            )
            columns = columns or {key: rows.floats(key) for key in ('x', 'y', *_LIMITS)}
            columns[order[0]][own], columns[order[1]][own] = x[own], y[own]
            columns['x'][own] = columns['y'][own] = np.nan
        elif may_be_metres and (origin or _is_small_and_far(points, spread=20, remoteness=3)):
            options.notify(
                f'{where} are read as metres{" east and north of the origin" * bool(origin)}; '
                f'settle that with --column x={names[0]}, or if they are degrees with '
                f'--column longitude={names[0]} --column latitude={names[1]}'
            )
    return rows.with_columns(**columns)


def _could_be_degrees(points: Floats) -> bool:
    """Within their limits, and finer than a tenth, which would be 10 km."""
    fits = (np.median(np.abs(points), axis=0) <= [180, 90]).all()
    return bool(fits and (np.abs(points * 10 - np.round(points * 10)) > 1e-6).any())


def order_near(points: Floats, origin: Origin, may_be_metres: bool) -> tuple[str, str] | None:
    for order, turned in (
        (('longitude', 'latitude'), points),
        (('latitude', 'longitude'), points[:, ::-1]),
    ):
        away = (np.median(turned, axis=0) - [origin[1], origin[0]] + 180) % 360 - 180
        is_near = np.abs(away).max() < _NEAR and np.abs(np.median(turned, axis=0)).max() <= 180
        if is_near and (not may_be_metres or _could_be_degrees(turned)):
            return order
    return None


def _is_small_and_far(points: Floats, spread: float, remoteness: float) -> bool:
    """Whether the points span less than `spread`, at `remoteness` times their span from (0, 0)."""
    span, distance = np.ptp(points, axis=0).max(), np.abs(points[0]).max()
    is_far = distance > max(10, remoteness * span)
    return bool(0 < span < spread and is_far) and _could_be_degrees(points)


def place(rows: Rows, origin: Origin | None, bad: BadRows) -> tuple[Rows, Origin | None]:
    """Adds the columns `AXES`. Without an origin, the middle of the cameras becomes it."""
    fits = _has_possible_degrees(rows)
    rows = bad.keep(rows, is_geodetic(rows) & ~fits, _fault_in_degrees(rows))
    rows = bad.keep(rows, is_geodetic(rows) & rows.has('x'), 'has both a position and a latitude')
    heights = rows.floats('z', 0.0)
    is_wild = is_geodetic(rows) & (np.abs(heights) > MAX_SITE_RADIUS)
    rows = bad.keep(rows, is_wild, lambda index: f'height {heights[index]:g} is not possible')
    must_stand = rows.has('row_hash') | (rows.texts('kind') == 'target')
    is_lost = must_stand & ~is_geodetic(rows) & ~(rows.has('x') & rows.has('y'))
    rows = bad.keep(rows, is_lost, 'the position is missing')

    geodetic = is_geodetic(rows)
    points = np.column_stack([rows.floats('x'), rows.floats('y'), rows.floats('z', 0.0)])
    latitude, longitude = rows.floats('latitude'), rows.floats('longitude')
    if geodetic.any():
        origin = origin or _origin_of(rows, geodetic)
        points[geodetic] = LocalFrame(origin).positions(
            latitude[geodetic], longitude[geodetic], points[geodetic, 2]
        )
    distance = np.linalg.norm(np.where(geodetic[:, None], points, 0.0), axis=1)

    def cause(index: int) -> str:
        if not geodetic[index]:
            return f'position {points[index].tolist()} is not possible'
        return (
            f'latitude {latitude[index]:g}, longitude {longitude[index]:g} is '
            f'{distance[index] / 1000:.0f} km from the site'
        )

    is_far = np.where(
        geodetic, distance > MAX_SITE_RADIUS, (np.abs(points) > MAX_COORDINATE).any(axis=1)
    )
    return bad.keep(with_positions(rows, points), is_far, cause), origin


def _origin_of(rows: Rows, geodetic: Bools) -> Origin:
    if (metric := rows.has('x', 'ends')).any():
        raise ValueError(
            f'{rows.first(metric)} is in metres and {rows.first(geodetic)} in degrees; to mix '
            'them, give a scene file an `origin`'
        )
    cameras = geodetic & (rows.texts('kind') == 'camera')
    anchors = cameras if cameras.any() else geodetic
    return middle_of(rows.floats('latitude')[anchors], rows.floats('longitude')[anchors])
