"""Each solver beside another way to the same answer. A ratio above 1 means that ours is faster."""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
from numpy.testing import assert_allclose

from benchmarks import peers
from benchmarks.references import optimum_of
from benchmarks.report import SEEDS, SITES, median_seconds, span, table
from foa_ros import Scene, solve
from foa_ros.model.arrays import Floats
from foa_ros.sim.layouts import make_scene

_STEP = 0.1  # metres that a target moves from one frame to the next


def _far(count: int, seed: int) -> tuple[Floats, Floats]:
    scene = make_scene('far', count, seed=seed)
    return scene.cameras.positions, scene.targets.positions


def _speedup(ours: Callable[[], float], theirs: Callable[[], float], rounds: int) -> float:
    values: list[float] = []
    times = median_seconds(
        lambda: values.append(ours()), lambda: values.append(theirs()), rounds=rounds
    )
    assert_allclose(values, values[0], rtol=1e-10)
    return times[1] / times[0]


def exact_large(seed: int, is_warm: bool) -> float:
    cameras, targets = _far(1000, seed)
    previous = solve(Scene(cameras, targets), algorithm='exact') if is_warm else None
    moved = targets + np.random.default_rng(seed).normal(0, _STEP, targets.shape)
    matrices = peers.bearing_matrices(cameras, moved)
    return _speedup(
        lambda: solve(Scene(cameras, moved), algorithm='exact', previous=previous).value,
        lambda: peers.plain_exact(matrices),
        rounds=3,
    )


def exact_small(seed: int) -> float:
    cameras, targets = _far(100, seed)
    return _speedup(
        lambda: solve(Scene(cameras, targets), algorithm='exact').value,
        lambda: peers.plain_exact(peers.bearing_matrices(cameras, targets)),
        rounds=51,
    )


def exact_beside_assign3d(seed: int) -> float:
    scene = make_scene('far', 100, seed=seed)
    value, seconds = peers.assign3d(scene, 'sum_of_angles')
    assert solve(scene, algorithm='exact').value >= value * (1 - 1e-12)
    return seconds / median_seconds(lambda: solve(scene, algorithm='exact'))[0]


def interleave_large(seed: int, objective: str) -> float:
    cameras, targets = _far(1000, seed)
    return _speedup(
        lambda: solve(Scene(cameras, targets), objective, 'interleave').value,
        lambda: peers.plain_interleave(cameras, targets, objective == 'bottleneck_angle'),
        rounds=3,
    )


def to_one_percent(site: str, seed: int) -> float:
    """Our time limit grows until the answer is good enough; the peers stop as soon as theirs is."""
    scene = make_scene(site, 25, seed=seed)
    enough = 1.01 * optimum_of(site, seed, 'sum_of_errors')

    def our_seconds() -> float:
        results = (solve(scene, time_limit=limit) for limit in 0.004 * 1.4 ** np.arange(25))
        return next(result.seconds for result in results if result.value <= enough)

    # Ours is timed before, between and after the peers, since the machine's speed drifts.
    ours, theirs = [our_seconds()], 60.0
    for peer in (peers.highs, peers.cp_sat):
        value, seconds = peer(scene, 'sum_of_errors', theirs, enough)
        theirs = min(theirs, seconds) if value <= enough * (1 + 1e-4) else theirs
        ours.append(our_seconds())
    return theirs / float(np.median(ours))


def in_equal_time(site: str, count: int, seed: int) -> float:
    """The ratio of `assign3d`'s sum of errors to ours."""
    scene = make_scene(site, count, seed=seed)
    value, seconds = peers.assign3d(scene, 'sum_of_errors')
    return value / solve(scene, time_limit=seconds).value


def _rows() -> Iterator[list[str]]:
    def row(work: str, beside: str, ratios: list[float], form: str) -> list[str]:
        return [work, beside, span(ratios, form)]

    few, scipy, plain = SEEDS[:3], '`linear_sum_assignment`', 'the method plainly on SciPy'
    yield row('`exact`, 1,000, cold', scipy, [exact_large(s, False) for s in few], '.1f')
    yield row('`exact`, 1,000, next frame', scipy, [exact_large(s, True) for s in few], '.1f')
    yield row('`exact`, 100, from arrays', scipy, [*map(exact_small, SEEDS)], '.2f')
    yield row('`exact`, 100', '`assign3d`', [*map(exact_beside_assign3d, few)], '.0f')
    for objective in ('sum_of_angles', 'bottleneck_angle'):
        ratios = [interleave_large(seed, objective) for seed in few]
        yield row(f'`interleave`, 1,000, `{objective}`', plain, ratios, '.1f')
    for site in SITES:
        ratios = [to_one_percent(site, seed) for seed in few]
        yield row(f'`sum_of_errors` to 1%, 25, {site}', 'HiGHS or CP-SAT', ratios, '.0f')
    ratios = [in_equal_time(*case) for case in product(('far', 'irregular'), (50, 100), few)]
    yield row('`sum_of_errors`, 50 and 100: value in equal time', '`assign3d`', ratios, '.3f')


def main() -> None:
    table(['work, targets', 'beside', 'ratio'], _rows())
    scenes = [make_scene('far', 1000, seed=seed) for seed in SEEDS[:3]]
    past = [
        solve(scene, algorithm='interleave').bound / solve(scene, algorithm='exact').value - 1
        for scene in scenes
    ]
    print(f"\nAt 1,000 targets `interleave`'s bound is at most {max(past):.4%} past the optimum.")
