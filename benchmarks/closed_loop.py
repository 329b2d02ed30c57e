"""Simulator, tracker and assigner on the rig, in one process: what each choice is worth."""

import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np

from benchmarks import frame_by_frame
from benchmarks.report import SEEDS, table
from foa_ros import load_site
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Simulation
from scripts.rig import SITE, rig_settings, rig_trial

SCENES = (('frontier', 1.5), ('frontier', 12), ('yard', 4), ('yard', 10), ('sky', 18))
SECONDS = 60.0
HEADER = ['held', 'located', 'median error', 'true / claimed', 'switches a minute', 'travel']
_BASELINE, _SLOW = 'frame by frame', '`auto`, heads of 25°/s'
_METHODS = {
    _BASELINE: {},
    '`nearest`': {'algorithm': 'nearest'},
    '`interleave`': {'algorithm': 'interleave'},
    '`auto`': {},
    _SLOW: {},
    '`auto`, pixels': {'output': 'pixels', 'joint_rate': 50, 'false_detections': 0.1},
}


def cells(runs: list[dict[str, float]]) -> list[str]:
    mean = {key: np.mean([figures[key] for figures in runs]) for key in runs[0]}
    return [
        f'{mean["held"]:.1%}',
        f'{mean["located"]:.1%}',
        f'{mean["median_error"]:.2f} m',
        f'{mean["rms_error"] / mean["predicted_rms_error"]:.2f}',
        f'{mean["switches_per_minute"]:.0f}',
        f'{mean["travel_deg_per_second"]:.1f}°/s',
    ]


def _row(case: tuple[tuple[str, float], str]) -> list[str]:
    ((scene, speed), method), site, runs = case, load_site(SITE), []
    if method == _SLOW:
        mounts = (replace(m, max_speed=(math.radians(25),) * 2) for m in site.mounts)
        site = replace(site, mounts=tuple(mounts))
    for seed in SEEDS[:2]:
        values = {'scene': scene, 'speed': speed, 'seed': seed, **_METHODS[method]}
        if method == _BASELINE:
            runs.append(
                frame_by_frame.run(Simulation(rig_settings(SimSettings, **values)), SECONDS)
            )
        else:
            runs.append(rig_trial(site, **values).figures(SECONDS))
    return [f'{scene}, {speed} m/s', method, *cells(runs)]


def main() -> None:
    with ProcessPoolExecutor() as pool:  # only the baseline's solves read a clock
        table(['scene', 'method', *HEADER], pool.map(_row, product(SCENES, _METHODS)))
