"""What is special to penalties. Half the scenes of `scene_for` carry them into the other tests."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from foa_ros import OBJECTIVES, Scene, orthogonal_assignment, solve
from foa_ros.algorithms.coverage_map import best_errors
from foa_ros.sim.layouts import make_scene
from support import brute_force as oracle
from support.scenes import limited_scene, needs_milp, penalised, plain_scene, seeds, with_penalties

ANGLES = 'sum_of_angles'


@given(st.sampled_from(['line', 'curve']), seeds, st.integers(1, 4), st.integers(0, 2))
def test_exact_stays_one_assignment_problem_and_bounds_the_others(layout, seed, n, spare):
    scene = penalised(plain_scene(layout, seed, n, min(2 * n + spare, 8)), ANGLES, seed)
    result, best = solve(scene, algorithm='exact'), oracle.optimum(scene, ANGLES)
    assert (result.algorithm, result.optimal, result.value) == ('exact', True, oracle.close(best))
    assert solve(scene, algorithm='interleave').bound == oracle.close(best)


@given(st.sampled_from(['line', 'grid line', 'curve']), seeds)
def test_exact_claims_nothing_false_under_limits_or_with_too_few_cameras(layout, seed):
    scene = penalised(limited_scene(layout, seed), ANGLES, seed)
    result = solve(scene, algorithm='exact')
    oracle.check_valid(scene, result)
    oracle.check_claims(scene, result, oracle.frontier(scene, ANGLES))


@pytest.mark.parametrize('size', [0.02, 1e12, 1e100])
@pytest.mark.parametrize('n', [70, 500])
def test_the_fast_paths_of_a_large_line_give_plain_scipy_s_answers(size, n):
    plain, rng = make_scene('far', n), np.random.default_rng(0)
    penalties = size * (rng.random((n, 2 * n)) < 0.3)
    scene = with_penalties(plain, penalties)
    rays = plain.targets.positions[:, None] - plain.cameras.positions
    bearings = np.arctan2(rays[..., 1], rays[..., 0])
    left, right = penalties + bearings, penalties - bearings
    best, interleaved = (
        -costs[optimize.linear_sum_assignment(costs)].sum()
        for costs in (np.vstack([left, right]), left[:, :n] + right[:, n:])
    )
    result = solve(scene, algorithm='interleave')
    assert (result.value, result.bound) == pytest.approx((interleaved, best), rel=1e-10)


@pytest.mark.parametrize('objective', OBJECTIVES)
def test_penalties_of_zero_change_nothing(objective):
    scene = make_scene('irregular', 9)
    plain = solve(scene, objective, 'greedy')
    zero = solve(with_penalties(scene, np.zeros((9, 18))), objective, 'greedy')
    assert (zero.assignments, zero.value, zero.bound) == (
        plain.assignments,
        plain.value,
        plain.bound,
    )


@needs_milp
@pytest.mark.parametrize('seed', range(4))
def test_milp_keeps_a_triple_whose_penalties_outweigh_its_angle(seed):
    penalties = np.zeros((6, 12))
    penalties[0] = 3 + np.random.default_rng(seed).random(12)
    scene = with_penalties(make_scene('ring', 6, seed=seed), penalties)
    result, best = solve(scene, ANGLES, 'milp'), solve(scene, ANGLES)
    assert (result.optimal, best.algorithm) == (True, 'exhaustive')
    assert result.value == oracle.close(best.value)


@pytest.mark.parametrize('objective', ['sum_of_errors', 'bottleneck_error'])
def test_far_cameras_without_a_penalty_are_found_in_a_hurry(objective, ticking_clock):
    plain = make_scene('scattered', 60)
    planted = np.random.default_rng(0).permutation(120).reshape(60, 2)
    penalties = np.full((60, 120), 1000.0)
    np.put_along_axis(penalties, planted, 0.0, axis=1)
    result = solve(with_penalties(plain, penalties), objective, time_limit=0.03)
    assert np.array_equal(np.sort(result.pairs), np.sort(planted))


@pytest.mark.filterwarnings('error')
@pytest.mark.parametrize('objective', ['sum_of_errors', 'bottleneck_error', 'sum_of_sines'])
@pytest.mark.parametrize('share', [0.3, 0.95])
@pytest.mark.parametrize('n', [8, 40])
def test_huge_penalties_overflow_nothing_in_the_search(objective, share, n):
    penalties = 1e100 * (np.random.default_rng(n).random((n, 2 * n + 6)) < share)
    scene = with_penalties(make_scene('scattered', n, 2 * n + 6), penalties)
    result = solve(scene, objective, time_limit=0.05, repeatable=True)
    oracle.check_valid(scene, result)
    assert not result.reasons


def test_what_is_about_geometry_alone_ignores_penalties():
    plain = Scene([[0, 0], [2, 0]], [[1, 1]])
    scene = with_penalties(plain, [[1.0, 2.0]])
    assert orthogonal_assignment(scene).tolist() == [[0, 1]]
    assert best_errors(scene) == best_errors(plain)
    result = solve(scene)
    assert (result.errors[0], result.value) == pytest.approx((0.002, 3.002))
