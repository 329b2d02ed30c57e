"""Scenes past brute force, held against the optimum that `milp` proves."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from foa_ros import OBJECTIVES, Scene, solve
from foa_ros.algorithms.bounds import quick_bound
from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.local_search import local_search
from foa_ros.algorithms.problem import Problem
from foa_ros.algorithms.request import Request
from foa_ros.algorithms.search.beam import beam_search
from foa_ros.algorithms.search.starts import own_starts
from foa_ros.sim.hard_scenes import matching_scene
from foa_ros.sim.layouts import make_scene
from support import brute_force as oracle
from support.scenes import LAYOUTS, limited_scene, scene_for, seeds


@pytest.mark.skipif(not hasattr(optimize, 'milp'), reason='SciPy is older than 1.9')
@pytest.mark.parametrize('seed', range(12))
def test_the_bound_and_the_search_enclose_the_proven_optimum(seed):
    objective = list(OBJECTIVES)[seed]
    scene = limited_scene('line' if 'aspect' in objective else 'hills', seed, 7, 12 + seed % 5)
    proven, found = solve(scene, objective, 'milp'), solve(scene, objective, 'local_search', seed=1)
    assert proven.optimal
    oracle.check_valid(scene, found)
    oracle.check_claims(scene, found, {oracle.priority_of(scene, proven): proven.value})
    assert oracle.priority_of(scene, found) == oracle.priority_of(scene, proven)
    assert found.value == pytest.approx(proven.value, rel=0.05)


@pytest.mark.parametrize('site', ['far', 'ring', 'scattered'])
def test_the_one_start_of_a_search_in_a_hurry_is_whole_and_no_worse_than_twice_greedy(site):
    scene = make_scene(site, 45)
    problem = Problem(scene, OBJECTIVES['sum_of_errors'])
    (start,) = own_starts(Request(problem, Deadline(3600)))
    assert sorted(start.ravel()) == list(range(90))
    assert problem.score(start).cost < 2 * solve(scene, algorithm='greedy').value


def priced_start(scene, objective):
    problem = Problem(scene, OBJECTIVES[objective])
    problem.tabulate(np.inf)
    return problem, own_starts(Request(problem, Deadline(3600)))[0]


@pytest.mark.skipif(not hasattr(optimize, 'milp'), reason='SciPy is older than 1.9')
@pytest.mark.parametrize('site', ['curved', 'ring', 'scattered'])
@pytest.mark.parametrize('cameras', [24, 30])
def test_prices_alone_mostly_come_within_a_percent_of_the_optimum(site, cameras):
    ratios = []
    for seed in range(3):
        scene = make_scene(site, 12, cameras, seed)
        problem, start = priced_start(scene, 'sum_of_errors')
        assert start.min() >= 0
        ratios.append(problem.score(start).cost / solve(scene, algorithm='milp').value)
    assert np.median(ratios) <= 1.01


@given(
    st.sampled_from(['sum_of_errors', 'sum_of_angles', 'sum_of_angle_deviations']),
    st.sampled_from(LAYOUTS),
    seeds,
)
def test_the_priced_start_obeys_every_limit(objective, layout, seed):
    problem, start = priced_start(limited_scene(layout, seed, 6, 12 + seed % 4), objective)
    used = start[start >= 0]
    assert len(set(used)) == len(used)
    assert np.array_equal(problem.allowed_part(start), start)


def test_the_beam_finds_the_right_angles_of_a_hard_scene():
    scene = matching_scene(2, [(0, 0, 0), (0, 1, 1), (1, 0, 0), (1, 1, 0)])
    problem = Problem(scene, OBJECTIVES['sum_of_angle_deviations'])
    cameras = np.arange(problem.m)
    table = problem.cost(np.arange(problem.n)[:, None, None], cameras[:, None], cameras)
    pairs = beam_search(np.where(table < 1e-9, 0.0, 1 + table), 200, 1.0, Deadline())
    assert len(set(pairs.ravel())) == 2 * problem.n
    assert problem.score(pairs).cost < 1e-9


def test_a_start_in_a_hurry_pairs_every_lone_camera_with_one_from_a_crowded_mast():
    rng = np.random.default_rng(1)
    cameras = rng.uniform(0, 100, (160, 2))
    cameras[:106] = cameras[0]
    problem = Problem(Scene(cameras, rng.uniform(0, 100, (80, 2))), OBJECTIVES['sum_of_errors'])
    (start,) = own_starts(Request(problem, Deadline(3600)))
    assert (start[:, 0] >= 0).sum() == 54


@given(st.sampled_from(list(OBJECTIVES)), st.sampled_from(LAYOUTS), seeds)
def test_a_best_pair_is_that_of_brute_force_and_becomes_the_floor(objective, layout, seed):
    scene = scene_for(objective, layout, seed)
    problem = Problem(scene, OBJECTIVES[objective])
    for target, options in enumerate(oracle.options(scene, objective)):
        if options:
            least = min(oracle.sign(objective) * value for value in options.values())
            assert problem.cost(target, *problem.best_pair(target)) == oracle.close(least)
            assert problem.floors()[target] == oracle.close(least)


@pytest.mark.parametrize('seed', range(3))
def test_a_lone_worst_target_gets_its_best_pair_which_proves_the_answer(seed):
    ring = make_scene('ring', 100, seed=seed)
    scene = Scene(ring.cameras, np.vstack([ring.target_points[1:], [90, 20, 0]]))
    problem = Problem(scene, OBJECTIVES['bottleneck_error'])
    pairs = local_search(Request(problem, Deadline())).pairs
    cameras = np.arange(problem.m)
    least = problem.cost(99, cameras[:, None], cameras).min()
    assert problem.score(pairs).cost == oracle.close(least)
    assert quick_bound(problem, 100) == oracle.close(least)
