"""How many times fewer switches any solver could make on the scattered scenes of `stickiness`."""

from collections.abc import Iterator

import numpy as np

from benchmarks.report import SEEDS, table
from benchmarks.stickiness import STICKINESS, TIME_LIMIT, frames, switches
from benchmarks.switch_bound import least_switches
from foa_ros import Result, solve


def _afresh(seed: int) -> list[Result]:
    scenes = enumerate(frames('scattered', seed))
    results = [solve(scene, time_limit=TIME_LIMIT, seed=number) for number, scene in scenes]
    if any(result.reasons for result in results):
        raise RuntimeError(f'seed {seed} left a target untracked, so the bound would not apply')
    return results


def _rows() -> Iterator[list[object]]:
    for seed, fresh in [(seed, _afresh(seed)) for seed in SEEDS]:
        # No loss is counted in the first frame, so leaving it is free here.
        scenes = list(frames('scattered', seed))[1:]
        ceilings = (1 + STICKINESS) * np.array([result.value for result in fresh[1:]])
        least = least_switches(scenes, ceilings) / len(scenes)
        yield [seed, f'{switches(fresh):.1f}', f'{least:.2f}', f'{switches(fresh) / least:.1f}']


def main() -> None:
    columns = ['switches a frame afresh', 'least possible within 2%', 'times fewer, at most']
    table(['seed', *columns], _rows())
