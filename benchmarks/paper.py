"""INTERLEAVE and the PTAS beside the optimum, and what the largest sum of angles does to errors."""

from collections.abc import Iterator

import numpy as np

from benchmarks.report import SEEDS, table
from foa_ros import solve
from foa_ros.sim.layouts import make_scene


def _by_groups() -> Iterator[list[str]]:
    cases = [('interleave', None), *(('ptas', groups) for groups in (2, 3, 4)), ('exact', None)]
    for algorithm, groups in cases:
        row = [f'`{algorithm}`' + (f', k = {groups}' if groups else '')]
        for site in ('far', 'equidistant'):
            scenes = [make_scene(site, 20, seed=seed) for seed in SEEDS]
            results = [solve(scene, algorithm=algorithm, groups=groups) for scene in scenes]
            row.append(f'{np.mean([result.value / result.bound for result in results]):.3f}')
        yield [*row, f'{np.median([result.seconds for result in results]) * 1e3:,.1f} ms']


def _by_objective() -> Iterator[list[str]]:
    for algorithm in ('exact', 'interleave', 'auto'):
        results = [solve(make_scene('far', 100, seed=seed), algorithm=algorithm) for seed in SEEDS]
        angles = np.degrees([r.angles for r in results])
        errors = np.array([r.errors for r in results])
        yield [
            f'`{algorithm}`, `{results[0].objective}`',
            f'{angles.mean():.1f}°',
            f'{angles.min(axis=1).mean():.2f}°',
            f'{errors.mean():.2f} m',
            f'{errors.max(axis=1).mean():.1f} m',
        ]


def main() -> None:
    table(['20 targets', 'far: share of the optimum', 'equidistant', 'time'], _by_groups())
    table(['100 far targets', 'mean angle', 'least', 'mean error', 'worst'], _by_objective())
