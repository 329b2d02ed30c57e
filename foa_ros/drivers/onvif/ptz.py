"""A camera's PTZ service, in the camera's own numbers."""

import math
from contextlib import suppress
from typing import NamedTuple
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape

from foa_ros.drivers.onvif.errors import CameraError, FaultError
from foa_ros.drivers.onvif.soap import PTZ, Soap

_SPACES = 'http://www.onvif.org/ver10/tptz/'
_PAN_TILT = {
    'generic': f'{_SPACES}PanTiltSpaces/PositionGenericSpace',
    'degrees': f'{_SPACES}PanTiltSpaces/SphericalPositionSpaceDegrees',
}
_ZOOM = {'generic': f'{_SPACES}ZoomSpaces/PositionGenericSpace'}
_SPEED = {'generic': f'{_SPACES}PanTiltSpaces/GenericSpeedSpace'}
_ZOOM_SPEED = {'generic': f'{_SPACES}ZoomSpaces/ZoomGenericSpeedSpace'}

Range = tuple[float, float]  # low and high; either may be infinite


class Status(NamedTuple):
    pan: float  # to the right
    tilt: float
    space: str  # of those two: `generic` or `degrees`
    zoom: float | None  # generic; None if it reports none, or in another space
    asked: float  # by `time.monotonic`; the camera read its position between these two times
    answered: float


class Ptz:
    """It makes absolute moves only. They end by themselves, whatever becomes of us.

    Attributes:
        spaces: The ranges of pan and tilt, for `generic` and `degrees` as far as it offers them.
        limits: The same, narrowed by the limits that are set in the camera.
        zoom_range: Of its generic zoom, within its limits; None if it has no such zoom.
        is_reversed: Its configuration says that it is steered the other way round.
    """

    def __init__(self, soap: Soap, token: str, configuration: Element) -> None:
        self._soap, self._token = soap, f'<m:ProfileToken>{escape(token)}</m:ProfileToken>'
        # The first name is misspelt in the standard.
        default = configuration.findtext('DefaultAbsolutePantTiltPositionSpace', '')
        self._default = default.strip() or _PAN_TILT['generic']
        default = configuration.findtext('DefaultAbsoluteZoomPositionSpace', '')
        self._default_zoom = default.strip() or _ZOOM['generic']
        offered = self._offered(configuration)
        self.spaces = _ranges(offered, 'AbsolutePanTiltPositionSpace', _PAN_TILT, 'XY')
        self.limits = _within(self.spaces, configuration, 'PanTiltLimits', _PAN_TILT, 'XY')
        zooms = _ranges(offered, 'AbsoluteZoomPositionSpace', _ZOOM, 'X')
        zooms = _within(zooms, configuration, 'ZoomLimits', _ZOOM, 'X')
        self.zoom_range = zooms['generic'][0] if zooms else None
        self.is_reversed = configuration.findtext('.//Reverse/Mode', '').strip() == 'ON'
        # Without a speed it would take its default, which can be a crawl.
        self._turning, self._zooming = '', ''
        if speeds := _ranges(offered, 'PanTiltSpeedSpace', _SPEED, 'X'):
            most = min(speeds['generic'][0][1], 1.0)
            self._turning = _vector('PanTilt', _SPEED['generic'], most, most)
        if speeds := _ranges(offered, 'ZoomSpeedSpace', _ZOOM_SPEED, 'X'):
            most = min(speeds['generic'][0][1], 1.0)
            self._zooming = _vector('Zoom', _ZOOM_SPEED['generic'], most)

    def status(self) -> Status:
        """MoveStatus is not read, since too many cameras get it wrong."""
        content, *times = self._soap.call(PTZ, 'GetStatus', self._token)
        head, lens = (content.find(f'PTZStatus/Position/{name}') for name in ('PanTilt', 'Zoom'))
        if head is None:
            raise CameraError('it reports no position')
        if not (space := _name_of(uri := head.get('space') or self._default, _PAN_TILT)):
            raise CameraError(
                f'it reports its position in an unknown space: {self._soap.safe(uri)}'
            )
        has_zoom = lens is not None and _name_of(lens.get('space') or self._default_zoom, _ZOOM)
        zoom = self._number(lens, 'x') if lens is not None and has_zoom else None
        return Status(self._number(head, 'x'), self._number(head, 'y'), space, zoom, *times)

    def move(self, pan: float, tilt: float, zoom: float | None, space: str = 'generic') -> None:
        """At full speed, and without waiting for it. A goal out of range is a `FaultError`."""
        goal, speed = _vector('PanTilt', _PAN_TILT[space], pan, tilt), self._turning
        if zoom is not None:
            goal, speed = goal + _vector('Zoom', _ZOOM['generic'], zoom), speed + self._zooming
        speed = speed and f'<m:Speed>{speed}</m:Speed>'
        self._soap.call(PTZ, 'AbsoluteMove', f'{self._token}<m:Position>{goal}</m:Position>{speed}')

    def stop(self) -> None:
        both = '<m:PanTilt>true</m:PanTilt><m:Zoom>true</m:Zoom>'
        self._soap.call(PTZ, 'Stop', self._token + both)

    def _offered(self, configuration: Element) -> Element:
        with suppress(FaultError):
            token = escape(configuration.get('token', ''))
            token = f'<m:ConfigurationToken>{token}</m:ConfigurationToken>'
            options = self._soap.call(PTZ, 'GetConfigurationOptions', token).content
            if (spaces := options.find('*/Spaces')) is not None:
                return spaces
        nodes = self._soap.call(PTZ, 'GetNodes').content.findall('PTZNode')
        own = [n for n in nodes if n.get('token') == configuration.findtext('NodeToken')] or nodes
        if not own or (spaces := own[0].find('SupportedPTZSpaces')) is None:
            raise CameraError('it does not say which moves it can make')
        return spaces

    def _number(self, vector: Element, axis: str) -> float:
        with suppress(ValueError):
            if abs(number := float(vector.get(axis, ''))) < 1e6:
                return number
        text = self._soap.safe(vector.get(axis, ''), 30)
        raise CameraError(f'it reports {text!r} as the {axis} of its {vector.tag}')


def _name_of(uri: str, names: dict[str, str]) -> str | None:
    return next((name for name, own in names.items() if own.lower() == uri.strip().lower()), None)


def _ranges(
    parent: Element, path: str, names: dict[str, str], axes: str
) -> dict[str, tuple[Range, ...]]:
    """By the name of each space that is known, and has a range on every axis."""
    found = {}
    for space in parent.findall(path):
        with suppress(ValueError):
            lows, highs = (
                [float(space.findtext(f'{axis}Range/{end}', '')) for axis in axes]
                for end in ('Min', 'Max')
            )
            ranges = tuple((min(ends), max(ends)) for ends in zip(lows, highs, strict=True))
            name = _name_of(space.findtext('URI', ''), names)
            if name and all(low < high for low, high in ranges):
                found[name] = ranges
    return found


def _within(
    spaces: dict[str, tuple[Range, ...]],
    configuration: Element,
    tag: str,
    names: dict[str, str],
    axes: str,
) -> dict[str, tuple[Range, ...]]:
    limits = _ranges(configuration, f'{tag}/Range', names, axes)
    return {
        name: tuple(map(_overlap, ranges, limits.get(name, ranges)))
        for name, ranges in spaces.items()
    }


def _overlap(own: Range, limits: Range) -> Range:
    low, high = max(own[0], limits[0]), min(own[1], limits[1])
    return (low, high) if low < high else own


def _vector(tag: str, space: str, *values: float) -> str:
    assert all(map(math.isfinite, values))
    # Not every camera reads an exponent.
    axes = ' '.join(
        f'{axis}="{value + 0.0:.7f}"' for axis, value in zip('xy', values, strict=False)
    )
    return f'<tt:{tag} {axes} space="{space}"/>'
