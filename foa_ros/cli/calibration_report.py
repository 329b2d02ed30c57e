"""What `foa calibrate` prints: each correction, how well it is determined, and what is not."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from foa_ros.calibration.result import Calibration
from foa_ros.files.answers.summaries import aligned
from foa_ros.fleet.errors import DRIFT, FOCAL, LAG, SHIFT, TURN

# Each number's key and the factor to its unit; its heading, and the factor and digits in the table.
_NUMBERS = (
    *((f'{name}_deg', math.degrees(1), f'{name} (°)', 1, 3) for name in ('yaw', 'pitch', 'roll')),
    *((axis, 1.0, f'{axis} (m)', 1, 3) for axis in 'xyz'),
    ('time_offset', 1.0, 'time_offset (ms)', 1e3, 1),
    ('clock_drift_ppm', 1e6, 'drift (ppm)', 1, 1),
    ('focal_scale', 1.0, 'focal length (%)', 100, 2),
)
_ALWAYS = {0: 'yaw', 1: 'pitch', 2: 'roll', LAG: 'time_offset'}  # others show where they are found
_NOISY = 2.0  # times the stated noise
_MAX_NAMED = 8
_FAR_CLOCK = 2.0  # seconds


def document(found: Calibration) -> dict[str, Any]:
    cue = {'cue_points': found.cue_points, 'cue_bias': found.cue_bias.tolist()}
    return {'cameras': list(_cameras(found)), **cue}


def _cameras(found: Calibration) -> Iterator[dict[str, Any]]:
    states = np.where(found.is_found, np.where(found.is_relative, 'relative', 'determined'), 'left')
    corrections = found.corrections.copy()
    corrections[:, FOCAL] = np.expm1(corrections[:, FOCAL])
    for row, mount in enumerate(found.mounts):
        camera: dict[str, Any] = {'id': mount.id}
        for (key, unit, *_), value, sigma, state in zip(
            _NUMBERS, corrections[row], found.sigmas[row], states[row].tolist(), strict=True
        ):
            camera[key] = {
                'correction': float(value * unit),
                'sigma': None if state == 'left' else float(sigma * unit),
                'state': state,
            }
        is_trusted = found.is_trusted[row]
        camera['mount_error_deg'] = math.degrees(found.mount_errors[row]) if is_trusted else None
        camera['position_error'] = float(found.position_errors[row]) if is_trusted else None
        camera['misplacement'] = float(found.misplacement[row])
        camera |= {'bearings': int(found.offered[row]), 'matched': int(found.matched[row])}
        for key, miss in (('before', found.before[row]), ('after', found.after[row])):
            camera[f'residual_{key}_deg'] = None if math.isnan(miss) else math.degrees(miss)
        yield camera


def table(found: Calibration) -> str:
    def cell(scale: float, digits: int, correction: float, sigma: float | None, state: str) -> str:
        if sigma is None:
            return 'left'
        spread, mark = max(sigma * scale, 10.0**-digits), '*' * (state == 'relative')
        return f'{correction * scale:+.{digits}f} ± {spread:.{digits}f}{mark}'

    shown = [own for k, own in enumerate(_NUMBERS) if k in _ALWAYS or found.is_found[:, k].any()]
    heads = [head for _, _, head, _, _ in shown]
    rows = [['camera', *heads, 'matched', 'residual before', 'after', 'doubt']]
    for camera in _cameras(found):
        keys = 'residual_before_deg', 'residual_after_deg', 'mount_error_deg'
        rows.append(
            [
                camera['id'],
                *(cell(scale, digits, **camera[key]) for key, _, _, scale, digits in shown),
                '{matched} of {bearings}'.format(**camera),
                *('-' if camera[key] is None else f'{camera[key]:.3f}°' for key in keys),
            ]
        )
    return aligned(rows)


def notes(found: Calibration) -> list[str]:
    def named(chosen: Any) -> str:
        ids = [mount.id for mount, is_in in zip(found.mounts, chosen, strict=True) if is_in]
        if len(ids) == len(found.mounts) > 1:
            return 'all cameras'
        more = len(ids) - _MAX_NAMED
        return ', '.join(ids[:_MAX_NAMED]) + f' and {more} more' * (more > 0)

    is_found, is_trusted = found.is_found, found.is_trusted
    is_moving = np.array([mount.position is None for mount in found.mounts])
    is_noisy = is_trusted & (found.scales > _NOISY * found.noise)
    scatter = math.degrees(found.scales[is_noisy].max(initial=0))
    needs = (
        *['more bearings, over a wider part of the view'] * 3,
        'more bearings of targets that move',
    )
    is_held = np.array([mount.mount_error == 0 for mount in found.mounts])
    is_misplaced = np.array([mount.position_error > 0 for mount in found.mounts])
    hourly = 3.6e6 * found.sigmas[:, DRIFT].max()
    remarks = [
        (found.offered == 0, 'Not determined, and left: {}, with no bearings in the recording.'),
        (
            (found.offered > 0) & ~is_trusted,
            'Not determined, and left: {}, with too few bearings that fit a shared target. Check '
            'the position, the lens and the clock.',
        ),
        *(
            (
                is_trusted & ~is_found[:, k] & (~is_held | (k == LAG)),
                f'Not determined, and left: the {name} of {{}}. It takes {need}.',
            )
            for (k, name), need in zip(_ALWAYS.items(), needs, strict=True)
        ),
        (
            is_trusted & is_misplaced & ~is_found[:, SHIFT].all(axis=1),
            'Not determined, and left: the position of {}, on some axis. It takes targets both '
            'near and far, across the view.',
        ),
        (
            found.is_relative[:, TURN].any(axis=1),
            '* The angles of {} are known only against each other, as is usual where cameras or '
            'targets keep to a line. A turn that they share is not determined: their rays meet '
            'now, but targets may still be far off. Known positions settle it: '
            + (
                'record more of the cue.'
                if found.cue_points
                else 'give --targets, or record a cue.'
            ),
        ),
        (
            found.is_relative[:, LAG],
            '* The clocks of {} are known only against each other. A shared offset is left.',
        ),
        (
            is_trusted & (np.abs(found.corrections[:, LAG]) > _FAR_CLOCK),
            'The clocks of {} are seconds off, against '
            + (
                'the cue. If it is the cue whose clock is off, shift its times and run again.'
                if found.cue_points
                else 'the clock that most cameras share, or else the middle one.'
            ),
        ),
        (
            is_moving & is_found[:, TURN].any(axis=1),
            'Not written: the angles of {}, with no position in the site. Turn the poses that they '
            'report by these angles, about their own axes.',
        ),
        (
            is_moving & is_found[:, SHIFT].any(axis=1),
            'Not written: the position of {}. Add x, y and z to the poses that they report.',
        ),
        (
            is_found[:, DRIFT],
            'The clock_drift of {} holds only until that clock is set or restarted, and its own '
            f'error adds {hourly:.0f} ms an hour. For live use, synchronise the clock instead.',
        ),
        (
            is_found[:, LAG] & ~found.is_stamped,
            'Not written: the time_offset of {}, whose stamps are missing or from another clock.',
        ),
        (
            is_noisy,
            f'The bearings of {{}} scatter by up to {scatter:.2g}°, '
            'far more than their stated noise: check positions, lenses and bearing_noise_deg.',
        ),
    ]
    lines = [text.replace('{}', named(chosen)) for chosen, text in remarks if chosen.any()]
    lines += [f'{own.format(found.mounts[row].id)}.' for row, own in found.suspicions.items()]
    if found.misplacement.any():
        lines.append(_misplaced(found, named(found.misplacement > 0)))
    if found.cue_bias.any():
        bias = ', '.join(f'{part:+.2f}' for part in found.cue_bias)
        lines.append(f'The cue is off by ({bias}) m from the cameras; the mounts do not follow it.')
    return lines


def _misplaced(found: Calibration, names: str) -> str:
    shown = (
        f'The bearings fit better if {names} stood elsewhere, by about '
        f'{found.misplacement.max():.2g} m on each axis. The positions stay, and the '
        'deviations count that.'
    )
    errors = zip(found.mounts, found.position_errors, strict=True)
    if any(error and not mount.position_error for mount, error in errors):
        return f'{shown} The new site states a position_error: calibrate with it to fit them.'
    return f'{shown} So little may be the lenses; state a position_error to have them fitted.'
