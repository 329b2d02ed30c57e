"""What a simulated camera says of itself, in the types of ONVIF's schema."""

from datetime import datetime, timedelta, timezone
from xml.sax.saxutils import escape

from foa_ros.sim.onvif.envelopes import tag, tags
from foa_ros.sim.onvif.unit import Unit

PROFILE, NODE, CONFIGURATION = 'main_stream', 'head', 'head_settings'
_SPACES = 'http://www.onvif.org/ver10/tptz'
GENERIC, DEGREES, VELOCITY, _SPEED = (
    f'{_SPACES}/PanTiltSpaces/{name}'
    for name in (
        'PositionGenericSpace',
        'SphericalPositionSpaceDegrees',
        'VelocityGenericSpace',
        'GenericSpeedSpace',
    )
)
ZOOM, ZOOM_VELOCITY, _ZOOM_SPEED = (
    f'{_SPACES}/ZoomSpaces/{name}'
    for name in ('PositionGenericSpace', 'VelocityGenericSpace', 'ZoomGenericSpeedSpace')
)


def date_of(seconds: float) -> datetime:
    return datetime(1970, 1, 1, tzinfo=timezone.utc) + timedelta(seconds=seconds)


def date_and_time(seconds: float) -> str:
    now = date_of(seconds)
    time = tags('tt', Hour=now.hour, Minute=now.minute, Second=now.second)
    both = tags('tt', Time=time, Date=tags('tt', Year=now.year, Month=now.month, Day=now.day))
    zone = tag('tt:TZ', 'UTC0')
    return tags(
        'tt', DateTimeType='Manual', DaylightSavings='false', TimeZone=zone, UTCDateTime=both
    )


def _space(uri: str, *ranges: tuple[float, ...]) -> str:
    return tag('tt:URI', uri) + ''.join(
        tag(f'tt:{name}Range', tags('tt', Min=f'{span[0]:.9g}', Max=f'{span[1]:.9g}'))
        for name, span in zip('XY', ranges, strict=False)
    )


def spaces(unit: Unit) -> str:
    quirks, zooms, whole, half = unit.quirks, unit.has_zoom, (-1, 1), (0, 1)
    absolute = quirks.has_absolute
    offered = (
        (absolute, 'AbsolutePanTiltPosition', _space(GENERIC, whole, whole)),
        (
            absolute and quirks.has_degrees,
            'AbsolutePanTiltPosition',
            _space(DEGREES, *unit.axes(True)),
        ),
        (absolute and zooms, 'AbsoluteZoomPosition', _space(ZOOM, half)),
        (True, 'ContinuousPanTiltVelocity', _space(VELOCITY, whole, whole)),
        (zooms, 'ContinuousZoomVelocity', _space(ZOOM_VELOCITY, whole)),
        (True, 'PanTiltSpeed', _space(_SPEED, half)),
        (zooms, 'ZoomSpeed', _space(_ZOOM_SPEED, half)),
    )
    return ''.join(tag(f'tt:{name}Space', space) for is_there, name, space in offered if is_there)


def node(name: str, unit: Unit) -> str:
    content = tags(
        'tt',
        Name=NODE,
        SupportedPTZSpaces=spaces(unit),
        MaximumNumberOfPresets=0,
        HomeSupported='false',
    )
    return tag(name, content, token=NODE)


def configuration(name: str, unit: Unit) -> str:
    quirks, zooms = unit.quirks, unit.has_zoom
    absolute, in_degrees = quirks.has_absolute, quirks.status_in_degrees
    default = DEGREES if in_degrees else GENERIC
    speed = tag('tt:PanTilt', x=1, y=1, space=_SPEED)
    speed += tag('tt:Zoom', x=1, space=_ZOOM_SPEED) * zooms
    modes = {'EFlip': quirks.e_flip, 'Reverse': quirks.reverse}
    directions = tags('tt', **{k: tag('tt:Mode', 'ON' if v else 'OFF') for k, v in modes.items()})
    parts = (
        (True, tags('tt', Name=CONFIGURATION, UseCount=1, NodeToken=NODE)),
        (absolute, tag('tt:DefaultAbsolutePantTiltPositionSpace', default)),  # the schema's slip
        (absolute and zooms, tag('tt:DefaultAbsoluteZoomPositionSpace', ZOOM)),
        (True, tag('tt:DefaultContinuousPanTiltVelocitySpace', VELOCITY)),
        (zooms, tag('tt:DefaultContinuousZoomVelocitySpace', ZOOM_VELOCITY)),
        (True, tags('tt', DefaultPTZSpeed=speed, DefaultPTZTimeout=f'PT{quirks.usual_timeout:g}S')),
        (
            absolute,
            tag('tt:PanTiltLimits', tag('tt:Range', _space(default, *unit.axes(in_degrees)))),
        ),
        (absolute and zooms, tag('tt:ZoomLimits', tag('tt:Range', _space(ZOOM, (0, 1))))),
        (True, tag('tt:Extension', tag('tt:PTControlDirection', directions))),
    )
    return tag(name, *(part for is_there, part in parts if is_there), token=CONFIGURATION)


def profile(name: str, token: str, unit: Unit, size: tuple[int, int]) -> str:
    (width, height), named = size, tags('tt', Name='video', UseCount=1)
    bounds = tag('tt:Bounds', x=0, y=0, width=width, height=height)
    nowhere = tags('tt', Type='IPv4', IPv4Address='0.0.0.0')
    encoder = tags(
        'tt',
        Encoding='H264',
        Resolution=tags('tt', Width=width, Height=height),
        Quality=5,
        Multicast=tags('tt', Address=nowhere, Port=0, TTL=0, AutoStart='false'),
        SessionTimeout='PT60S',
    )
    source = named, tag('tt:SourceToken', 'sensor'), bounds
    return tag(
        name,
        tag('tt:Name', PROFILE),
        tag('tt:VideoSourceConfiguration', *source, token='source'),
        tag('tt:VideoEncoderConfiguration', named, encoder, token='encoder'),
        configuration('tt:PTZConfiguration', unit) if unit.quirks.has_ptz else '',
        token=escape(token, {'"': '&quot;', '\n': '&#10;'}),
        fixed='true',
    )


def status(unit: Unit, time: float, date: float) -> str:
    quirks, zooms, parts = unit.quirks, unit.has_zoom, []
    if quirks.position != 'none':
        x, y, zoom = (f'{v:.9f}' for v in unit.reported(time, quirks.status_in_degrees))
        head = tag('tt:PanTilt', x=x, y=y, space=DEGREES if quirks.status_in_degrees else GENERIC)
        parts.append(tag('tt:Position', head, tag('tt:Zoom', x=zoom, space=ZOOM) * zooms))
    if (stuck := quirks.move_status) != 'absent':
        head, lens = (
            ('MOVING' if moves else 'IDLE') if stuck == 'true' else stuck
            for moves in unit.moves_at(time)
        )
        parts.append(tag('tt:MoveStatus', tag('tt:PanTilt', head), tag('tt:Zoom', lens) * zooms))
    return ''.join(parts) + tag('tt:UtcTime', f'{date_of(date):%Y-%m-%dT%H:%M:%SZ}')
