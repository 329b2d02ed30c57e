"""The steps of the search that work on shortlists, each without the moves that follow it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foa_ros import OBJECTIVES, Cameras, Scene, solve
from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.favouring import proposals
from foa_ros.algorithms.locality import is_local
from foa_ros.algorithms.price_bound import bound_from_search
from foa_ros.algorithms.problem import Problem, tracked
from foa_ros.algorithms.report import describe
from foa_ros.algorithms.request import Outcome, Request
from foa_ros.algorithms.search.beliefs import MAX_PRICE
from foa_ros.algorithms.search.listing import shortlist, shortlist_around
from foa_ros.algorithms.search.pricing import lower_by_prices
from foa_ros.algorithms.search.state import Search
from foa_ros.algorithms.search.thresholds import lower_threshold
from foa_ros.algorithms.search.weighting import lower_worst
from foa_ros.sim.layouts import make_scene
from support import brute_force as oracle
from support.scenes import LAYOUTS, limited_scene, plain_scene, seeds

pytestmark = pytest.mark.filterwarnings('error::RuntimeWarning')
BOTTLENECKS = [name for name in OBJECTIVES if 'bottleneck' in name and 'aspect' not in name]
STEPS = {'sum_of_errors': lower_by_prices, 'bottleneck_error': lower_threshold}


def search_from_nearest(scene, objective, seconds=None, **earlier):
    request = Request(Problem(scene, OBJECTIVES[objective]), Deadline(seconds), **earlier)
    return Search(request, solve(scene, objective, 'nearest').pairs.copy())


def after_a_step(objective, seed):
    """A scene whose targets have just moved, and the pairs that were good before."""
    first = make_scene('scattered', 60, seed=seed)
    search = search_from_nearest(first, objective)
    STEPS[objective](search)
    steps = np.random.default_rng(0).normal(0, 0.4, first.targets.positions.shape)
    return Scene(first.cameras, first.targets.positions + steps), search.best


def switches(earlier, later):
    return (later[:, :, None] != earlier[:, None]).all(axis=2).sum()


def check_valid(scene, search, pairs):
    result = describe(search.problem, Outcome(pairs, 'local_search'), Deadline())
    oracle.check_valid(scene, replace(result, bound=result.value))


@given(st.sampled_from(BOTTLENECKS), st.sampled_from(LAYOUTS), seeds)
def test_thresholds_obey_every_limit_and_never_lose_ground(objective, layout, seed):
    scene = limited_scene(layout, seed, 6, 9 + seed % 6)
    search = search_from_nearest(scene, objective)
    before = search.score
    if len(tracked(search.best)):
        lower_threshold(search)
    check_valid(scene, search, search.best)
    assert not before.beats(search.score)


@pytest.mark.parametrize('objective', BOTTLENECKS)
def test_thresholds_alone_nearly_always_reach_the_optimum_of_brute_force(objective):
    hits = 0
    for seed in range(10):
        scene = plain_scene('scattered', seed, 4, 8)
        search = search_from_nearest(scene, objective)
        lower_threshold(search)
        hits += abs(search.score.cost) == pytest.approx(oracle.optimum(scene, objective), rel=0.004)
    assert hits >= 9


@pytest.mark.parametrize('objective', ['bottleneck_angle', 'bottleneck_angle_deviation'])
@pytest.mark.parametrize('seed', range(8))
def test_thresholds_end_where_a_cost_or_its_floor_is_zero(objective, seed):
    scene = plain_scene('grid', seed, 5, 10)
    search = search_from_nearest(scene, objective)
    lower_threshold(search)
    check_valid(scene, search, search.best)


@pytest.mark.parametrize('cameras', [80, 95])
def test_prices_alone_come_near_the_proven_bound_of_a_scattered_site(cameras):
    scene = make_scene('scattered', 40, cameras)
    search = search_from_nearest(scene, 'sum_of_errors')
    lower_by_prices(search)
    check_valid(scene, search, search.best)
    assert search.score.cost <= 1.02 * solve(scene).bound


@pytest.mark.parametrize('cameras', [120, 135])
def test_thresholds_alone_do_as_well_as_thousands_of_moves(cameras):
    scene = make_scene('scattered', 60, cameras)
    believed, moved = (search_from_nearest(scene, 'bottleneck_error') for _ in range(2))
    lower_threshold(believed)
    lower_worst(moved)
    check_valid(scene, believed, believed.best)
    assert believed.score.cost <= 1.004 * moved.score.cost


@pytest.mark.parametrize('objective', STEPS)
@pytest.mark.parametrize('seed', range(6))
def test_lists_that_leave_cameras_out_obey_every_limit(objective, seed):
    scene = limited_scene('scattered', seed, 50, 90 + 5 * seed)
    search = search_from_nearest(scene, objective)
    before = search.score
    STEPS[objective](search)
    check_valid(scene, search, search.best)
    assert search.score.beats(before)


@pytest.mark.parametrize('site', ['far', 'irregular', 'ring', 'scattered'])
def test_only_cameras_among_the_targets_make_a_site_local_and_only_for_errors(site):
    scene = make_scene(site, 60)
    assert is_local(Problem(scene, OBJECTIVES['sum_of_errors'])) == (site == 'scattered')
    assert not is_local(Problem(scene, OBJECTIVES['sum_of_sines']))


def test_no_lists_are_made_without_the_time_for_them():
    scene = make_scene('scattered', 60)
    assert shortlist(search_from_nearest(scene, 'sum_of_errors', 0.001)) is None
    assert shortlist(search_from_nearest(scene, 'sum_of_errors')) is not None


@pytest.mark.parametrize(('price', 'kept'), [(2.0, 2.0), (np.nan, 0.0), (MAX_PRICE, 0.0)])
def test_earlier_prices_are_kept_unless_unknown_or_run_away(price, kept):
    scene = make_scene('scattered', 30)
    search = search_from_nearest(scene, 'sum_of_errors', prices=np.full(60, price))
    assert (shortlist(search).prices == kept).all()


@pytest.mark.parametrize('objective', STEPS)
def test_a_warm_start_survives_new_cameras_and_another_objective(objective):
    scene = make_scene('scattered', 26, 60)
    cameras = Cameras(scene.cameras.positions[5:], ids=scene.cameras.ids[5:])
    first = solve(Scene(cameras, scene.targets), objective)
    assert first.warm_start.camera_prices.shape == (55,)
    for then in (objective, 'sum_of_angles'):
        oracle.check_valid(scene, solve(scene, then, previous=first, time_limit=0.1))


@pytest.mark.parametrize('objective', STEPS)
def test_a_proposal_meets_the_allowance_with_far_fewer_switches_than_the_best(objective):
    scene, earlier = after_a_step(objective, 1)
    search = search_from_nearest(scene, objective)
    STEPS[objective](search)
    problem, ceiling = search.problem, 1.02 * search.score.cost
    assert problem.score(earlier).cost > ceiling
    offers = proposals(problem, earlier, earlier, search.best, ceiling)
    pairs = next(pairs for pairs in offers if problem.score(pairs).cost <= ceiling)
    check_valid(scene, search, pairs)
    assert switches(earlier, pairs) <= 0.6 * switches(earlier, search.best)


@pytest.mark.parametrize('seed', range(3))
def test_thresholds_that_favour_earlier_pairs_keep_more_cameras_at_no_real_cost(seed):
    scene, earlier = after_a_step('bottleneck_error', seed)
    plain = search_from_nearest(scene, 'bottleneck_error')
    favouring = search_from_nearest(scene, 'bottleneck_error', favoured=earlier)
    for search in (plain, favouring):
        lower_threshold(search)
    check_valid(scene, favouring, favouring.best)
    assert favouring.score.cost <= 1.01 * plain.score.cost
    assert switches(earlier, favouring.best) <= 0.8 * switches(earlier, plain.best)


def test_no_lists_are_made_where_all_targets_want_the_same_few_cameras():
    rng = np.random.default_rng(0)
    noise = np.where(np.arange(160) < 50, 1e-4, 1e-2)
    cameras = Cameras(rng.uniform(0, 100, (160, 2)), bearing_noise=noise)
    search = search_from_nearest(Scene(cameras, rng.uniform(0, 100, (80, 2))), 'sum_of_errors')
    assert is_local(search.problem)
    assert shortlist(search) is None


def test_the_cost_of_a_target_that_has_left_is_not_taken_as_a_guess():
    scene = make_scene('scattered', 40)
    fresh = search_from_nearest(scene, 'bottleneck_error')
    stale = search_from_nearest(scene, 'bottleneck_error', earlier_cost=10.0)
    for search in (fresh, stale):
        lower_threshold(search)
    assert np.array_equal(stale.best, fresh.best)


@pytest.mark.parametrize('seed', range(4))
def test_the_lists_of_a_part_hold_no_camera_of_another_target(seed):
    scene = limited_scene('scattered', seed, 60, 130)
    search = search_from_nearest(scene, 'sum_of_errors')
    centre = tracked(search.best)[0]
    lists = shortlist_around(search, centre, 20)
    others = np.delete(search.best, lists.targets, axis=0)
    assert len(lists.targets) == 20
    assert centre in lists.targets
    assert not np.isin(lists.offered, others).any()
    assert (lists.marks(search.best).sum(axis=1) == 2).all()


@pytest.mark.parametrize(('earlier_cost', 'gains'), [(np.inf, True), (0.0, False)])
def test_a_scene_too_large_for_lists_gains_by_a_part_only_at_rest(earlier_cost, gains):
    scene = make_scene('scattered', 1100, 2400)
    search = search_from_nearest(scene, 'sum_of_errors', earlier_cost=earlier_cost)
    before = search.score
    lower_by_prices(search)
    assert search.score.beats(before) == gains
    assert len(set(search.best.ravel())) == 2200


def run_out_of_time_after(listing, search, monkeypatch):
    def list_until_late(*arguments):
        lists = listing(*arguments)
        search.deadline = Deadline(0.0)
        return lists

    monkeypatch.setattr(f'foa_ros.algorithms.search.pricing.{listing.__name__}', list_until_late)


@pytest.mark.parametrize('seed', range(3))
def test_prices_that_have_no_time_to_cool_still_give_good_pairs_and_a_bound(seed, monkeypatch):
    scene = make_scene('scattered', 60, seed=seed)
    unhurried, late = (search_from_nearest(scene, 'sum_of_errors') for _ in range(2))
    lower_by_prices(unhurried)
    run_out_of_time_after(shortlist, late, monkeypatch)
    lower_by_prices(late)
    check_valid(scene, late, late.best)
    assert late.problem.shortlists.heat > 1
    assert late.score.cost <= 1.03 * unhurried.score.cost
    halfway = (late.floor + late.score.cost) / 2
    assert halfway < bound_from_search(late.problem, late.score) <= unhurried.score.cost


def test_a_part_whose_time_runs_out_is_still_reassigned(monkeypatch):
    scene = make_scene('scattered', 1100, 2400)
    search = search_from_nearest(scene, 'sum_of_errors', earlier_cost=np.inf)
    before = search.score
    run_out_of_time_after(shortlist_around, search, monkeypatch)
    lower_by_prices(search)
    assert search.deadline.passed
    assert search.score.beats(before)
    assert len(set(search.best.ravel())) == 2200
