"""The menus of large scenes, forced onto scenes that brute force can check."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from foa_ros import OBJECTIVES, Cameras, Scene, solve
from foa_ros.algorithms.bounds import quick_bound
from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.nearest import fill
from foa_ros.algorithms.price_bound import bound_from_search, price_bound
from foa_ros.algorithms.prices import near
from foa_ros.algorithms.prices.blocks import Blocks, block_menu
from foa_ros.algorithms.prices.market import Market
from foa_ros.algorithms.prices.menus import camera_menu
from foa_ros.algorithms.prices.plans import Plan, plan_bound
from foa_ros.algorithms.problem import Problem, Score
from foa_ros.algorithms.request import Request
from foa_ros.algorithms.search.pricing import lower_by_prices
from foa_ros.algorithms.search.state import Search
from foa_ros.sim.layouts import make_scene
from support import brute_force as oracle
from support.scenes import LAYOUTS, scene_for, seeds

layouts = st.sampled_from(LAYOUTS)
NEVER = Deadline()


def problem_of(objective, layout, seed, **sizes):
    problem = Problem(scene_for(objective, layout, seed, **sizes), OBJECTIVES[objective])
    problem.floors()
    assume(problem.may_pair.any())
    return problem


def true_costs(problem):
    """For each target that may have a pair, and each two cameras."""
    costs = np.full((problem.n, problem.m, problem.m), np.inf)
    for target, pairs in enumerate(oracle.options(problem.scene, problem.objective.name)):
        for (a, b), value in pairs.items():
            costs[target, a, b] = costs[target, b, a] = problem.objective.sign * value
    return costs[problem.may_pair]


def check_bound(problem, plan):
    """At each amount of priority, and told of an answer that is far from the best."""
    name = problem.objective.name
    least = {p: oracle.sign(name) * v for p, v in oracle.frontier(problem.scene, name).items()}
    for priority in set(least) - {0}:
        best = min(cost for other, cost in least.items() if other >= priority)
        bound = price_bound(problem, Score(priority, best + abs(best) / 2 + 1e-3), plan, NEVER)
        assert bound <= best + 1e-7 * abs(best) + 1e-11


@pytest.mark.parametrize('objective', OBJECTIVES)
@given(layouts, seeds, st.integers(1, 8))
def test_brute_force_beats_no_bound_from_blocks(objective, layout, seed, width):
    check_bound(problem_of(objective, layout, seed), Plan('blocks', width, 0.0))


@pytest.mark.parametrize('objective', ['sum_of_errors', 'bottleneck_error'])
@given(layouts, seeds, st.integers(2, 8))
def test_brute_force_beats_no_bound_from_near_cameras(objective, layout, seed, width):
    check_bound(problem_of(objective, layout, seed), Plan('near', width, 0.0))


@given(st.sampled_from(list(OBJECTIVES)), layouts, seeds, st.integers(1, 12))
def test_no_pair_costs_less_than_its_two_blocks(objective, layout, seed, width):
    problem = problem_of(objective, layout, seed, n=2, m=24)
    menu = block_menu(problem, width, NEVER)
    blocks = block_labels(problem, width)
    assert np.array_equal(np.bincount(blocks), menu.supply)
    floors = menu.table[:, blocks[:, None], blocks]
    assert (floors <= true_costs(problem) + 1e-7 * np.abs(floors.clip(-1e9, 1e9)) + 1e-11).all()


def block_labels(problem, width):
    blocks = Blocks(problem.scene.camera_points, width)
    labels = np.empty(problem.m, dtype=int)
    labels[blocks.cameras] = np.repeat(np.arange(len(blocks.sizes)), blocks.sizes)
    return labels


@given(layouts, seeds, st.integers(2, 10), st.sampled_from([20, 1000]))
def test_no_pair_off_a_near_menu_costs_less_than_its_rest(layout, seed, width, sight_lines):
    problem = problem_of('sum_of_errors', layout, seed, n=2, m=24)
    prices = np.random.default_rng(seed).exponential(0.004, problem.m)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(near, '_MAX_SIGHT_LINES', sight_lines)
        neighbours = near.Neighbours(problem)
    menu = neighbours.menu(prices, width, NEVER)
    priced = true_costs(problem) + prices + prices[:, None]
    for costs, listed, rest in zip(priced, menu.goods, menu.rest, strict=True):
        costs[np.ix_(listed, listed)] = np.inf
        assert costs.min() >= rest * (1 - 1e-9)


@pytest.mark.parametrize('seed', range(3))
def test_the_search_s_own_prices_prove_much_and_no_more_than_the_whole_menu(seed):
    scene = make_scene('scattered', 50, seed=seed)
    problem = Problem(scene, OBJECTIVES['sum_of_errors'])
    search = Search(Request(problem, NEVER), fill(problem, problem.no_pairs(), NEVER))
    assert bound_from_search(problem, search.score) == -np.inf
    lower_by_prices(search)
    cameras, lists = np.arange(problem.m), problem.shortlists
    whole = camera_menu(problem, np.tile(cameras, (problem.n, 1)), NEVER)
    exact = Market(problem, problem.n).bound(whole, lists.prices * lists.softness)
    halfway = (quick_bound(problem, problem.n) + search.score.cost) / 2
    assert halfway < bound_from_search(problem, search.score) <= exact


@pytest.mark.parametrize(
    ('site', 'objective'),
    [('far', 'sum_of_errors'), ('ring', 'bottleneck_error'), ('scattered', 'sum_of_errors')],
)
def test_a_scene_too_large_for_the_whole_menu_still_gets_a_telling_gap(site, objective):
    assert 0 <= solve(make_scene(site, 120), objective).gap < 0.08


def test_a_bound_that_the_answer_beats_is_dropped_aloud_and_proves_nothing(monkeypatch):
    scene = make_scene('scattered', 10)
    sound = solve(scene, algorithm='nearest')
    monkeypatch.setattr('foa_ros.algorithms.bounds.price_bound', lambda *_: 1.001 * sound.value)
    with pytest.warns(RuntimeWarning, match='on sum_of_errors was dropped'):
        result = solve(scene, algorithm='nearest')
    assert result.value == sound.value
    assert 0 < result.bound <= sound.bound
    assert not result.optimal


def test_the_menu_follows_the_site_the_time_and_the_algorithm():
    def menu(scene, seconds=None, may_shorten=True):
        problem = Problem(scene, OBJECTIVES['sum_of_errors'])
        plan = plan_bound(problem, Deadline(seconds), may_shorten)
        return plan and plan.menu

    far, scattered = make_scene('far', 200), make_scene('scattered', 200)
    assert (menu(far), menu(scattered)) == ('blocks', 'near')
    assert menu(far, 0.01) is menu(far, may_shorten=False) is None
    in_range = Scene(Cameras(scattered.camera_points, max_range=15), scattered.target_points)
    assert menu(in_range) == menu(make_scene('far', 20)) == 'whole'
