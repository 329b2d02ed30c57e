"""How near `auto` comes to the best answer in a given time."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from benchmarks.report import SEEDS, SITES, span, table
from foa_ros import OBJECTIVES, solve
from foa_ros.sim.layouts import make_scene

_TARGETS = 25
_CASES = (
    ('sum_of_errors', 0.2),
    ('sum_of_sines', 0.2),
    ('sum_of_inverse_sines', 0.2),
    ('sum_of_angles', 0.2),
    ('bottleneck_angle', 0.2),
    ('bottleneck_error', 0.2),
    ('sum_of_angle_deviations', 1.0),
)


def _behind_the_bound(objective: str, seconds: float, site: str) -> str:
    """A deviation can be nearly 0, so it is in degrees for each target, and not a share."""
    found, in_degrees = [], 'deviation' in objective
    for seed in SEEDS:
        scene = make_scene(site, _TARGETS, seed=seed)
        result, bound = solve(scene, objective, time_limit=seconds), solve(scene, objective).bound
        assert not result.reasons
        unit = np.radians(_TARGETS) if in_degrees else bound / 100
        found.append(OBJECTIVES[objective].sign * (result.value - bound) / unit + 0.0)
    sign = '°' if in_degrees else '%'
    return f'{np.median(found):.2f}{sign} ({max(found):.2f}{sign})'


def _others() -> Iterator[list[str]]:
    cases = product(OBJECTIVES, SITES, (1, 4, 7), (3, 8, 14), SEEDS)
    proven = [
        solve(make_scene(site, targets, cameras, seed), objective).optimal
        for objective, site, targets, cameras, seed in cases
        if site == 'irregular' or 'aspect' not in objective
    ]
    work = 'any objective, up to 7 targets and 14 cameras: proven optimal'
    yield [work, f'{sum(proven):,} of {len(proven):,}']
    scenes = [make_scene('far', 100, seed=seed) for seed in SEEDS]
    ours = np.array([solve(scene, time_limit=0.2).errors for scene in scenes])
    theirs = np.array([solve(scene, algorithm='interleave').errors for scene in scenes])
    for name, figure in (('mean', np.mean), ('worst', np.max)):
        gains = 100 * (1 - figure(ours, axis=1) / figure(theirs, axis=1))
        yield [
            f"100 far targets, 0.2 s: % by which the {name} error is below INTERLEAVE's",
            span(list(gains)),
        ]
    gaps = [solve(make_scene(s, 50, seed=k), time_limit=1).gap for s, k in product(SITES, SEEDS)]
    yield [
        '`sum_of_errors`, 50 targets, 1 s: reported `gap` in %',
        span([100 * gap for gap in gaps], '.2f'),
    ]


def main() -> None:
    table(
        ['objective', 'time limit', *SITES],
        (
            [
                f'`{name}`',
                f'{seconds} s',
                *(_behind_the_bound(name, seconds, site) for site in SITES),
            ]
            for name, seconds in _CASES
        ),
    )
    table(['work', 'measured'], _others())
