"""Which column of a table plays which role, and in which unit, from the headings people use."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from math import pi

# The first name is the role's own. Names have no spaces, case or units.
_NAMES = {
    'id': 'id name label identifier',
    'kind': 'kind type role',
    'time': 'time t timestamp stamp datetime seconds',
    'x': 'x easting east',
    'y': 'y northing north',
    'z': 'z height altitude alt elevation elev',
    'latitude': 'latitude lat',
    'longitude': 'longitude lon long lng',
    'height_above_ground': 'heightaboveground agl heightagl altitudeagl altagl mastheight',
    'x2': 'x2',
    'y2': 'y2',
    'priority': 'priority',
    'yaw_deg': 'yaw',
    'heading_deg': 'heading compassheading azimuth',
    'pitch_deg': 'pitch',
    'roll_deg': 'roll',
    'min_range': 'minrange rangemin',
    'max_range': 'maxrange rangemax range',
    'pan_min_deg': 'panmin minpan',
    'pan_max_deg': 'panmax maxpan',
    'tilt_min_deg': 'tiltmin mintilt',
    'tilt_max_deg': 'tiltmax maxtilt',
    'bearing_noise_deg': 'bearingnoise',
    'mount_error_deg': 'mounterror',
    'position_error': 'positionerror',
    'sway_deg': 'sway',
    'focal_scale': 'focalscale',
    'camera_info': 'camerainfo camerainfourl',
    'rectified': 'rectified',
    'camera': 'camera cameraid cam camid cameraname sensor sensorid station',
    'target': 'target targetid track trackid targetname',
    'pan_deg': 'pan',
    'tilt_deg': 'tilt',
    'u': 'u',
    'v': 'v',
    'width': 'width boxwidth bboxwidth',
    'height': 'height boxheight bboxheight',
}
# These serve where no heading has one of the names above; the earlier is the better.
_OTHER_NAMES = {
    'id': 'callsign tag trackletid agent pedestrian person vehicle object animal individual',
    'time': 'date epoch unixtime gpstime when millis sec secs',
    'z': 'ele geoaltitude baroaltitude',
    'heading_deg': 'bearing',
    'target': 'id label name',
    'tilt_deg': 'elevation',
    'u': 'centerx centrex xcenter xcentre pixelx',
    'v': 'centery centrey ycenter ycentre pixely',
    'width': 'w sizex',
    'height': 'h sizey',
}
_REGISTERED_IDS = ('mmsi', 'icao24', 'icao', 'individuallocalidentifier')
ROLES = tuple(_NAMES)
TEXT_ROLES = ('id', 'kind', 'camera', 'target', 'camera_info', 'rectified')
PIXEL_ROLES = ('u', 'v', 'width', 'height')
RECORDING_ROLES = ('time', 'camera', 'target', 'pan_deg', 'tilt_deg', *PIXEL_ROLES)
TRACK_COLUMNS = ('time', 'id', 'x', 'y', 'z', 'error')  # as `foa track` writes them
# A table needs all the roles of one of these groups.
Required = Sequence[Sequence[str]]
POSITION: Required = (('x', 'y'), ('latitude', 'longitude'))

# These are also known with other words beside them, as in `incident_latitude`.
_QUALIFIED = ('id', 'time', 'x', 'y', 'z', 'latitude', 'longitude')
_SUBJECTS = ('camera', 'cam', 'target', 'track')
# `vel_x` and `lat_error` are no positions, and `frame_id` is no name.
_DERIVED = {'v', 'vel', 'velocity', 'speed', 'acc', 'err', 'error', 'std', 'sigma', 'frame', 'size'}
# Trajectories have an x, a y and a z of these too, as in `q_RS_x` and `pose.orientation.x`.
_OTHER_VECTORS = {
    *('q', 'quat', 'quaternion', 'orientation', 'rot', 'rotation', 'euler'),
    *('angular', 'linear', 'twist', 'omega', 'gyro', 'accel', 'acceleration', 'mag'),
    *('bias', 'bw', 'ba', 'bg', 'cov', 'covariance', 'var', 'variance'),
}
_POSITIONS = {'p', 'pos', 'position', 'translation'}


def _units(*factors: tuple[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in factors for word in words.split()}


LENGTH_UNITS = _units(
    ('m metre metres meter meters', 1.0),
    ('km kilometres kilometers', 1e3),
    ('cm', 1e-2),
    ('mm', 1e-3),
    ('ft feet foot', 0.3048),
    ('yd yards', 0.9144),
    ('inch inches', 0.0254),
    ('mi miles', 1609.344),
    ('nmi', 1852.0),
)
ANGLE_UNITS = _units(
    ('deg degree degrees dd', 1.0), ('rad radians', 180 / pi), ('mrad', 0.18 / pi), ('e7', 1e-7)
)
TIME_UNITS = _units(
    ('s sec secs second seconds', 1.0),
    ('ms msec millis millisecond milliseconds', 1e-3),
    ('us µs μs usec micros microsecond microseconds', 1e-6),
    ('ns nsec nanos nanosecond nanoseconds', 1e-9),
    ('min mins minutes', 60.0),
    ('h hr hrs hours', 3600.0),
    ('d days', 86400.0),
)
PIXELS = ('px', 'pixel', 'pixels')
_REMARKS = ('wgs84', 'utc', 'gmt', 'msl', 'amsl', 'asl')
UNIT_WORDS = {*LENGTH_UNITS, *ANGLE_UNITS, *TIME_UNITS, *PIXELS, *_REMARKS}


def words_of(heading: str) -> list[str]:
    spaced = re.sub('(?<=[a-z]{2})(?=[A-Z][a-zD]|E7$)', ' ', heading.replace('°', ' deg '))
    return re.findall(r'[^\W_]+', spaced.lower())


def same_heading(first: str, second: str) -> bool:
    return first.casefold().split() == second.casefold().split()


def units_for(role: str) -> Mapping[str, float]:
    if role == 'time':
        return TIME_UNITS
    if role in PIXEL_ROLES:
        return dict.fromkeys(PIXELS, 1.0)
    return ANGLE_UNITS if role.endswith(('_deg', 'itude')) else LENGTH_UNITS


def unit_of(role: str, heading: str) -> float | None:
    """The factor to metres, degrees or seconds that a heading such as `Elevation_Ft` states."""
    units = units_for(role)
    stated = [word for word in words_of(heading)[role != 'time' :] if word in units]
    return units[stated[-1]] if stated else None


def _is_another_vector(words: list[str]) -> bool:
    """By its name, or by a unit such as `m/s` or `rad`."""
    is_rate = any(a in LENGTH_UNITS and b in ('s', 's2', 'sec', 'h') for a, b in pairwise(words))
    return is_rate or 'rad' in words or not _OTHER_VECTORS.isdisjoint(words)


def _rank(role: str, heading: str, subject: str) -> int | None:
    """Lower is a surer match; None is none."""
    words, names = words_of(heading), _NAMES[role].split()
    if words[-1:] in (['deg'], ['degrees']) and words[:-1] in (['x'], ['y']):
        words = ['longitude' if words[0] == 'x' else 'latitude']
    if role == 'tilt_deg' and words[-1:] and words[-1] in LENGTH_UNITS:
        return None
    if role in ('x', 'y', 'z') and _is_another_vector(words):
        return None
    while len(words) > 1 and (words[-1] in _REMARKS or words[-1] in units_for(role)):
        words.pop()
    if role == 'id':
        own = [s for s in _SUBJECTS if s.startswith('cam') == (subject == 'camera')]
        ids, others = [f'{s}id' for s in own], [f'{s}name' for s in own]
        names = [*ids, *_REGISTERED_IDS, *names, *others, *own]
    if (joined := ''.join(words)) in names:
        return names.index(joined) if role == 'id' else 0
    if role == 'height_above_ground' and not _DERIVED & set(words):
        return 100 if 'aboveground' in joined or 'agl' in words else None
    if role in _QUALIFIED and len(words) > 1 and not _DERIVED & set(words):
        for place, name in enumerate(_NAMES[role].split()):
            leads = words[0] == name and role not in ('id', 'time')
            if words[-1] == name or (leads and (role != 'z' or words[1] in ('above', 'wgs'))):
                is_other = (
                    role == 'z' and _rank('height_above_ground', heading, subject) is not None
                )
                is_plain = role in ('x', 'y', 'z') and not _POSITIONS.isdisjoint(words)
                return None if is_other else 100 + place * (role == 'id') - is_plain
    if role == 'heading_deg' and subject == 'camera':
        return None  # a mast's `bearing` may be where it looked last
    others = _OTHER_NAMES.get(role, '').split()
    return 200 + others.index(joined) if joined in others else None


def _as_axes(headings: Sequence[str]) -> Sequence[str]:
    """TUM's `tx`, `ty` and `tz`, or the same with `p`. By itself `tz` is a time zone."""
    firsts = [''.join(words_of(heading)[:1]) for heading in headings]
    for prefix in 'tp':
        if {f'{prefix}x', f'{prefix}y'} <= set(firsts) and 'x' not in firsts:
            axes = {f'{prefix}{axis}': f'{prefix} {axis}' for axis in 'xyz'}
            return [axes.get(first, own) for first, own in zip(firsts, headings, strict=True)]
    return headings


def find_columns(
    headings: Sequence[str], roles: Collection[str], subject: str, named: Mapping[str, str]
) -> dict[str, dict[int, int]]:
    """For each role that has any, the rank of each column that fits it; the lowest is the best.

    `named` gives a role a heading, or a number from 1. It wins where the table has that.
    """
    found = {}
    for role in (role for role in roles if role in named):
        places = [i for i, h in enumerate(headings) if h and same_heading(h, named[role])]
        if not places and named[role].isdecimal() and 0 < int(named[role]) <= len(headings):
            places = [int(named[role]) - 1]
        if places:
            found[role] = dict.fromkeys(places, -1)
    taken, headings = {place for places in found.values() for place in places}, _as_axes(headings)
    for role in (role for role in roles if role not in found):
        ranks = {i: _rank(role, h, subject) for i, h in enumerate(headings) if i not in taken}
        if known := {place: rank for place, rank in ranks.items() if rank is not None}:
            found[role] = known
    for place in list(found.get('time', ())):  # nanoseconds are no rival of their own seconds
        for part in parts_of('time', place, headings)[1:]:
            if part != place and words_of(headings[part])[-1].startswith('n'):
                found['time'].pop(part, None)
    return found


def parts_of(role: str, place: int, headings: Sequence[str]) -> list[int]:
    """The columns that make one value with that at `place`, in reading order, itself included.

    Those are a date and a time of day; seconds and nanoseconds; and degrees, minutes, seconds
    and a hemisphere.
    """
    own, all_words = words_of(headings[place]), [words_of(heading) for heading in headings]

    def beside(*endings: str) -> list[int]:
        return [i for i, w in enumerate(all_words) if w[:-1] == own[:-1] and w and w[-1] in endings]

    if role == 'time' and own[-1:] in (['sec'], ['secs']):
        return [place, *beside('nanosec', 'nsec', 'nsecs')[:1]]
    if role == 'time':
        bare = [set(words) - {*_REMARKS, 'gps', 'local', 'acq'} for words in all_words]
        return [*[i for i, words in enumerate(bare) if words == {'date'} and i != place][:1], place]
    if role not in ('latitude', 'longitude'):
        return [place]
    parts, sides = [place], 'ns' if role == 'latitude' else 'ew'
    if own[-1:] in (['deg'], ['degrees']):
        parts += beside('min', 'minutes')[:1] + beside('sec', 'seconds')[:1]
    names = {sides, *(own[0] + end for end in (sides, 'dir', 'ref', 'hemisphere') if own)}
    return parts + [i for i, words in enumerate(all_words) if ''.join(words) in names][:1]


def satisfies(roles: Collection[str], required: Required) -> bool:
    return any(set(group) <= set(roles) for group in required)
