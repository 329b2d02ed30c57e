"""From the entries of files, in degrees, to a Site, in radians."""

import math
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from foa_ros.files.entries import BadRows, Entry
from foa_ros.files.geodesy import LocalFrame, Origin
from foa_ros.files.placing import is_geodetic, place
from foa_ros.model.scene import Targets
from foa_ros.model.site import Joints, Mount, Site, Span

_RANGES = {
    'priority': (1e-12, 1e12),
    'min_range': (0.0, 1e12),
    'max_range': (0.0, math.inf),
    'bearing_noise_deg': (1e-12, 180.0),
    'pan_limits_deg': (-720.0, 720.0),
    'tilt_limits_deg': (-180.0, 180.0),
    **dict.fromkeys(
        ['yaw_deg', 'heading_deg', 'pitch_deg', 'roll_deg', 'home_deg'], (-720.0, 720.0)
    ),
    **dict.fromkeys(['pan_offset_deg', 'tilt_offset_deg'], (-720.0, 720.0)),
    **dict.fromkeys(['max_speed_deg', 'max_acceleration_deg'], (1e-3, 1e6)),
    'latency': (0.0, 60.0),
    'field_of_view_deg': (1e-3, 360.0),
    'time_offset': (-1e10, 1e10),
    'ends': (-1e12, 1e12),
}


def build_site(entries: list[Entry], origin: Origin | None, bad: BadRows) -> Site:
    entries, origin = place(bad.keep(entries, _check), origin, bad)
    entries = bad.without_repeats(entries)
    bad.settle()
    cameras, targets, walls = (
        [e for e in entries if e.kind == k] for k in ('camera', 'target', 'wall')
    )
    frame = LocalFrame(origin) if origin else None
    return Site(
        mounts=tuple(
            _mount(name, entry, frame) for name, entry in zip(_ids(cameras), cameras, strict=True)
        ),
        targets=Targets(
            [entry.values['position'] for entry in targets],
            ids=_ids(targets),
            priorities=[entry.values.get('priority', 1.0) for entry in targets],
        ),
        walls=np.array([entry.values['ends'] for entry in walls]).reshape(-1, 2, 2),
        origin=origin,
    )


def _ids(entries: list[Entry]) -> list[str]:
    """An entry without an id is named by its place in the list."""
    taken, names = {entry.values.get('id') for entry in entries}, []
    for index, entry in enumerate(entries):
        name = f'{entry.kind}_{index}'
        while name in taken:
            name += '_'
        names.append(entry.values.get('id') or name)
    return names


def _check(entry: Entry) -> None:
    values = entry.values
    for joint in ('pan', 'tilt'):
        ends = [values[key] for key in (f'{joint}_min_deg', f'{joint}_max_deg') if key in values]
        if len(ends) == 1:
            raise ValueError(f'{joint} has only one of its two limits')
        if ends:
            values[f'{joint}_limits_deg'] = ends
        if values.get(f'{joint}_sign', 1) not in (1, -1):
            raise ValueError(f'{joint}_sign must be 1 or -1')
    if entry.kind == 'wall' and 'ends' not in values:
        if not {'x', 'y', 'x2', 'y2'} <= values.keys():
            raise ValueError('a wall needs x, y, x2 and y2')
        values['ends'] = [values[key] for key in ('x', 'y', 'x2', 'y2')]
    for key in values.keys() & _RANGES.keys():
        low, high = _RANGES[key]
        if not all(low <= number <= high for number in np.ravel(values[key])):
            raise ValueError(f'{key} must be from {low:g} to {high:g}, not {values[key]}')
    if values.get('min_range', 0) > values.get('max_range', math.inf):
        raise ValueError('min_range is above max_range')
    if (tilt := values.get('tilt_limits_deg')) and tilt[0] > tilt[1]:
        raise ValueError('tilt_limits_deg must be [low, high]')
    if (pan := values.get('pan_limits_deg')) and math.isclose(pan[0] - pan[1], 360, rel_tol=1e-4):
        raise ValueError('pan_limits_deg run from the first to the second; all is [-180, 180]')
    if 'yaw_deg' in values and 'heading_deg' in values:
        raise ValueError('give yaw_deg or heading_deg, not both')
    is_fixed = 'position' in values or is_geodetic(entry) or bool(entry.cells)
    if is_fixed and 'frame' in values:
        raise ValueError('give a position or a frame, not both')
    if not is_fixed and values.keys() & {'yaw_deg', 'heading_deg', 'pitch_deg', 'roll_deg'}:
        raise ValueError('a camera without a position reports its own orientation')


def _span(degrees: Any) -> Span | None:
    return None if degrees is None else (math.radians(degrees[0]), math.radians(degrees[1]))


def _mount(name: str, entry: Entry, frame: LocalFrame | None) -> Mount:
    get = entry.values.get
    yaw = 90 - entry.values['heading_deg'] if 'heading_deg' in entry.values else get('yaw_deg', 0.0)
    turn = Rotation.from_euler(
        'ZYX', [yaw, get('pitch_deg', 0.0), get('roll_deg', 0.0)], degrees=True
    )
    if frame and is_geodetic(entry):
        turn = frame.level_at(entry.values['latitude'], entry.values['longitude']) * turn
    noise, view = get('bearing_noise_deg'), get('field_of_view_deg')
    return Mount(
        id=name,
        position=tuple(entry.values['position']) if 'position' in entry.values else None,
        orientation=tuple(turn.as_quat().tolist()),
        frame=get('frame'),
        min_range=get('min_range', 0.0),
        max_range=get('max_range', math.inf),
        pan_limits=_span(get('pan_limits_deg')),
        tilt_limits=_span(get('tilt_limits_deg')),
        bearing_noise=None if noise is None else math.radians(noise),
        joints=Joints(
            names=(get('pan_joint', 'pan'), get('tilt_joint', 'tilt')),
            signs=(get('pan_sign', 1.0), get('tilt_sign', 1.0)),
            offsets=(
                math.radians(get('pan_offset_deg', 0)),
                math.radians(get('tilt_offset_deg', 0)),
            ),
            home=_span(get('home_deg')),
        ),
        max_speed=_span(get('max_speed_deg')),
        max_acceleration=_span(get('max_acceleration_deg')),
        latency=get('latency'),
        field_of_view=None if view is None else math.radians(view),
        time_offset=get('time_offset', 0.0),
        assignable=get('assignable', True),
        command=get('command', Mount.command),
        topics=get('topics', {}),
    )
