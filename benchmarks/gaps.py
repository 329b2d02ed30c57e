"""The gap that `auto` proves on large scenes, by time limit, and with the assigner's helper."""

from collections.abc import Iterator
from itertools import product
from statistics import median

from benchmarks.report import SEEDS, SITES, table
from benchmarks.stickiness import frames
from foa_ros import solve
from foa_ros.algorithms.solve import tighten_bound
from foa_ros.control import EFFORT
from foa_ros.sim.layouts import make_scene

_CASES = ((100, 0.05), (100, 0.2), (200, 0.5), (1000, None))
_ROWS = list(product(('sum_of_errors', 'bottleneck_error'), SITES))


def _cell(gaps: list[float]) -> str:
    return f'{median(gaps):.1%} ({max(gaps):.1%})'


def _rows() -> Iterator[list[object]]:
    for objective, site in _ROWS:
        row: list[object] = [site, f'`{objective}`']
        for targets, limit in _CASES:
            scenes = (make_scene(site, targets, seed=seed) for seed in SEEDS[:3])
            gaps = [solve(scene, objective, time_limit=limit).gap for scene in scenes]
            row.append(_cell(gaps))
        yield row


def _as_in_the_node() -> Iterator[list[object]]:
    """Two seconds at 20 Hz with the assigner's defaults, and a bound after each of them."""
    for objective, site in _ROWS:
        own, helped = [], []
        for seed in SEEDS[:3]:
            result = None
            for number, scene in enumerate(frames(site, seed, 40, 0.05), 1):
                result = solve(
                    scene, objective, time_limit=0.02, seed=number, previous=result, stickiness=0.02
                )
                if number % 20 == 0:
                    own.append(result.gap)
                    helped.append(tighten_bound(scene, result, EFFORT).gap)
        yield [site, f'`{objective}`', _cell(own), _cell(helped)]


def main() -> None:
    columns = [f'{n:,} targets, ' + (f'{limit} s' if limit else 'no limit') for n, limit in _CASES]
    table(['site', 'objective', *columns], _rows())
    table(['site', 'objective', 'from the solve', 'from the helper'], _as_in_the_node())
