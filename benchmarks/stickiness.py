"""100 moving targets, solved in each frame both afresh and with `previous` and `stickiness`."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from benchmarks.report import SEEDS, table
from foa_ros import OBJECTIVES, Result, Scene, Targets, solve
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Simulation

_FRAMES, _PERIOD, _TIME_LIMIT = 50, 0.1, 0.05
_STICKINESS = 0.02
_CASES = (
    ('far', 'sum_of_angles'),
    ('far', 'sum_of_errors'),
    ('irregular', 'sum_of_errors'),
    ('ring', 'sum_of_errors'),
    ('scattered', 'sum_of_errors'),
    ('irregular', 'bottleneck_error'),
    ('ring', 'bottleneck_error'),
    ('scattered', 'bottleneck_error'),
)


def frames(site: str, seed: int, count: int, period: float) -> Iterator[Scene]:
    simulation = Simulation(SimSettings(scene=site, targets=100, cameras=200, seed=seed))
    for _ in range(count):
        moment = simulation.step(period)
        targets = Targets(moment.positions, ids=moment.ids)
        yield Scene(moment.poses.positions, targets, walls=simulation.site.walls)


def _switches(results: list[Result]) -> float:
    return float(np.mean([later.switches_since(earlier) for earlier, later in pairwise(results)]))


def _run(site: str, objective: str, seed: int) -> tuple[float, float, float]:
    """The switches of a frame afresh and with stickiness, and the loss in the worst frame."""
    fresh: list[Result] = []
    sticky: list[Result] = []
    for number, scene in enumerate(frames(site, seed, _FRAMES, _PERIOD)):
        options = {'time_limit': _TIME_LIMIT, 'seed': number}
        previous = sticky[-1] if sticky else None
        fresh.append(solve(scene, objective, **options))
        sticky.append(solve(scene, objective, previous=previous, stickiness=_STICKINESS, **options))
    losses = [
        OBJECTIVES[objective].sign * (kept.value / free.value - 1)
        for kept, free in zip(sticky[1:], fresh[1:], strict=True)
    ]
    return _switches(fresh), _switches(sticky), max(losses)


def _rows() -> Iterator[list[object]]:
    for site, objective in _CASES:
        fresh, sticky, loss = np.transpose([_run(site, objective, seed) for seed in SEEDS[:3]])
        ratios = fresh / np.maximum(sticky, 1 / _FRAMES)
        yield [
            site,
            f'`{objective}`',
            f'{fresh.mean():.0f}, {sticky.mean():.1f}',
            f'{np.median(ratios):.1f} ({ratios.min():.1f} to {ratios.max():.1f})',
            f'{np.median(loss):+.2%} ({loss.max():+.2%})',
        ]


def main() -> None:
    columns = ['switches a frame: afresh, sticky', 'times fewer', 'worst frame']
    table(['site', 'objective', *columns], _rows())
