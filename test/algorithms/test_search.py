"""Scenes past brute force, held against proven optima and bounds."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foa_ros import OBJECTIVES, Cameras, Scene, Targets, solve
from foa_ros.sim.hard_scenes import matching_scene
from foa_ros.sim.layouts import make_scene
from support import brute_force as oracle
from support.scenes import (
    LAYOUTS,
    limited_scene,
    needs_milp,
    penalised,
    plain_scene,
    scene_for,
    seeds,
)

pytestmark = pytest.mark.filterwarnings('error::RuntimeWarning')
ERRORS = ['sum_of_errors', 'bottleneck_error']


@needs_milp
@pytest.mark.parametrize('seed', range(12))
def test_milp_the_dynamic_program_and_the_search_agree(seed):
    objective = list(OBJECTIVES)[seed]
    scene = scene_for(objective, 'hills', seed + seed // 2, n=6 + seed % 3, m=12 + seed % 3)
    proven, found = solve(scene, objective, 'milp'), solve(scene, objective, 'local_search', seed=1)
    tiny = solve(scene, objective)
    assert proven.optimal
    assert (tiny.optimal, tiny.value) == (True, oracle.close(proven.value))
    for result in (found, tiny):
        oracle.check_valid(scene, result)
        oracle.check_claims(scene, result, {oracle.priority_of(scene, proven): proven.value})
        assert oracle.priority_of(scene, result) == oracle.priority_of(scene, proven)
    assert found.value == pytest.approx(proven.value, rel=0.05)


def test_six_targets_and_fourteen_cameras_are_solved_exactly_within_a_frame(ticking_clock):
    scene = penalised(make_scene('ring', 6, 14), 'sum_of_errors', 0)
    result = solve(scene, time_limit=0.02, previous=solve(scene), stickiness=0.02)
    assert (result.algorithm, result.optimal) == ('exhaustive', True)


@pytest.mark.parametrize('site', ['far', 'ring', 'scattered'])
def test_the_shortest_search_tracks_all_and_is_no_worse_than_twice_greedy(site, ticking_clock):
    scene = make_scene(site, 45)
    result = solve(scene, time_limit=0.001)
    assert not result.reasons
    assert result.value < 2 * solve(scene, algorithm='greedy').value


@needs_milp
@pytest.mark.parametrize('site', ['curved', 'ring', 'scattered'])
@pytest.mark.parametrize('cameras', [24, 30])
def test_the_start_alone_mostly_comes_within_a_percent_of_the_optimum(site, cameras, ticking_clock):
    scenes = [make_scene(site, 12, cameras, seed) for seed in range(3)]
    ratios = [solve(s, time_limit=0).value / solve(s, algorithm='milp').value for s in scenes]
    assert np.median(ratios) <= 1.01


@given(st.sampled_from(list(OBJECTIVES)), st.sampled_from(LAYOUTS), seeds)
def test_every_start_obeys_every_limit(objective, layout, seed):
    scene = scene_for(objective, layout, seed, n=6, m=12 + seed % 4)
    oracle.check_valid(scene, solve(scene, objective, 'local_search', time_limit=0))


def test_the_search_finds_the_right_angles_of_a_hard_scene():
    scene = matching_scene(2, [(0, 0, 0), (0, 1, 1), (1, 0, 0), (1, 1, 0)])
    result = solve(scene, 'sum_of_angle_deviations', 'local_search')
    assert not result.reasons
    assert result.value < 1e-9


def test_a_hurried_search_pairs_every_lone_camera_with_one_from_a_crowded_mast(ticking_clock):
    rng = np.random.default_rng(1)
    cameras = rng.uniform(0, 100, (160, 2))
    cameras[:106] = cameras[0]
    result = solve(Scene(cameras, rng.uniform(0, 100, (80, 2))), time_limit=0.01)
    assert len(result.assignments) == 54


@pytest.mark.parametrize('seed', range(3))
def test_a_lone_worst_target_gets_its_best_pair_which_proves_the_answer(seed):
    ring = make_scene('ring', 110, seed=seed)
    scene = Scene(ring.cameras, np.vstack([ring.target_points[1:], [90, 20, 0]]))
    result, alone = solve(scene, 'bottleneck_error'), Scene(ring.cameras, [[90, 20]])
    assert result.optimal
    assert result.value == oracle.close(solve(alone, algorithm='greedy').value)


@pytest.mark.parametrize('objective', ['bottleneck_angle', 'bottleneck_angle_deviation'])
@pytest.mark.parametrize('seed', range(4))
def test_the_search_ends_where_a_cost_or_its_floor_is_zero(objective, seed):
    scene = plain_scene('grid', seed, 5, 10)
    oracle.check_valid(scene, solve(scene, objective, 'local_search'))


@pytest.mark.parametrize('cameras', [120, 135])
def test_a_short_search_among_scattered_cameras_proves_itself_near_the_best(cameras, ticking_clock):
    scene = make_scene('scattered', 60, cameras)
    result = solve(scene, time_limit=0.03)
    oracle.check_valid(scene, result)
    assert result.gap < 0.05


@pytest.mark.parametrize('objective', ERRORS)
@pytest.mark.parametrize('seed', range(6))
def test_shortlists_that_leave_cameras_out_obey_every_limit(objective, seed, ticking_clock):
    scene = scene_for(objective, 'scattered', seed, n=50, m=90 + 5 * seed)
    first = solve(scene, objective, time_limit=0.03)
    oracle.check_valid(scene, first)
    moved = limited_scene('scattered', seed + 1, 50, 90 + 5 * seed)
    then = solve(moved, objective, time_limit=0.03, previous=first, stickiness=0.02)
    oracle.check_valid(moved, then)


@pytest.mark.parametrize('objective', ERRORS)
def test_a_warm_start_survives_new_cameras_and_another_objective(objective, ticking_clock):
    scene = make_scene('scattered', 26, 60)
    cameras = Cameras(scene.cameras.positions[5:], ids=scene.cameras.ids[5:])
    first = solve(Scene(cameras, scene.targets), objective, time_limit=0.03)
    for then in (objective, 'sum_of_angles'):
        oracle.check_valid(scene, solve(scene, then, previous=first, time_limit=0.03))


def test_targets_that_all_want_the_same_few_cameras_are_all_served(ticking_clock):
    rng = np.random.default_rng(0)
    noise = np.where(np.arange(160) < 50, 1e-4, 1e-2)
    cameras = Cameras(rng.uniform(0, 100, (160, 2)), bearing_noise=noise)
    scene = Scene(cameras, rng.uniform(0, 100, (80, 2)))
    result = solve(scene, time_limit=0.05)
    assert not result.reasons
    assert result.value < solve(scene, algorithm='greedy').value


def test_a_few_moves_bring_the_worst_error_most_of_the_way_back_after_an_arrival(ticking_clock):
    growth = []
    for seed in range(4):
        scene = make_scene('scattered', 100, seed=seed)
        fewer = Scene(scene.cameras, Targets(scene.targets.positions[:-1]))
        before = solve(fewer, 'bottleneck_error', time_limit=0.02)
        after = solve(scene, 'bottleneck_error', time_limit=0.001, previous=before)
        growth.append(after.value / before.value)
    assert np.mean(growth) < 1.8


def test_a_scene_too_large_for_one_set_of_shortlists_is_as_precise_as_a_small_one():
    def mean_error_at_equal_density(targets, **options):
        result = solve(make_scene('scattered', targets), **options)
        assert len(set(result.pairs.ravel())) == 2 * targets
        return result.value / np.sqrt(targets)

    assert mean_error_at_equal_density(1100) < 1.3 * mean_error_at_equal_density(150)
