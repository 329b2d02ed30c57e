"""The tables of large scenes, forced onto scenes that brute force can check."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from foa_ros import OBJECTIVES, Cameras, Scene, solve
from foa_ros.algorithms import shortlists
from foa_ros.algorithms.bounds.budget import Budget
from foa_ros.algorithms.bounds.clusters import Clusters, cluster_table
from foa_ros.algorithms.bounds.lagrangian import Lagrangian
from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.problem import Problem, Score
from foa_ros.algorithms.solve import tighten_bound
from foa_ros.sim.layouts import make_scene
from support import brute_force as oracle
from support.scenes import LAYOUTS, scene_for, seeds

layouts = st.sampled_from(LAYOUTS)
NEVER = Deadline()


def problem_of(objective, layout, seed, **sizes):
    problem = Problem(scene_for(objective, layout, seed, **sizes), OBJECTIVES[objective])
    problem = problem.with_floors(problem.floors)
    assume(problem.may_pair.any())
    return problem


def true_costs(problem):
    """For each target that may have a pair, and each two cameras."""
    costs = np.full((problem.n, problem.m, problem.m), np.inf)
    for target, pairs in enumerate(oracle.options(problem.scene, problem.objective.name)):
        for (a, b), value in pairs.items():
            costs[target, a, b] = costs[target, b, a] = problem.objective.sign * value
    return costs[problem.may_pair]


def check_bound(problem, budget):
    """At each amount of priority, and told of an answer that is far from the best."""
    name = problem.objective.name
    least = {p: oracle.sign(name) * v for p, v in oracle.frontier(problem.scene, name).items()}
    for priority in set(least) - {0}:
        best = min(cost for other, cost in least.items() if other >= priority)
        bound = Lagrangian(problem, Score(priority, best + abs(best) / 2 + 1e-3), NEVER).bound(
            budget
        )
        assert bound <= best + 1e-7 * abs(best) + 1e-11


@pytest.mark.parametrize('objective', OBJECTIVES)
@given(layouts, seeds, st.integers(1, 8))
def test_brute_force_beats_no_bound_from_clusters(objective, layout, seed, width):
    check_bound(problem_of(objective, layout, seed), Budget('clusters', width, 0.0))


@pytest.mark.parametrize('objective', ['sum_of_errors', 'bottleneck_error'])
@given(layouts, seeds, st.integers(2, 8))
def test_brute_force_beats_no_bound_from_shortlists(objective, layout, seed, width):
    check_bound(problem_of(objective, layout, seed), Budget('shortlists', width, 0.0))


@given(st.sampled_from(list(OBJECTIVES)), layouts, seeds, st.integers(1, 12))
def test_no_pair_costs_less_than_its_two_clusters(objective, layout, seed, width):
    problem = problem_of(objective, layout, seed, n=2, m=24)
    lists = cluster_table(problem, width, NEVER)
    clusters = cluster_labels(problem, width)
    assert np.array_equal(np.bincount(clusters), lists.supply)
    floors = lists.table[:, clusters[:, None], clusters]
    assert (floors <= true_costs(problem) + 1e-7 * np.abs(floors.clip(-1e9, 1e9)) + 1e-11).all()


def cluster_labels(problem, width):
    clusters = Clusters(problem.scene.camera_points, width)
    labels = np.empty(problem.m, dtype=int)
    labels[clusters.cameras] = np.repeat(np.arange(len(clusters.sizes)), clusters.sizes)
    return labels


@pytest.mark.parametrize('objective', ['sum_of_errors', 'sum_of_sines'])
@given(layouts, seeds, st.integers(2, 10), st.sampled_from([20, 1000]))
def test_no_pair_off_a_shortlist_costs_less_than_its_rest(
    objective, layout, seed, width, sight_lines
):
    problem = problem_of(objective, layout, seed, n=2, m=14)
    prices = np.random.default_rng(seed).exponential(0.004, problem.m)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shortlists, 'MAX_SIGHT_LINES', sight_lines)
        candidates = shortlists.Candidates(problem, np.flatnonzero(problem.may_pair), np.arange(14))
    lists = candidates.shortlists(width, prices, NEVER)
    priced = true_costs(problem) + prices + prices[:, None]
    for costs, listed, rest in zip(priced, lists.cameras, lists.rest, strict=True):
        costs[np.ix_(listed, listed)] = np.inf
        assert costs.min() >= rest - 1e-9 * abs(np.nan_to_num(rest))


@given(st.sampled_from(list(OBJECTIVES)), layouts, seeds)
def test_no_pair_costs_less_than_its_target_s_floor(objective, layout, seed):
    problem = problem_of(objective, layout, seed)
    least = true_costs(problem).min(axis=(1, 2))
    assert (problem.floors[problem.may_pair] <= least + 1e-7 * np.abs(least) + 1e-11).all()


@given(st.sampled_from(list(OBJECTIVES)), layouts, seeds)
def test_brute_force_beats_no_tightened_bound(objective, layout, seed):
    scene = scene_for(objective, layout, seed)
    hasty = solve(scene, objective, 'local_search', time_limit=0)
    result = tighten_bound(scene, hasty, 1.0)
    oracle.check_valid(scene, result)
    oracle.check_claims(scene, result, oracle.frontier(scene, objective))
    assert oracle.sign(objective) * (result.bound - hasty.bound) >= 0


def test_tightening_keeps_the_bound_of_an_answer_that_had_no_time_for_any_pair():
    scene = scene_for('sum_of_angles', 'ring', 1962)
    best = solve(scene, 'sum_of_angles', 'exact')
    empty = replace(best, pairs=np.full_like(best.pairs, -1), value=0.0, optimal=False)
    assert tighten_bound(scene, empty, 1.0).bound == best.bound


@pytest.mark.parametrize(
    ('site', 'objective'),
    [('far', 'sum_of_errors'), ('ring', 'bottleneck_error'), ('scattered', 'sum_of_errors')],
)
def test_a_scene_too_large_for_the_full_table_still_gets_a_telling_gap(site, objective):
    assert 0 <= solve(make_scene(site, 120), objective).gap < 0.08


def test_a_bound_that_the_answer_beats_is_dropped_aloud_and_proves_nothing(monkeypatch):
    scene = make_scene('scattered', 10)
    sound = solve(scene, algorithm='nearest')
    monkeypatch.setattr(Lagrangian, 'bound', lambda *_: 1.001 * sound.value)
    with pytest.warns(RuntimeWarning, match='on sum_of_errors was dropped'):
        result = solve(scene, algorithm='nearest')
    assert result.value == sound.value
    assert 0 < result.bound <= sound.bound
    assert not result.optimal


def test_a_large_site_with_short_ranges_gets_a_tight_bound(ticking_clock):
    scattered = make_scene('scattered', 200, 600)
    scene = Scene(Cameras(scattered.camera_points, max_range=12), scattered.target_points)
    assert tighten_bound(scene, solve(scene, time_limit=0.02), 1.0).gap < 0.03
