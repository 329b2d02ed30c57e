"""INTERLEAVE, the PTAS and `exact`, against the paper's claims and against brute force."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.spatial.transform import Rotation

from foa_ros import Cameras, Scene, Targets, solve
from foa_ros.algorithms.paper.ptas import group_sizes, log_type_count, pairing_types
from foa_ros.sim.layouts import make_scene
from support import brute_force as oracle
from support.scenes import limited_scene, plain_scene, points, seeds

ANGLES = ['sum_of_angles', 'bottleneck_angle']
sizes = st.integers(1, 4)


def line_order(scene):
    cameras = scene.camera_points
    end = cameras[np.linalg.norm(cameras - cameras[0], axis=1).argmax()]
    return np.argsort(np.linalg.norm(cameras - end, axis=1))


def best_with_pairs(scene, objective, pairs):
    return max(
        oracle.aggregate(
            objective, [oracle.measure(scene, objective, t, *p) for t, p in enumerate(order)]
        )
        for order in itertools.permutations(pairs)
    )


@given(st.sampled_from(ANGLES), seeds, sizes)
def test_interleave_matches_its_pairs_optimally_and_is_within_a_factor_two(objective, seed, n):
    scene = plain_scene('line', seed, n, 2 * n)
    order, value = line_order(scene), solve(scene, objective, 'interleave').value
    assert value == oracle.close(
        best_with_pairs(scene, objective, list(zip(order, order[n:], strict=False)))
    )
    assert value >= oracle.optimum(scene, objective) / 2 - 1e-12


@given(st.sampled_from(ANGLES), seeds, sizes)
def test_lemma_1_some_optimum_pairs_the_left_half_with_the_right(objective, seed, n):
    scene = plain_scene('line', seed, n, 2 * n)
    order = line_order(scene)
    overlapping = max(
        best_with_pairs(scene, objective, list(zip(order[:n], right, strict=True)))
        for right in itertools.permutations(order[n:])
    )
    assert overlapping == oracle.close(oracle.optimum(scene, objective))


@pytest.mark.parametrize('objective', ANGLES)
def test_the_tight_examples_approach_one_half(objective):
    ratios = []
    for size in (1e-1, 1e-2, 1e-3):
        cameras = [[-1, 0], [-size, 0], [size, 0], [1, 0]]
        if objective == 'sum_of_angles':
            targets = [[0, 1 / size], [0, math.sqrt(size)]]
        else:
            targets = [[0, 1 / size], [0, size**2]]
        scene = Scene(cameras, targets)
        ratios.append(
            solve(scene, objective, 'interleave').value / oracle.optimum(scene, objective)
        )
    assert ratios == sorted(ratios, reverse=True)
    assert 0.5 <= ratios[-1] < 0.52


@given(st.sampled_from(ANGLES), seeds, sizes)
def test_the_ptas_runs_from_interleave_to_the_optimum(objective, seed, n):
    scene = plain_scene('line', seed, n, 2 * n)
    values = [solve(scene, objective, 'ptas', groups=k).value for k in range(1, n + 1)]
    assert values[0] == oracle.close(solve(scene, objective, 'interleave').value)
    assert values[-1] == oracle.close(oracle.optimum(scene, objective))
    assert min(values) == values[0]


@pytest.mark.parametrize(('n', 'k'), [(1, 1), (5, 2), (7, 3), (6, 4), (5, 5)])
def test_every_pairing_type_comes_once(n, k):
    sizes = group_sizes(n, k)
    group = np.repeat(range(k), sizes).tolist()
    expected = {
        tuple(sorted(zip(group, other, strict=True))) for other in itertools.permutations(group)
    }
    found = [tuple(zip(group, labels, strict=True)) for labels in pairing_types(sizes)]
    assert sorted(found) == sorted(expected)
    assert 0.6 < math.exp(log_type_count(n, k)) / len(found) < 1.2


def test_a_k_that_cannot_finish_is_refused_unless_there_is_a_time_limit():
    scene = make_scene('far', 40)
    with pytest.raises(ValueError, match=r'groups=10 gives about \d\.\de\d+ pairing types'):
        solve(scene, algorithm='ptas', groups=10)
    limited = solve(scene, algorithm='ptas', groups=10, time_limit=0.05)
    assert limited.value >= solve(scene, algorithm='interleave').value
    assert solve(scene, algorithm='ptas').groups == 2


@given(st.sampled_from(['line', 'curve']), seeds, sizes, st.integers(2, 9))
def test_exact_is_the_optimum_and_gives_interleave_its_true_gap(layout, seed, n, m):
    rng = np.random.default_rng(seed)
    cameras, targets = points(layout, rng, n, m)
    scene = Scene(cameras, Targets(targets, priorities=rng.choice([1, 1, 2], n)))
    result, best = solve(scene, algorithm='exact'), oracle.optimum(scene, 'sum_of_angles')
    assert result.optimal
    assert result.value == oracle.close(best)
    if layout == 'line' or m >= 2 * n:
        assert result.algorithm == 'exact'
        assert solve(scene, algorithm='interleave').bound == oracle.close(best)


@given(st.sampled_from(['line', 'grid line', 'curve']), seeds)
def test_exact_under_limits_and_with_coincident_points(layout, seed):
    scene = limited_scene(layout, seed)
    result = solve(scene, algorithm='exact')
    oracle.check_valid(scene, result)
    oracle.check_claims(scene, result, oracle.frontier(scene, 'sum_of_angles'))


def test_exact_says_when_limits_made_it_search_on():
    plain = make_scene('far', 10)
    result = solve(Scene(plain.cameras, plain.targets, min_baseline=45), algorithm='exact')
    assert result.algorithm == 'exact+local_search'
    unlimited = solve(plain, algorithm='exact').value
    assert result.value < unlimited
    assert result.value <= result.bound <= unlimited + 1e-9


@pytest.mark.parametrize('algorithm', ['interleave', 'ptas', 'exact'])
@given(seeds)
def test_the_value_survives_moving_turning_mirroring_scaling_and_reordering(algorithm, seed):
    rng = np.random.default_rng(seed)
    cameras, targets = points('line', rng, 6, 12)
    mirror = np.diag([rng.choice([-1, 1]), 1, 1])
    matrix = Rotation.from_rotvec(rng.normal(size=3)).as_matrix() @ mirror * rng.uniform(1, 500)
    moved = [rng.permutation(p) @ matrix + [5e5, 4.5e6, 300] for p in (cameras, targets)]
    original, changed = (
        solve(Scene(*s), None, algorithm, groups=3) for s in ((cameras, targets), moved)
    )
    assert changed.value == oracle.close(original.value)


@given(seeds)
def test_the_ptas_does_not_depend_on_the_line_s_direction_when_k_does_not_divide_n(seed):
    cameras, targets = points('line', np.random.default_rng(seed), 5, 10)
    values = [solve(Scene(cameras * s, targets * s), None, 'ptas', groups=2).value for s in (1, -1)]
    assert values[0] == oracle.close(values[1])


def test_cameras_roughly_on_a_line_are_scored_with_true_angles():
    scene = make_scene('curved', 6)
    result = solve(scene, algorithm='interleave')
    oracle.check_valid(scene, result)
    assert sorted(np.sort(result.pairs).tolist()) == [[i, i + 6] for i in range(6)]


@pytest.mark.parametrize('layout', ['far', 'curved'])
def test_the_priced_fast_path_gives_plain_scipy_s_optimum_cold_and_warm(layout):
    scene, result = make_scene(layout, 210, 430), None
    for shift in (0.0, 0.5):
        targets = scene.targets.positions + shift
        rays = targets[:, None] - scene.cameras.positions
        bearings = np.arctan2(rays[..., 1], rays[..., 0])
        slots = np.vstack([bearings, -bearings])
        result = solve(
            Scene(Cameras(scene.cameras.positions), targets), None, 'exact', previous=result
        )
        assert result.optimal
        assert result.value == pytest.approx(-slots[linear_sum_assignment(slots)].sum(), rel=1e-12)


def test_a_large_interleave_gives_plain_scipy_s_value_and_the_true_gap():
    scene = make_scene('far', 210)
    rays = scene.targets.positions[:, None] - scene.cameras.positions
    bearings = np.arctan2(rays[..., 1], rays[..., 0])
    angles = bearings[:, 210:] - bearings[:, :210]
    result = solve(scene, algorithm='interleave')
    assert result.value == pytest.approx(angles[linear_sum_assignment(-angles)].sum(), rel=1e-12)
    assert result.bound == pytest.approx(solve(scene, algorithm='exact').value, rel=1e-10)


@pytest.mark.parametrize('layout', ['far', 'irregular', 'curved'])
def test_a_huge_interleave_is_bounded_just_above_the_optimum_cold_and_warm(layout):
    scene, result = make_scene(layout, 500, 1010), None
    for shift in (0.0, 40.0):
        moved = Scene(scene.cameras, scene.targets.positions + shift)
        result = solve(moved, algorithm='interleave', previous=result)
        assert -1e-12 <= result.bound / solve(moved, algorithm='exact').value - 1 <= 3e-4


def test_a_huge_interleave_that_is_optimal_says_so():
    cameras = make_scene('far', 500).cameras
    targets = np.random.default_rng(0).normal((50, 50), 1e-10, (500, 2))
    assert solve(Scene(cameras, targets), algorithm='interleave').optimal
