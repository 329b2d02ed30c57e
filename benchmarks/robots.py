"""People tracked from robots that do not quite know where they are, without a cue."""

import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from benchmarks.report import SEEDS, table
from foa_ros import load_site
from foa_ros.model.arrays import Floats
from scripts.rig import SITE, rig_trial

_SECONDS = 120.0
_OF_THE_SITE = {'position_error': 0.15, 'mount_error': math.radians(1)}
# The changes to the rig, and to each camera's entry.
_CASES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    'as described': ({}, {}),
    'twice as bad': ({'pose_error': 0.3, 'heading_error': 0.0349, 'sway': 0.0244}, {}),
    'five robots': ({'cameras': 5}, {}),
    'doubt stated only in the site': ({'states_covariance': False}, _OF_THE_SITE),
    'a false box in every image': ({'clutter': 1}, {}),
    'without `target_size`': ({'target_size': 0.0}, {}),
}


def _run(case: tuple[str, int]) -> list[float]:
    (changes, keys), site = _CASES[case[0]], load_site(SITE.with_name('robots_site.yaml'))
    mounts = [replace(mount, **keys) for mount in site.mounts[: changes.get('cameras')]]
    trial = rig_trial(replace(site, mounts=tuple(mounts)), scene='robots', seed=case[1], **changes)
    own, names = (
        trial.figures(_SECONDS),
        ('located', 'median_error', 'ids_per_minute', 'ghost_share'),
    )
    ratio = own['rms_error'] / own['predicted_rms_error']
    return [*(own[name] for name in names), ratio, own['losses'], len(trial.named)]


def _row(case: str, runs: Floats) -> list[str]:
    located, median, ids, ghosts, ratios, losses, named = runs.T
    return [
        case,
        f'{located.mean():.0%} ({located.min():.0%} to {located.max():.0%})',
        f'{median.mean():.2f} m',
        f'{ratios.min():.2f} to {ratios.max():.2f}',
        f'{ids.mean():.2f}',
        f'{ghosts.mean():.2%}',
        f'{losses.sum():.0f}',
        f'{named.sum():.0f}',
    ]


def main() -> None:
    header = ['robots', 'located', 'median error', 'true / claimed', 'ids', 'ghosts', 'losses']
    with ProcessPoolExecutor() as pool:
        runs = np.reshape([*pool.map(_run, product(_CASES, SEEDS))], (len(_CASES), len(SEEDS), -1))
    table([*header, 'named'], map(_row, _CASES, runs))
