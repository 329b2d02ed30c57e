"""The gap that `auto` proves on large scenes, by time limit."""

from collections.abc import Iterator
from itertools import product
from statistics import median

from benchmarks.report import SEEDS, SITES, table
from foa_ros import solve
from foa_ros.sim.layouts import make_scene

_CASES = ((100, 0.05), (100, 0.2), (200, 0.5), (1000, None))


def _rows() -> Iterator[list[object]]:
    for objective, site in product(('sum_of_errors', 'bottleneck_error'), SITES):
        row: list[object] = [site, f'`{objective}`']
        for targets, limit in _CASES:
            scenes = (make_scene(site, targets, seed=seed) for seed in SEEDS[:3])
            gaps = [solve(scene, objective, time_limit=limit).gap for scene in scenes]
            row.append(f'{median(gaps):.1%} ({max(gaps):.1%})')
        yield row


def main() -> None:
    columns = [f'{n:,} targets, ' + (f'{limit} s' if limit else 'no limit') for n, limit in _CASES]
    table(['site', 'objective', *columns], _rows())
