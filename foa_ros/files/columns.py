"""Which column of a table plays which role, from the headings that people use."""

import re
from collections.abc import Collection, Mapping, Sequence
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
}
ROLES = tuple(_NAMES)
# These are also known with other words beside them, as in `incident_latitude`.
_QUALIFIED = ('id', 'time', 'x', 'y', 'z', 'latitude', 'longitude')
_SUBJECTS = ('camera', 'cam', 'target', 'track')
_UNITS = {
    **dict.fromkeys(['m', 'metre', 'metres', 'meter', 'meters', 's', 'sec', 'seconds'], 1.0),
    **dict.fromkeys(['deg', 'degree', 'degrees', 'dd', 'wgs84', 'utc'], 1.0),
    **dict.fromkeys(['ft', 'feet'], 0.3048),
    **dict.fromkeys(['mm', 'ms'], 1e-3),
    **dict.fromkeys(['rad', 'radians'], 180 / pi),
    **{
        'km': 1e3,
        'cm': 1e-2,
        'mi': 1609.344,
        'miles': 1609.344,
        'us': 1e-6,
        'ns': 1e-9,
        'mrad': 0.18 / pi,
    },
}


def _words(heading: str) -> list[str]:
    return re.findall(r'[^\W_]+', re.sub('(?<=[a-z]{2})(?=[A-Z][a-zD])', ' ', heading).lower())


def same_heading(first: str, second: str) -> bool:
    return first.casefold().split() == second.casefold().split()


def unit_of(heading: str) -> float:
    """The factor to metres, degrees or seconds that a heading such as `Elevation_Ft` implies."""
    words = _words(heading)
    return _UNITS.get(words[-1], 1.0) if len(words) > 1 else 1.0


def _rank(role: str, heading: str, subject: str) -> int | None:
    """Lower is a surer match; None is none."""
    words, names = _words(heading), _NAMES[role].split()
    if len(words) > 1 and words[-1] in _UNITS:
        words.pop()
    joined = ''.join(words)
    if role == 'id':
        own = [s for s in _SUBJECTS if s.startswith('cam') == (subject == 'camera')]
        names = [*(f'{s}id' for s in own), *names, *(f'{s}name' for s in own), *own]
    if joined in names:
        return names.index(joined) if role == 'id' else 0
    if role in _QUALIFIED and len(words) > 1 and not _is_derived(words):
        for place, name in enumerate(_NAMES[role].split()):
            if words[-1] == name or (
                words[0] == name and role in ('latitude', 'longitude', 'x', 'y')
            ):
                return 100 + place * (role == 'id')
    return None


def _is_derived(words: list[str]) -> bool:
    """`vel_x` and `lat_error` are no positions, and `frame_id` is no name."""
    others = (
        'v',
        'vel',
        'velocity',
        'speed',
        'acc',
        'err',
        'error',
        'std',
        'sigma',
        'frame',
        'size',
    )
    return any(word in others for word in words)


def find_columns(
    headings: Sequence[str], roles: Collection[str], subject: str, named: Mapping[str, str]
) -> dict[str, list[int]]:
    """The equally good columns of each role that has any. `named` wins where it has a heading."""
    found = {}
    for role in roles:
        if places := [
            i for i, h in enumerate(headings) if h and same_heading(h, named.get(role, ''))
        ]:
            found[role] = places
    taken = {place for places in found.values() for place in places}
    for role in roles:
        ranks = {
            i: _rank(role, heading, subject) for i, heading in enumerate(headings) if i not in taken
        }
        if role not in found and (known := [rank for rank in ranks.values() if rank is not None]):
            found[role] = [place for place, rank in ranks.items() if rank == min(known)]
    return found


def has_position(roles: Collection[str]) -> bool:
    return {'x', 'y'} <= set(roles) or {'latitude', 'longitude'} <= set(roles)
