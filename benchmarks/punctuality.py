"""By how much a call overruns its time limit at worst."""

from collections.abc import Iterator
from itertools import product
from time import perf_counter

from benchmarks.report import SEEDS, SITES, table
from foa_ros import ALGORITHMS, solve
from foa_ros.sim.layouts import make_scene

_OBJECTIVES = ('sum_of_angles', 'sum_of_errors', 'bottleneck_error', 'sum_of_angle_deviations')
_SIZES = ((2, 400), (10, 20), (50, 100), (200, 400))  # targets and cameras


def _overruns(algorithm: str) -> Iterator[tuple[float, str]]:
    for site, (count, cameras), objective, limit in product(
        ('far', *SITES[1:]), _SIZES, _OBJECTIVES, (0.05, 0.2)
    ):
        scene = make_scene(site, count, cameras, SEEDS[0])
        began = perf_counter()
        try:
            solve(scene, objective, algorithm, time_limit=limit)
        except ValueError:
            continue  # the algorithm does not fit this scene, and says so
        late = perf_counter() - began - limit
        case = f'{late * 1e3:+.0f} ms on {limit} s: {site}, {count} targets, `{objective}`'
        yield late, case


def _rows() -> Iterator[list[object]]:
    for algorithm in ALGORITHMS:
        found = list(_overruns(algorithm))
        yield [f'`{algorithm}`', len(found), max(found)[1]]


def main() -> None:
    table(['algorithm', 'calls', 'the latest'], _rows())
