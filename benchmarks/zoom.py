"""Zoom lenses and spare heads on the airfield, in simulated time."""

import math
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import Any

import numpy as np

from benchmarks.report import SEEDS, table
from foa_ros import load_site
from foa_ros.model.arrays import Floats
from scripts.rig import SITE, rig_trial

_FIXED, _ZOOM = '4°', '2 to 60°'
_SITES = {_FIXED: 'airfield_site.yaml', _ZOOM: 'airfield_zoom_site.yaml'}
_RADAR, _OFF, _SIZE = 20.0, math.radians(3), 0.3
_LOCATED, _FALSE, _ERROR, _CLAIM = range(4)
_HEADER = 'located', 'false', 'true / claimed'

Case = tuple[str, dict[str, Any]]  # the lenses, and parameters


def _spans(job: tuple[Case, int, tuple[float, ...]]) -> list[list[float]]:
    (lenses, changes), seed, spans = job
    site = load_site(SITE.with_name(_SITES[lenses]))
    trial, rows = rig_trial(site, scene='airfield', seed=seed, **changes), []
    trial.scorecard.warm_up *= 'mount_error' not in changes  # claims count from the first
    for seconds in spans:
        own = trial.figures(seconds)
        rows.append(
            [own[k] for k in ('located', 'false_share', 'rms_error', 'predicted_rms_error')]
        )
        trial.scorecard.count_anew()
    return rows


def _measured(cases: list[Case], *spans: float) -> Floats:
    """By case, figure, span and seed."""
    with ProcessPoolExecutor() as pool:
        runs = [*pool.map(_spans, product(cases, SEEDS, [spans]))]
    return np.reshape(runs, (len(cases), len(SEEDS), len(spans), 4)).transpose(0, 3, 2, 1)


def _shares(values: Floats, worst: Callable[[Floats], float]) -> str:
    return f'{values.mean():.1%} ({worst(values):.1%})'


def _cells(own: Floats) -> list[str]:
    """The worst seed is in brackets."""
    return [_shares(own[_LOCATED], np.min), _shares(own[_FALSE], np.max), _ratios(own)]


def _ratios(own: Floats) -> str:
    ratios = own[_ERROR] / own[_CLAIM]
    return f'{np.nanmin(ratios):.2f} to {np.nanmax(ratios):.2f}'


def _radar() -> None:
    kinds = (_FIXED, 0.0), (_ZOOM, 0.0), (_ZOOM, _SIZE)
    cases = [(lenses, {'cue_noise': _RADAR, 'target_size': size}) for lenses, size in kinds]
    table(
        ['lenses', '`target_size`', *_HEADER],
        (
            [lenses, size or 'unknown', *_cells(own)]
            for (lenses, size), own in zip(kinds, _measured(cases, 120.0), strict=True)
        ),
    )


def _crooked() -> None:
    crooked, doubts = {'cue_noise': _RADAR, 'mount_error': _OFF}, {'stated': _OFF, 'not stated': 0}
    cases = [(_ZOOM, crooked | {'mount_doubt': doubt}) for doubt in doubts.values()]
    table(
        ['doubt', 'minute', *_HEADER],
        (
            [name, minute + 1, *_cells(own)]
            for name, runs in zip(doubts, _measured(cases, 60.0, 60.0, 60.0), strict=True)
            for minute, own in enumerate(runs.swapaxes(0, 1))
        ),
    )


def _spares() -> None:
    counts, rows = (2, 3, 4), []
    for lenses in _SITES:
        runs = _measured([(lenses, {'cameras_per_target': count}) for count in counts], 10.0, 50.0)
        errors = np.sqrt(np.mean(runs[:, _ERROR, 1] ** 2, axis=1))
        rows += [
            [lenses, count, f'{100 * error:.1f} cm', f'{1 - error / errors[0]:.0%}', *_cells(own)]
            for count, error, own in zip(counts, errors, runs[:, :, 1], strict=True)
        ]
    table(['lenses', '`cameras_per_target`', 'RMS error', 'less', *_HEADER], rows)


def main() -> None:
    _radar()
    _crooked()
    _spares()
