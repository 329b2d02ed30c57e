"""How near `auto` comes to the best answer in a given time."""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from benchmarks.references import TARGETS, best_in_a_minute, optimum_of
from benchmarks.report import SEEDS, SITES, table, tally, verdict
from foa_ros import OBJECTIVES, solve
from foa_ros.sim.layouts import make_scene

Reference = Callable[[str, int, str], float]


def _tiny() -> list[str]:
    cases = product(OBJECTIVES, SITES, range(1, 5), (3, 6, 8), SEEDS)
    proven = [
        solve(make_scene(site, targets, cameras, seed), objective).optimal
        for objective, site, targets, cameras, seed in cases
        if site == 'irregular' or 'aspect' not in objective
    ]
    work = 'any objective, up to 4 targets and 8 cameras: proven optimal'
    return [work, f'{sum(proven):,} of {len(proven):,}', 'all', verdict(all(proven))]


def _beside_interleave() -> Iterator[list[str]]:
    scenes = [make_scene('far', 100, seed=seed) for seed in SEEDS]
    ours = np.array([solve(scene, time_limit=0.2).errors for scene in scenes])
    theirs = np.array([solve(scene, algorithm='interleave').errors for scene in scenes])
    for name, figure, goal in (('mean', np.mean, 0.08), ('worst', np.max, 0.25)):
        gains = 1 - figure(ours, axis=1) / figure(theirs, axis=1)
        work = f"100 far targets, 0.2 s: {name} error below INTERLEAVE's"
        seen = f'{gains.min():.1%} to {gains.max():.1%}'
        yield [work, seen, f'{goal:.0%}', verdict(gains.min() >= goal)]


def _shortfalls(
    objective: str, seconds: float, goal: float, reference: Reference, unit: float | None = None
) -> list[float]:
    """Against a proven bound where that shows the goal met, and else against `reference`."""

    def shortfall(value: float, best: float) -> float:
        return OBJECTIVES[objective].sign * (value - best) / (unit or abs(best))

    found = []
    for site, seed in product(SITES, SEEDS if reference is optimum_of else SEEDS[:3]):
        scene = make_scene(site, TARGETS, seed=seed)
        result = solve(scene, objective, time_limit=seconds)
        assert not result.reasons
        behind = shortfall(result.value, solve(scene, objective).bound)
        if behind > goal:
            behind = shortfall(result.value, reference(site, seed, objective))
        found.append(behind)
    return found


def _behind(work: str, found: list[float], goal: float, form: str) -> list[str]:
    misses = sum(not shortfall <= goal for shortfall in found)
    seen = f'at most {form.format(max(found))}'
    return [work, seen, form.format(goal), tally(misses, len(found))]


def _rows() -> Iterator[list[str]]:
    yield _tiny()
    yield from _beside_interleave()
    for objective in ('sum_of_errors', 'sum_of_sines', 'sum_of_inverse_sines', 'sum_of_angles'):
        found = _shortfalls(objective, 0.2, 0.01, optimum_of)
        yield _behind(f'`{objective}`, 0.2 s: behind the optimum', found, 0.01, '{:.2%}')
    for objective in ('bottleneck_angle', 'bottleneck_error'):
        found = _shortfalls(objective, 0.2, 0.02, best_in_a_minute)
        yield _behind(f"`{objective}`, 0.2 s: behind the solvers' minute", found, 0.02, '{:.2%}')
    objective = 'sum_of_angle_deviations'
    found = _shortfalls(objective, 1.0, 0.25, best_in_a_minute, np.radians(TARGETS))
    yield _behind(f'`{objective}`, 1 s: behind the same, a target', found, 0.25, '{:.2f}°')
    gaps = [solve(make_scene(s, 50, seed=k), time_limit=1).gap for s, k in product(SITES, SEEDS)]
    seen = f'median {np.median(gaps):.2%}, at most {max(gaps):.2%}'
    work = '`sum_of_errors`, 50 targets, 1 s: reported `gap`'
    yield [work, seen, 'median 3%', verdict(bool(np.median(gaps) < 0.03))]


def main() -> None:
    table(['work', 'measured', 'goal', ''], _rows())
