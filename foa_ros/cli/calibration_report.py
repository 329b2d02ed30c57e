"""What `foa calibrate` prints: each correction, how well it is determined, and what is not."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from foa_ros.calibration.calibrate import Calibration
from foa_ros.calibration.mounts import PARAMETERS
from foa_ros.files.answers.summaries import aligned

_KEYS = ('yaw_deg', 'pitch_deg', 'roll_deg', 'time_offset')
_UNITS = np.array([*[math.degrees(1)] * 3, 1.0])
_NOISY = 2.0  # times the stated noise
_MAX_NAMED = 8


def document(found: Calibration) -> dict[str, Any]:
    return {'cameras': list(_cameras(found)), 'cue_points': found.cue_points}


def _cameras(found: Calibration) -> Iterator[dict[str, Any]]:
    states = np.where(found.is_found, np.where(found.is_relative, 'relative', 'determined'), 'left')
    for row, mount in enumerate(found.mounts):
        values, sigmas = found.corrections[row] * _UNITS, found.sigmas[row] * _UNITS
        camera: dict[str, Any] = {'id': mount.id}
        for key, value, sigma, state in zip(
            _KEYS, values, sigmas, states[row].tolist(), strict=True
        ):
            camera[key] = {
                'correction': float(value),
                'sigma': None if state == 'left' else float(sigma),
                'state': state,
            }
        camera |= {'bearings': int(found.offered[row]), 'matched': int(found.matched[row])}
        for key, miss in (('before', found.before[row]), ('after', found.after[row])):
            camera[f'residual_{key}_deg'] = None if math.isnan(miss) else math.degrees(miss)
        yield camera


def table(found: Calibration) -> str:
    def cell(key: str, correction: float, sigma: float | None, state: str) -> str:
        if sigma is None:
            return 'left'
        scale, digits = (1e3, 1) if key == 'time_offset' else (1.0, 3)
        spread = max(sigma * scale, 10.0**-digits)
        return f'{correction * scale:+.{digits}f} ± {spread:.{digits}f}' + '*' * (
            state == 'relative'
        )

    heads = 'camera', 'yaw (°)', 'pitch (°)', 'roll (°)', 'time_offset (ms)', 'matched'
    rows = [[*heads, 'residual before', 'after']]
    for camera in _cameras(found):
        misses = camera['residual_before_deg'], camera['residual_after_deg']
        rows.append(
            [
                camera['id'],
                *(cell(key, **camera[key]) for key in _KEYS),
                '{matched} of {bearings}'.format(**camera),
                *('-' if miss is None else f'{miss:.3f}°' for miss in misses),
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
    remarks = [
        (found.offered == 0, 'Not determined, and left: {}, with no bearings in the recording.'),
        (
            (found.offered > 0) & ~is_trusted,
            'Not determined, and left: {}, with too few bearings that fit a shared target. Check '
            'the position, or try another --mount-error-deg.',
        ),
        *(
            (
                is_trusted & ~is_found[:, k],
                f'Not determined, and left: the {name} of {{}}. It takes {need}.',
            )
            for k, (name, need) in enumerate(zip(PARAMETERS, needs, strict=True))
        ),
        (
            found.is_relative[:, :3].any(axis=1),
            '* The angles of {} are known only against each other, as is usual for cameras on a '
            'line. A turn that they share is not determined, and is left: their rays meet now, but '
            'targets may still be far off. Known positions settle it: '
            + (
                'record more of the cue.'
                if found.cue_points
                else 'give --targets, or record a cue.'
            ),
        ),
        (
            found.is_relative[:, 3],
            '* The clocks of {} are known only against each other. A shared offset is left.',
        ),
        (
            is_moving & is_found[:, :3].any(axis=1),
            'Not written: the angles of {}, with no position in the site. Turn the poses that they '
            'report by these angles, about their own axes.',
        ),
        (
            is_found[:, 3] & ~found.is_stamped,
            'Not written: the time_offset of {}, whose stamps are missing or from another clock.',
        ),
        (
            is_noisy,
            f'The bearings of {{}} scatter by up to {scatter:.2g}°, '
            'far more than their stated noise: check positions, lenses and bearing_noise_deg.',
        ),
    ]
    return [text.replace('{}', named(chosen)) for chosen, text in remarks if chosen.any()]
