"""Time and memory as scenes grow. Each case runs in a fresh process, with no time limit."""

import multiprocessing
import resource
from collections.abc import Iterator

import numpy as np

from benchmarks.report import SEEDS, table
from foa_ros import OBJECTIVES, Cameras, Scene, solve
from foa_ros.sim.layouts import make_scene

_SPACING, _RANGE = 100.0, 340.0  # metres; some three dozen cameras see each target


def _wide_site(targets: int) -> Scene:
    rng, side = np.random.default_rng(SEEDS[0]), _SPACING * np.sqrt(4 * targets)
    cameras = Cameras(rng.uniform(0, side, (4 * targets, 2)), max_range=_RANGE)
    return Scene(cameras, rng.uniform(0, side, (targets, 2)))


def _measure(site: str, targets: int, objective: str, algorithm: str) -> tuple[float, ...]:
    """Seconds, the peak of the whole process in MB, the gap and the mean error."""
    scene = _wide_site(targets) if site == 'wide' else make_scene(site, targets, seed=SEEDS[0])
    result = solve(scene, objective, algorithm)
    assert result.pairs.min() >= 0
    assert len(np.unique(result.pairs)) == 2 * targets
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return result.seconds, peak, result.gap, float(result.errors.mean())


def _apart(*case: object) -> tuple[float, ...]:
    # A spawned process would inherit the peak of this one.
    with multiprocessing.get_context('forkserver').Pool(1) as pool:
        return pool.apply(_measure, case)


def _cell(*case: object) -> str:
    seconds, peak, gap, _ = _apart(*case)
    return f'{seconds:.2g} s, {peak:.0f} MB, gap {gap:.1%}'


def _growth() -> Iterator[list[str]]:
    for site, objective, algorithm in (
        ('far', 'sum_of_angles', 'exact'),
        ('far', 'sum_of_angles', 'interleave'),
        ('far', 'sum_of_errors', 'auto'),
        ('scattered', 'sum_of_errors', 'auto'),
    ):
        cells = [_cell(site, targets, objective, algorithm) for targets in (20, 200, 2000)]
        yield [f'`{algorithm}`, `{objective}`, {site}', *cells]


def _every_objective() -> Iterator[list[str]]:
    for site in ('irregular', 'ring', 'scattered'):
        names = [name for name in OBJECTIVES if site == 'irregular' or 'aspect' not in name]
        seconds, peak, *_ = np.max([_apart(site, 1000, name, 'auto') for name in names], axis=0)
        yield [site, f'{seconds:.1f} s', f'{peak:.0f} MB']


def _equal_density() -> Iterator[list[str]]:
    """The site's size is fixed, so errors are scaled to a camera in every 100 m by 100 m."""
    for targets in (1000, 3000, 10_000):
        seconds, peak, gap, error = _apart('scattered', targets, 'sum_of_errors', 'auto')
        scaled = error * np.sqrt(2 * targets)
        yield [
            f'{targets:,}',
            f'{scaled:.3f} m',
            f'{seconds:.2g} s',
            f'{peak:.0f} MB',
            f'{gap:.1%}',
        ]


def main() -> None:
    table(['scattered targets', 'mean error', 'time', 'memory', 'gap'], _equal_density())
    table(['two cameras for each target', '20 targets', '200', '2,000'], _growth())
    table(['1,000 targets, any objective', 'slowest', 'largest'], _every_objective())
    table(
        ['cameras', 'targets', '`auto`, `sum_of_errors`'],
        (
            [f'{4 * targets:,}', f'{targets:,}', _cell('wide', targets, 'sum_of_errors', 'auto')]
            for targets in (250, 2500, 10_000)
        ),
    )
