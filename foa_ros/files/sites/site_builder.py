"""From the rows of files, in degrees, to a Site, in radians."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from transforms3d.euler import euler2quat
from transforms3d.quaternions import qmult

from foa_ros.files.disk import expanded
from foa_ros.files.numbers import FLAGS
from foa_ros.files.options import ReadOptions
from foa_ros.files.places import placing
from foa_ros.files.places.ground import Ground, set_on_ground
from foa_ros.files.places.surroundings import Surroundings, tell_of_misplaced
from foa_ros.files.sites.candidates import CANDIDATE, in_the_open, on_site
from foa_ros.files.sites.lens_file import LensFile, load_lens
from foa_ros.files.tables.rows import BadRows, Rows, objects
from foa_ros.model.arrays import Floats
from foa_ros.model.geodesy import LocalFrame, Origin
from foa_ros.model.obstacles.walls import Walls
from foa_ros.model.scene import Targets
from foa_ros.model.site import MOST_MOUNT_ERROR, MOST_OFFSET, MOST_SWAY, Joints, Mount, Site, Span
from foa_ros.model.zoom import WIDEST_ZOOM

KINDS = ('camera', 'target', 'wall')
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
    'zoom_deg': (1e-3, round(math.degrees(WIDEST_ZOOM))),
    'zoom_seconds': (0.0, 600.0),
    'pixel_noise': (0.0, 1000.0),
    'time_offset': (-1e10, 1e10),
    'mount_error_deg': (0.0, round(math.degrees(MOST_MOUNT_ERROR))),
    'position_error': (0.0, 1e4),
    'sway_deg': (0.0, round(math.degrees(MOST_SWAY))),
    'offset': (-MOST_OFFSET, MOST_OFFSET),
    'focal_scale': (0.5, 2.0),
    **dict.fromkeys(['ends', 'base'], (-1e12, 1e12)),
    'height_above_ground': (0.0, 1e6),
    'wall_height': (1e-6, math.inf),
}


@dataclass(frozen=True)
class Built:
    """The last mounts of `site` are the `candidates`. `records` has each mount's row, by id."""

    site: Site
    candidates: frozenset[str]
    records: dict[str, dict[str, Any]]


def build_site(
    rows: Rows, origin: Origin | None, around: Surroundings, options: ReadOptions, bad: BadRows
) -> Built:
    """Each row's `kind` is camera, target, wall or candidate."""
    rows = placing.with_evident_degrees(rows, origin, options, must_be_metres=bool(around.map))
    rows = _consistent(within_ranges(rows, bad, ['priority', 'height_above_ground']), bad)
    rows, site_origin = placing.place(rows, origin, bad)
    if around.map and origin != site_origin:
        raise ValueError(
            f'{around.map} is in metres and the site in degrees; to mix them, give a scene file '
            "the `origin` of the map's frame"
        )
    rows = bad.without_repeats(rows, within='kind')
    bad.settle()
    kinds = (*KINDS, CANDIDATE)
    cameras, targets, walls, places = (rows.take(rows.columns['kind'] == kind) for kind in kinds)
    cameras, places = _named(cameras, 'camera'), _named(places, CANDIDATE)
    ground, obstacles = around.load(site_origin, options)
    origin_height = site_origin[2] if site_origin else 0.0
    ground = replace(ground, has_heights=bool(origin_height or rows.floats('z', 0.0).any()))
    cameras = set_on_ground(cameras, 'camera', ground, around.camera_height, options.notify)
    targets = set_on_ground(targets, 'target', ground, around.target_height, options.notify)
    if len(places):
        places = on_site(places, ground, set(cameras.texts('id')), bad)
        places = set_on_ground(places, 'camera', ground, around.camera_height, options.notify)
        places = in_the_open(places, obstacles, bad)
        bad.settle()
    for kind, placed in (('camera', cameras), ('camera', places), ('target', targets)):
        tell_of_misplaced(placed, kind, obstacles, options)
    full_walls, low_walls = _walls(walls, ground)
    records = {
        some.columns['id'][index]: _completed(some.record(index))
        for some in (_with_lenses(cameras, options), _with_lenses(places, options))
        for index in range(len(some))
    }
    frame = LocalFrame(site_origin) if site_origin else None
    site = Site(
        mounts=tuple(_mount(name, values, frame) for name, values in records.items()),
        targets=Targets(
            placing.positions_of(targets) if len(targets) else [],
            ids=_ids(targets, 'target'),
            priorities=targets.floats('priority', 1.0),
        ),
        walls=full_walls,
        origin=site_origin,
        obstacles=(*low_walls, *obstacles),
    )
    return Built(site, frozenset(places.texts('id')), records)


def within_ranges(rows: Rows, bad: BadRows, keys: Iterable[str]) -> Rows:
    for key in keys:
        (low, high), values = _RANGES[key], rows.floats(key)

        def cause(index: int, key: str = key, values: Floats = values) -> str:
            return _out_of_range(key, values[index])

        rows = bad.keep(rows, (values < low) | (values > high), cause)
    return rows


def _out_of_range(key: str, value: object) -> str:
    low, high = _RANGES[key]
    return f'{key} must be from {low:g} to {high:g}, not {value}'


def _consistent(rows: Rows, bad: BadRows) -> Rows:
    """Without the cameras and walls whose values do not go together."""
    faults, is_bad = {}, np.zeros(len(rows), dtype=bool)
    for index in np.flatnonzero(rows.columns['kind'] != 'target').tolist():
        try:
            _completed(rows.record(index))
        except ValueError as error:
            faults[index], is_bad[index] = str(error), True
    return bad.keep(rows, is_bad, faults.__getitem__)


def _with_lenses(cameras: Rows, options: ReadOptions) -> Rows:
    """With each `camera_info` read, from the folder of the file that names it."""
    lenses: list[LensFile | None] = [None] * len(cameras)
    read = cache(partial(load_lens, options=options))
    for index in np.flatnonzero(cameras.has('camera_info')).tolist():
        values, file = _completed(cameras.record(index)), cameras.source_of(index).file
        try:
            folder, is_rectified = expanded(file).parent, values.get('rectified', False)
            lenses[index] = read(values['camera_info'], folder, is_rectified)
        except ValueError as error:
            raise ValueError(f'{file}, {cameras.place(index)}: camera_info: {error}') from None
    return cameras.with_columns(camera_info=objects(lenses))


def _walls(rows: Rows, ground: Ground) -> tuple[Floats, list[Walls]]:
    """The ends of those without a top, and an obstacle of the others."""
    records = [_completed(rows.record(index)) for index in range(len(rows))]
    ends = np.array([record['ends'] for record in records]).reshape(-1, 2, 2)
    heights = np.array([record.get('wall_height', math.inf) for record in records])
    if not (low := np.isfinite(heights)).any():
        return ends, []
    return ends[~low], [ground.walls(ends[low], heights[low], rows.floats('base')[low])]


def _ids(rows: Rows, kind: str) -> list[str]:
    """A row without an id is named by its place in the list."""
    names = rows.texts('id').tolist()
    taken = set() if all(names) else set(names)
    for index in (index for index, name in enumerate(names) if not name):
        names[index] = f'{kind}_{index}'
        while names[index] in taken:
            names[index] += '_'
    return list(names)


def _named(rows: Rows, kind: str) -> Rows:
    return rows.with_columns(id=objects(_ids(rows, kind)))


def _completed(values: dict[str, Any]) -> dict[str, Any]:
    """A camera or a wall under the keys of a scene file, or a ValueError."""
    for joint in ('pan', 'tilt'):
        ends = [values[key] for key in (f'{joint}_min_deg', f'{joint}_max_deg') if key in values]
        if len(ends) == 1:
            raise ValueError(f'{joint} has only one of its two limits')
        if ends:
            values[f'{joint}_limits_deg'] = ends
        if values.get(f'{joint}_sign', 1) not in (1, -1):
            raise ValueError(f'{joint}_sign must be 1 or -1')
    if values['kind'] == 'wall' and 'ends' not in values:
        if not {'x', 'y', 'x2', 'y2'} <= values.keys():
            raise ValueError('a wall needs x, y, x2 and y2')
        values['ends'] = [values[key] for key in ('x', 'y', 'x2', 'y2')]
        if height := values.get('height_above_ground') or max(values.get('z', 0), 0):
            values['wall_height'] = height
    for key in values.keys() & _RANGES.keys():
        low, high = _RANGES[key]
        if not all(low <= number <= high for number in np.ravel(values[key])):
            raise ValueError(_out_of_range(key, values[key]))
    if (flag := values.get('rectified')) is not None:
        if flag.lower() not in FLAGS:
            raise ValueError(f'rectified must be true or false, not {flag!r:.40}')
        values['rectified'] = FLAGS[flag.lower()]
    if values.get('min_range', 0) > values.get('max_range', math.inf):
        raise ValueError('min_range is above max_range')
    if (tilt := values.get('tilt_limits_deg')) and tilt[0] > tilt[1]:
        raise ValueError('tilt_limits_deg must be [low, high]')
    if (zoom := values.get('zoom_deg')) and zoom[0] > zoom[1]:
        raise ValueError('zoom_deg must be [narrowest, widest]')
    if 'zoom_seconds' in values and not zoom:
        raise ValueError('zoom_seconds needs zoom_deg')
    if 'onvif' in values and values.get('command', Mount.command) != Mount.command:
        raise ValueError(f'onvif takes no other command than {Mount.command}')
    if (pan := values.get('pan_limits_deg')) and math.isclose(pan[0] - pan[1], 360, rel_tol=1e-4):
        raise ValueError('pan_limits_deg run from the first to the second; all is [-180, 180]')
    if 'yaw_deg' in values and 'heading_deg' in values:
        raise ValueError('give yaw_deg or heading_deg, not both')
    is_fixed = bool(values.keys() & {'x', 'latitude', 'longitude', 'row_hash', 'ends'})
    if is_fixed and 'frame' in values:
        raise ValueError('give a position or a frame, not both')
    if is_fixed and 'offset' in values:
        raise ValueError('give a position or an offset on a robot, not both')
    if not (is_fixed or 'fix' in values.get('topics', {})):  # a GPS fix brings no orientation
        if 'heading_deg' in values:
            raise ValueError('a camera without a position reports its own orientation')
        if 'offset' not in values and values.keys() & {'yaw_deg', 'pitch_deg', 'roll_deg'}:
            advice = 'to turn it on its robot, give it an `offset` too'
            raise ValueError(f'a camera without a position reports its own orientation; {advice}')
    if not is_fixed and 'height_above_ground' in values:
        raise ValueError('a camera without a position reports its own height')
    return values


def _span(degrees: Any) -> Span | None:
    return None if degrees is None else (math.radians(degrees[0]), math.radians(degrees[1]))


def _mount(name: str, values: dict[str, Any], frame: LocalFrame | None) -> Mount:
    get = values.get
    yaw = 90 - values['heading_deg'] if 'heading_deg' in values else get('yaw_deg', 0.0)
    angles = map(math.radians, (yaw, get('pitch_deg', 0.0), get('roll_deg', 0.0)))
    turn = euler2quat(*angles, axes='rzyx')
    if frame and 'latitude' in values:
        turn = qmult(frame.level_at(values['latitude'], values['longitude']), turn)
    w, x, y, z = turn.tolist()
    noise, view = get('bearing_noise_deg'), get('field_of_view_deg')
    doubt, sway = get('mount_error_deg'), get('sway_deg')
    return Mount(
        id=name,
        position=tuple(values[axis] for axis in placing.AXES) if 'east' in values else None,
        orientation=(x, y, z, w),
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
        mount_error=None if doubt is None else math.radians(doubt),
        position_error=get('position_error', 0.0),
        clock_drift=get('clock_drift'),
        focal_scale=get('focal_scale', 1.0),
        camera_info=get('camera_info'),
        rectified=get('rectified', False),
        sway=None if sway is None else math.radians(sway),
        offset=get('offset'),
        zoom=_span(get('zoom_deg')),
        zoom_seconds=get('zoom_seconds', Mount.zoom_seconds),
        pixel_noise=get('pixel_noise'),
        onvif=get('onvif'),
    )
