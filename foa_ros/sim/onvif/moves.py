"""The operations that move a simulated camera. Each checks all of a request before it acts."""

import math
import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from foa_ros.sim.onvif.descriptions import DEGREES, GENERIC, VELOCITY, ZOOM, ZOOM_VELOCITY
from foa_ros.sim.onvif.envelopes import NAMES, FaultError
from foa_ros.sim.onvif.unit import Unit

_DURATION = re.compile(r'P(?:0Y)?(?:0M)?(?:0D)?T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?')
_SLACK = 1e-6  # of rounding, at the end of a range


def _vector(
    element: Element | None, ranges: Sequence[tuple[float, ...]], code: str, clamps: bool
) -> list[float]:
    """Empty where the request leaves it out."""
    values = []
    for name, (low, high, *_) in zip('xy', ranges, strict=False) if element is not None else ():
        try:
            value = float(element.attrib[name])  # type: ignore[union-attr]
        except (KeyError, ValueError):
            value = math.nan
        if math.isnan(value) or not (clamps or low - _SLACK <= value <= high + _SLACK):
            raise FaultError(f'{name} is out of bounds', 'InvalidArgVal', code)
        values.append(min(max(value, low), high))
    return values


def _space(element: Element | None, offered: Sequence[str]) -> str:
    """The first is the default."""
    if element is None:
        return ''
    if (space := element.get('space', offered[0] if offered else '')) not in offered:
        raise FaultError('that space is not supported', 'InvalidArgVal', 'SpaceNotSupported')
    return space


def _parts(request: Element, name: str) -> tuple[Element | None, Element | None]:
    head, lens = (request.find(f'tptz:{name}/tt:{part}', NAMES) for part in ('PanTilt', 'Zoom'))
    if head is None and lens is None and name != 'Speed':
        raise FaultError(f'the {name} is missing', 'InvalidArgs')
    return head, lens


def absolute_move(unit: Unit, request: Element, time: float) -> None:
    quirks = unit.quirks
    if not quirks.has_absolute:
        raise FaultError('no absolute moves', 'ActionNotSupported', 'OptionalActionNotSupported')
    (head, lens), (head_speed, lens_speed) = _parts(request, 'Position'), _parts(request, 'Speed')
    offered = [DEGREES] * quirks.status_in_degrees + [GENERIC] + [DEGREES] * quirks.has_degrees
    axes = unit.axes(_space(head, offered) == DEGREES)
    _space(lens, [ZOOM] * unit.has_zoom)
    place = _vector(head, axes, 'InvalidPosition', quirks.clamps)
    zoom = _vector(lens, [(0, 1)], 'InvalidPosition', quirks.clamps)
    pan_share, tilt_share = _vector(head_speed, [(0, 1)] * 2, 'InvalidSpeed', False) or (1, 1)
    (zoom_share,) = _vector(lens_speed, [(0, 1)], 'InvalidSpeed', False) or (1,)
    if place or quirks.zoom_turns:
        angles = [axis.angle(v) for axis, v in zip(axes, place or (0.0, 0.0), strict=True)]
        unit.turn(angles, time, (pan_share, tilt_share))
    if zoom:
        unit.zoom(unit.view_of(zoom[0]), time, zoom_share)


def continuous_move(unit: Unit, request: Element, time: float) -> None:
    head, lens = _parts(request, 'Velocity')
    _space(head, [VELOCITY])
    _space(lens, [ZOOM_VELOCITY] * unit.has_zoom)
    turning = _vector(head, [(-1, 1)] * 2, 'InvalidVelocity', False)
    zooming = _vector(lens, [(-1, 1)], 'InvalidVelocity', False)
    seconds = unit.quirks.usual_timeout
    if (timeout := request.findtext('tptz:Timeout', None, NAMES)) is not None:
        found = _DURATION.fullmatch(timeout.strip())
        if not found or (unit.quirks.whole_timeouts and '.' in timeout):
            raise FaultError('no such timeout', 'InvalidArgVal', 'TimeoutNotSupported')
        seconds = sum(float(n) * k for n, k in zip(found.groups('0'), (3600, 60, 1), strict=True))
    if turning:
        unit.spin(turning, seconds, time)
    if zooming:
        unit.spin_zoom(zooming[0], seconds, time)


def stop(unit: Unit, request: Element, time: float) -> None:
    head, lens = (
        request.findtext(f'tptz:{part}', 'true', NAMES).strip() in ('true', '1')
        for part in ('PanTilt', 'Zoom')
    )
    if head:
        unit.spin((0.0, 0.0), 0.0, time)
    if lens:
        unit.spin_zoom(0.0, 0.0, time)


MOVES = {'AbsoluteMove': absolute_move, 'ContinuousMove': continuous_move, 'Stop': stop}
