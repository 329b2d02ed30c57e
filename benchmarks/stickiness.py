"""100 moving targets, solved in each frame both afresh and with `previous` and `stickiness`."""

from collections.abc import Iterator
from itertools import pairwise

from benchmarks.report import SEEDS, table, verdict
from foa_ros import OBJECTIVES, Result, Scene, Targets, solve
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Simulation

_FRAMES, _PERIOD, _TIME_LIMIT = 100, 0.1, 0.05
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


def _frames(site: str) -> Iterator[Scene]:
    simulation = Simulation(SimSettings(scene=site, targets=100, cameras=200, seed=SEEDS[0]))
    for _ in range(_FRAMES):
        moment = simulation.step(_PERIOD)
        targets = Targets(moment.positions, ids=moment.ids)
        yield Scene(moment.poses.positions, targets, walls=simulation.walls)


def _switches(results: list[Result]) -> int:
    return sum(later.switches_since(earlier) for earlier, later in pairwise(results))


def _rows() -> Iterator[list[object]]:
    for site, objective in _CASES:
        fresh: list[Result] = []
        sticky: list[Result] = []
        for seed, scene in enumerate(_frames(site)):
            options = {'time_limit': _TIME_LIMIT, 'seed': seed}
            previous = sticky[-1] if sticky else None
            fresh.append(solve(scene, objective, **options))
            sticky.append(solve(scene, objective, previous=previous, stickiness=0.02, **options))
        losses = [
            OBJECTIVES[objective].sign * (kept.value / free.value - 1)
            for kept, free in zip(sticky[1:], fresh[1:], strict=True)
        ]
        ratio = _switches(fresh) / max(_switches(sticky), 1)
        is_met = ratio >= 10 and max(losses) <= 0.02 + 1e-9
        yield [site, f'`{objective}`', f'{ratio:.0f}', f'{max(losses):+.2%}', verdict(is_met)]


def main() -> None:
    table(['site', 'objective', 'times fewer switches', 'worst frame', '10 times, 2%'], _rows())
