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


def _cell(seed: int, fresh: list[Result], *, is_start_free: bool = False) -> str:
    scenes = list(frames('scattered', seed))
    ceilings = (1 + STICKINESS) * np.array([result.value for result in fresh])
    if is_start_free:
        total = least_switches(None, scenes, ceilings)
    else:
        total = least_switches(fresh[0], scenes[1:], ceilings[1:])
    least = total / (len(scenes) - 1)
    return f'{switches(fresh) / least:.1f} ({switches(fresh):.1f}, {least:.2f})'


def _rows() -> Iterator[list[object]]:
    hurried = [_afresh(seed, TIME_LIMIT) for seed in SEEDS]  # while nothing else runs
    with ProcessPoolExecutor(_PROCESSES) as pool:
        unhurried = list(pool.map(_afresh, SEEDS))
        rows = [
            [
                pool.submit(_cell, seed, timed),
                pool.submit(_cell, seed, untimed),
                pool.submit(_cell, seed, untimed, is_start_free=True),
            ]
            for seed, timed, untimed in zip(SEEDS, hurried, unhurried, strict=True)
        ]
        for seed, cells in zip(SEEDS, rows, strict=True):
            yield [seed, *(cell.result() for cell in cells)]


def main() -> None:
    baselines = [f'afresh in {TIME_LIMIT} s', 'afresh with no limit', 'the same, from any start']
    table(['seed', *baselines], _rows())
