"""Give each entry its position in the site's frame, or find that it has no possible one."""

import math

from foa_ros.files.entries import BadRows, Entry
from foa_ros.files.geodesy import LocalFrame, Origin, middle_of
from foa_ros.model.checks import MAX_COORDINATE

MAX_SITE_RADIUS = 2_000_000.0  # metres; a point further out has a wrong sign or swapped numbers


def is_geodetic(entry: Entry) -> bool:
    return 'latitude' in entry.values or 'longitude' in entry.values


def check_degrees(values: dict[str, float]) -> None:
    for key, limit in (('latitude', 90), ('longitude', 180)):
        if key not in values:
            raise ValueError(f'{key} is missing')
        if not abs(values[key]) <= limit:
            raise ValueError(f'{key} {values[key]:.10g} is not within ±{limit}')


def place(
    entries: list[Entry], origin: Origin | None, bad: BadRows
) -> tuple[list[Entry], Origin | None]:
    """Sets `position`. Without an origin, the middle of the cameras becomes it."""
    entries = bad.keep(entries, lambda e: check_degrees(e.values) if is_geodetic(e) else None)
    geodetic = [entry for entry in entries if is_geodetic(entry)]
    if geodetic and origin is None:
        if metric := next(
            (e for e in entries if e.values.keys() & {'position', 'x', 'ends'}), None
        ):
            raise ValueError(
                f'{metric.file}, {metric.place} is in metres and {geodetic[0].file}, '
                f'{geodetic[0].place} in degrees; to mix them, give a scene file an `origin`'
            )
        anchors = [entry for entry in geodetic if entry.kind == 'camera'] or geodetic
        origin = middle_of(*([e.values[key] for e in anchors] for key in ('latitude', 'longitude')))
    frame = LocalFrame(origin) if geodetic and origin else None
    return bad.keep(entries, lambda entry: _set_position(entry, frame)), origin


def _set_position(entry: Entry, frame: LocalFrame | None) -> None:
    values = entry.values
    if frame and is_geodetic(entry):
        if 'position' in values:
            raise ValueError('has both a position and a latitude')
        degrees, height = (
            (values['latitude'], values['longitude']),
            values.get('height', values.get('z', 0.0)),
        )
        if not abs(height) <= MAX_SITE_RADIUS:
            raise ValueError(f'height {height:g} is not possible')
        values['position'] = frame.position(*degrees, height).tolist()
        if (distance := math.hypot(*values['position'])) > MAX_SITE_RADIUS:
            raise ValueError(
                f'latitude {degrees[0]:g}, longitude {degrees[1]:g} is '
                f'{distance / 1000:.0f} km from the site'
            )
    elif 'x' in values and 'y' in values:
        values['position'] = [values['x'], values['y'], values.get('z', 0.0)]
    elif 'height' in values:
        raise ValueError('height goes with a latitude; a position takes it as its third number')
    if 'position' in values:
        values['position'] = [*values['position'], 0.0][:3]
        if not all(abs(number) <= MAX_COORDINATE for number in values['position']):
            raise ValueError(f'position {values["position"]} is not possible')
    elif entry.cells or entry.kind == 'target':
        raise ValueError('the position is missing')
