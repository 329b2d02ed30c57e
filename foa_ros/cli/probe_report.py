"""What `foa probe` prints: one site file, with everything else as its comments."""

import math
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timezone
from typing import Any

import numpy as np
import yaml

from foa_ros.drivers.onvif.axes import Axes
from foa_ros.drivers.onvif.camera import Camera, Profile
from foa_ros.drivers.onvif.errors import FaultError
from foa_ros.drivers.onvif.probe import Measured
from foa_ros.drivers.onvif.ptz import Ptz
from foa_ros.files.sites.scene_file import VERSION

_NODE_SECONDS = 0.02  # from a joint command to onvif_node's request
_ROUGH = 0.05  # seconds of doubt
_WIDTH = 98
_ZOOM_ADVICE = (
    'Without --zoom-table-deg it will not be zoomed, and its lens is unknown. Set a zoom on the '
    "camera's own page, and pan a far landmark from the image's left edge to its right: the "
    'difference of the pans is the view. `now` and `angles` above show zoom and pan. For a lens '
    'that is to stay as it is, give --field-of-view-deg.'
)
_ADVICE = {
    'position': 'Add `position: [x, y, z]` in metres, or `latitude`, `longitude` and `height`: '
    'from a survey or a map.',
    'heading_deg': 'Add `heading_deg`: the compass bearing of a landmark in the middle of the '
    'image, less the pan to the right at which it is there. Without it, pan 0 faces east.',
}


def abilities(camera: Camera, profile: Profile, ptz: Ptz) -> Iterator[str]:
    """Nothing moves for this. What a camera declines to tell is left out."""
    with suppress(FaultError):
        yield _row('camera', ', '.join(filter(None, camera.make())))
    yield _row('login', camera.soap.authentication)
    if shown := camera.soap.clock():
        ahead = (shown - datetime.now(timezone.utc)).total_seconds()
        way = 'ahead of' if ahead > 0 else 'behind'
        yield _row('clock', f'{abs(ahead):.0f} s {way} ours' if abs(ahead) > 2 else 'as ours')
    for other in camera.profiles()[:20]:
        size = '{} x {}'.format(*other.image_size) if other.image_size else 'no size'
        use = 'used' if other.token == profile.token else 'no PTZ' if other.ptz is None else 'PTZ'
        yield _row('profile', f'{camera.safe(other.token)}: {size}, {use}')
    with suppress(FaultError):
        yield _row('video', camera.stream(profile))
    for space, (pans, tilts) in ptz.limits.items():
        yield _row('moves', '{}: pan {:g} to {:g}, tilt {:g} to {:g}'.format(space, *pans, *tilts))
    yield _row('zoom', '{:g} to {:g}'.format(*ptz.zoom_range) if ptz.zoom_range else 'none')
    for mode in 'EFlip', 'Reverse':
        if profile.ptz is not None and (state := profile.ptz.findtext(f'.//{mode}/Mode')):
            yield _row(mode, camera.safe(state))
    pan, tilt, space, zoom, asked, answered = ptz.status()
    lens = 'no zoom' if zoom is None else f'zoom {zoom:g}'
    yield _row('now', f'{space}: pan {pan:g}, tilt {tilt:g}, {lens}')
    yield _row('reply', f'{(answered - asked) * 1000:.0f} ms')


def angles(pan: float, tilt: float) -> str:
    """Of joint positions, as ONVIF and a compass count."""
    right, up = (round(math.degrees(angle), 2) + 0.0 for angle in (-pan, tilt))
    return _row('angles', f'{right:g}° to the right, {up:g}° up')


def _row(name: str, text: str) -> str:
    return f'{name:<9}{text}'


def site(given: dict[str, Any], ptz: Ptz, axes: Axes, measured: Measured | None) -> str:
    """`given` is the entry as far as the flags make it."""
    entry, onvif = dict(given), dict(given['onvif'])
    notes = [f'Note that {assumption}.' for assumption in axes.assumptions]
    views = [view for _, view in onvif.get('zoom_table_deg', ())]
    can_zoom = bool(ptz.zoom_range) and not (measured and measured.zoom_seconds is None)
    if views and can_zoom:
        entry['zoom_deg'] = [min(views), max(views)]
    elif views or (ptz.zoom_range and not can_zoom and 'field_of_view_deg' not in given):
        notes.append('Its zoom does not follow, or does not report its way, so it is not used.')
    if not views and 'field_of_view_deg' not in given:
        fixed = "Add `field_of_view_deg`, across the image's width, or a `camera_info` file."
        notes.append(_ZOOM_ADVICE if can_zoom else fixed)
    if measured:
        entry |= _figures(measured, onvif.get('report_delay', 0.0), 'zoom_deg' in entry)
        notes += _remarks(measured)
        if any(measured.step):
            onvif['step_deg'] = _degrees(measured.step, 3)
    else:
        notes.append('Not measured: its limits, speed, acceleration, latency and step.')
    notes += [advice for key, advice in _ADVICE.items() if key not in given]
    del entry['onvif']
    lines = [line for note in notes for line in textwrap.wrap(note, _WIDTH, subsequent_indent='  ')]
    keys = [f'    {key}: {_flow(value)}' for key, value in entry.items()]
    keys += ['    onvif:', *(f'      {key}: {_flow(value)}' for key, value in onvif.items())]
    head = ['#', *(f'# {line}' for line in lines), f'version: {VERSION}', 'cameras:']
    return '\n'.join([*head, f'  - {keys[0].lstrip()}', *keys[1:]])


def _figures(measured: Measured, report_delay: float, zooms: bool) -> dict[str, Any]:
    """Where the zoom changes a figure, the worse one counts."""
    runs = [run for run in (measured.wide, measured.zoomed) if run]
    figures: dict[str, Any] = {}
    if measured.pan_limits:
        figures['pan_limits_deg'] = _degrees(measured.pan_limits, 6)
    figures['tilt_limits_deg'] = _degrees(measured.tilt_limits, 6)
    figures['max_speed_deg'] = _degrees(np.min([[m.speed for m in run] for run in runs], 0), 3)
    pushes = np.min([[m.acceleration or math.inf for m in run] for run in runs], 0)
    if np.isfinite(pushes).any():
        pushes = np.where(np.isfinite(pushes), pushes, pushes.min())
        figures['max_acceleration_deg'] = _degrees(pushes, 2)
    latency = float(np.median([m.latency for run in runs for m in run]))
    figures['latency'] = round(max(latency - report_delay, 0.0) + _NODE_SECONDS, 2)
    if zooms and measured.zoom_seconds is not None:
        figures['zoom_seconds'] = round(measured.zoom_seconds, 2)
    return figures


def _remarks(measured: Measured) -> Iterator[str]:
    wide, zoomed = ([m.speed for m in run] for run in (measured.wide, measured.zoomed))
    if zoomed and min(np.divide(zoomed, wide)) < 0.9:
        yield (
            'Zoomed in it pans at {:g}°/s and tilts at {:g}°/s; zoomed out, at {:g} and {:g}. '
            'The entry has the lower speeds.'
        ).format(*_degrees([*zoomed, *wide], 3))
    if not all(motion.is_top_speed for motion in measured.wide):
        yield 'It was still gaining speed in its longest swing, so its top speed may be higher.'
    if (doubt := max(motion.doubt for motion in measured.wide)) > _ROUGH:
        yield (
            f'The time of a position is in doubt by {doubt:.2f} s. The figures are rough, '
            'and so is the direction of a frame that is taken while it turns.'
        )
    yield (
        'ONVIF cannot show which way it really turned. If it went left when told right, or down '
        'when told up, probe it again with the two ends of that span swapped.'
    )


def _degrees(angles: Any, digits: int) -> list[float]:
    return [float(f'{math.degrees(angle):.{digits}g}') for angle in angles]


def _flow(value: Any) -> str:
    """On one line. Text is always quoted, so that no reader takes it for anything else."""
    if isinstance(value, list):
        return f'[{", ".join(map(_flow, value))}]'
    if isinstance(value, str):
        return str(yaml.safe_dump(value, default_style='"', width=math.inf)).strip()
    return np.format_float_positional(round(value, 9) + 0.0, trim='-')
