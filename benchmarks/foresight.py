"""How many times fewer switches any solver could make on the scattered scenes of `stickiness`."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.report import SEEDS, table
from benchmarks.stickiness import STICKINESS, TIME_LIMIT, frames, switches
from benchmarks.switch_bound import least_switches
from foa_ros import Result, solve

_PROCESSES = 2  # each takes about 1 GB


def _afresh(seed: int, time_limit: float | None = None) -> list[Result]:
    scenes = enumerate(frames('scattered', seed))
    results = [solve(scene, time_limit=time_limit, seed=number) for number, scene in scenes]
    if any(result.reasons for result in results):
        raise RuntimeError(f'seed {seed} left a target untracked, so the bound would not apply')
    return results


def _cells(seed: int, fresh: list[Result]) -> list[str]:
    scenes = list(frames('scattered', seed))[1:]
    ceilings = (1 + STICKINESS) * np.array([result.value for result in fresh[1:]])
    least = least_switches(fresh[0], scenes, ceilings) / len(scenes)
    return [f'{switches(fresh):.1f}, {least:.2f}', f'{switches(fresh) / least:.1f}']


def _rows() -> Iterator[list[object]]:
    hurried = [_afresh(seed, TIME_LIMIT) for seed in SEEDS]  # while nothing else runs
    with ProcessPoolExecutor(_PROCESSES) as pool:
        timed = pool.map(_cells, SEEDS, hurried)
        untimed = pool.map(_cells, SEEDS, pool.map(_afresh, SEEDS))
        for seed, left, right in zip(SEEDS, timed, untimed, strict=True):
            yield [seed, *left, *right]


def main() -> None:
    most = 'times fewer, at most'
    timed = f'switches a frame: afresh in {TIME_LIMIT} s, least possible'
    table(['seed', timed, most, 'afresh with no limit, least possible', most], _rows())
