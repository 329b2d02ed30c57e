import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foa_ros import ALGORITHMS, OBJECTIVES, Cameras, Scene, Targets, solve
from foa_ros.sim.layouts import make_scene
from support import brute_force as oracle
from support.scenes import LAYOUTS, limited_scene, needs_milp, scene_for, seeds

GENERAL = ['interleave', 'ptas', 'greedy', 'nearest', 'local_search']
EVERY = [pytest.param(name, marks=needs_milp) if name == 'milp' else name for name in ALGORITHMS]
LINE = [[0, 0], [1, 0], [2, 0], [3, 0]]


@pytest.mark.parametrize('objective', OBJECTIVES)
@given(st.sampled_from(LAYOUTS), seeds)
def test_brute_force_beats_no_bound_and_auto_is_optimal(objective, layout, seed):
    scene = scene_for(objective, layout, seed)
    best = oracle.frontier(scene, objective)
    for algorithm in ['auto', *GENERAL]:
        result = solve(scene, objective, algorithm)
        oracle.check_valid(scene, result)
        oracle.check_claims(scene, result, best)
        assert result.optimal or algorithm != 'auto'


@pytest.mark.filterwarnings('error')
@pytest.mark.parametrize('objective', ['sum_of_errors', 'bottleneck_error'])
@pytest.mark.parametrize(('noise', 'priority'), [(1e-16, 1), (1e-3, 1e-308)])
@pytest.mark.parametrize('seed', range(3))
def test_the_units_of_noise_and_priority_mislead_no_bound(objective, noise, priority, seed):
    cameras, targets = np.split(np.random.default_rng(seed).random((11, 2)) * 10, [7])
    best = noise * oracle.optimum(Scene(Cameras(cameras, bearing_noise=1), targets), objective)
    scene = Scene(Cameras(cameras, bearing_noise=noise), Targets(targets, priorities=priority))
    assert solve(scene, objective, 'nearest').bound <= best * (1 + 1e-7)


@needs_milp
@given(st.sampled_from(list(OBJECTIVES)), st.sampled_from(LAYOUTS), seeds)
def test_milp_proves_the_optimum(objective, layout, seed):
    scene = scene_for(objective, layout, seed)
    result = solve(scene, objective, 'milp')
    oracle.check_valid(scene, result)
    oracle.check_claims(scene, result, oracle.frontier(scene, objective))
    assert result.optimal


@needs_milp
def test_one_huge_priority_does_not_make_milp_certify_a_worse_answer():
    cameras, targets = np.split(np.random.default_rng(8).random((27, 2)) * 100, [18])
    uneven = Scene(cameras, Targets(targets, priorities=[1e9] + [1] * 8))
    result = solve(uneven, 'sum_of_angle_deviations', 'milp')
    best = solve(Scene(cameras, targets), 'sum_of_angle_deviations', 'milp')
    assert result.bound <= best.value * (1 + 1e-9)


@needs_milp
def test_milp_proves_the_optimum_from_its_child_process():
    scene = make_scene('scattered', 4)
    result = solve(scene, 'sum_of_errors', 'milp', time_limit=3)
    assert result.value == oracle.close(oracle.optimum(scene, 'sum_of_errors'))


def test_with_an_old_scipy_auto_works_and_milp_says_what_it_needs(monkeypatch):
    monkeypatch.setattr('scipy.__version__', '1.9.3')
    assert solve(make_scene('ring', 4)).optimal
    with pytest.raises(ValueError, match=r'needs SciPy 1\.10'):
        solve(make_scene('ring', 4), algorithm='milp')


@pytest.mark.parametrize('seed', range(12))
def test_auto_is_never_worse_than_the_simple_algorithms(seed):
    objective = list(OBJECTIVES)[seed]
    scene = scene_for(objective, LAYOUTS[seed % 7], seed, n=10, m=16 + seed)

    def standing(algorithm):
        result = solve(scene, objective, algorithm)
        oracle.check_valid(scene, result)
        return -oracle.priority_of(scene, result), round(oracle.sign(objective) * result.value, 8)

    assert standing('auto') <= min(map(standing, ['interleave', 'greedy', 'nearest']))


@pytest.mark.parametrize('objective', ['sum_of_errors', 'bottleneck_sine'])
@pytest.mark.parametrize('cameras', [100, 300])
def test_a_scene_larger_than_one_window_gets_a_valid_answer(objective, cameras):
    scene = limited_scene('scattered', 4, n=130, m=cameras)
    oracle.check_valid(scene, solve(scene, objective, time_limit=0.2))


@pytest.mark.parametrize('algorithm', EVERY)
@pytest.mark.parametrize(('n', 'm'), [(0, 0), (0, 4), (2, 0), (2, 1)])
def test_empty_scenes(algorithm, n, m):
    result = solve(Scene(np.array(LINE)[:m], np.ones((n, 2))), algorithm=algorithm)
    assert (result.value, result.bound, result.gap, result.optimal) == (0, 0, 0, True)
    assert result.pairs.shape == (n, 2)
    assert len(result.reasons) == n


@pytest.mark.parametrize('algorithm', EVERY)
def test_a_time_limit_of_zero_still_gives_a_valid_answer(algorithm):
    scene = make_scene('irregular', 9)
    oracle.check_valid(scene, solve(scene, algorithm=algorithm, time_limit=0))


@pytest.mark.parametrize('algorithm', EVERY)
def test_the_highest_priority_gets_the_only_pair(algorithm):
    scene = Scene(LINE[:3], Targets([[1, 1], [1, 90], [1, 2]], priorities=[1, 1.5, 1]))
    result = solve(scene, algorithm=algorithm)
    assert result.reasons == {'target_0': 'cameras taken', 'target_2': 'cameras taken'}


@pytest.mark.parametrize(
    ('reason', 'cameras', 'limits'),
    [
        ('out of range', {'max_range': 4}, {}),
        ('out of pan or tilt range', {'pan_limits': (3, -3)}, {}),
        ('hidden', {}, {'walls': [[[-9, 1], [9, 1]]]}),
        ('hidden', {}, {'visible': [[True, False, False, False]]}),
        ('no allowed pair', {}, {'min_baseline': 3.5}),
        ('no allowed pair', {}, {'min_angle': 1.0}),
    ],
)
def test_an_untracked_target_has_its_reason(reason, cameras, limits):
    scene = Scene(Cameras(LINE, **cameras), Targets([[1, 5]], ids=['truck']), **limits)
    assert solve(scene).reasons == {'truck': reason}


def test_a_pair_that_cannot_locate_is_not_chosen_for_an_error():
    assert solve(Scene(LINE, [[1.5, 0]])).reasons == {'target_0': 'no allowed pair'}


def test_the_same_seed_gives_the_same_result():
    scene = make_scene('scattered', 8)
    first, second = (solve(scene, 'sum_of_angle_deviations', seed=5) for _ in range(2))
    assert np.array_equal(first.pairs, second.pairs)
    assert first.bound == second.bound


@pytest.mark.parametrize('algorithm', EVERY)
@pytest.mark.parametrize('stickiness', [0, 0.5])
def test_on_pairs_hears_the_final_pairs_once_with_a_bound_that_claims_nothing(
    algorithm, stickiness
):
    previous, heard = solve(make_scene('far', 6, 10, seed=1), algorithm='nearest'), []
    options = {'previous': previous, 'stickiness': stickiness}
    scene = make_scene('far', 6, 10)
    result = solve(scene, None, algorithm, on_pairs=heard.append, **options)
    (early,) = heard
    assert (early.assignments, early.reasons) == (result.assignments, result.reasons)
    assert (early.value, early.gap, early.optimal) == (result.value, 1, False)
    assert early.bound == -oracle.sign(result.objective) * np.inf
    assert result.bound == solve(scene, None, algorithm, **options).bound


@pytest.mark.parametrize('objective', ['sum_of_errors', 'bottleneck_error'])
def test_a_repeatable_time_limit_reads_no_clock(objective, monkeypatch):
    scene = make_scene('scattered', 30)
    earlier = solve(scene, algorithm='nearest')
    options = {'time_limit': 0.02, 'repeatable': True, 'previous': earlier, 'stickiness': 0.02}
    first = solve(scene, objective, **options)
    monkeypatch.setattr('foa_ros.algorithms.deadline.perf_counter', lambda: 0.0)
    second = solve(scene, objective, **options, on_pairs=lambda _: time.sleep(0.01))
    assert (first.assignments, first.bound) == (second.assignments, second.bound)
    assert first.errors.sum() < earlier.value


def test_the_default_objective_follows_the_algorithm():
    scene = Scene(LINE, [[1, 1]])
    assert solve(scene).objective == 'sum_of_errors'
    assert solve(scene, algorithm='ptas').objective == 'sum_of_angles'
    assert solve(scene, 'sum_of_angles').algorithm == 'exact'


@pytest.mark.parametrize(
    ('arguments', 'message'),
    [
        ({'algorithm': 'interlave'}, "did you mean 'interleave'"),
        ({'objective': 'best'}, 'choose from: sum_of_angles'),
        ({'time_limit': -1}, 'time_limit'),
        ({'stickiness': 2}, 'stickiness'),
        ({'seed': 0.5}, 'seed'),
        ({'groups': 0}, 'groups'),
        ({'previous': []}, 'previous'),
        ({'on_pairs': []}, 'on_pairs'),
        ({'objective': 'sum_of_aspect_ratios'}, 'on one line'),
        ({'objective': 'sum_of_errors', 'algorithm': 'exact'}, 'solves only'),
        ({'algorithm': 'exact'}, "'target_0' is inside their convex hull"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        solve(make_scene('ring', 3), **arguments)


@pytest.mark.parametrize(
    'algorithm', [p for p in EVERY if p not in ('auto', 'nearest', 'local_search')]
)
def test_a_scene_too_large_is_refused_with_the_limit_and_an_alternative(algorithm):
    with pytest.raises(ValueError, match=r"the limit is [\d,]+; 'auto'"):
        solve(make_scene('far', 6000), algorithm=algorithm)
