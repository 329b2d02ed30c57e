"""The scores and the search, against every subset judged by `best_errors`."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.small_sites import KINDS, Case, case, every_layout, judged
from foa_ros import Mount, Site
from foa_ros.planning import placement, scores
from foa_ros.planning.area import box_area
from foa_ros.planning.placement import place
from foa_ros.planning.scores import Scores
from foa_ros.planning.search import Search
from foa_ros.planning.views import Views

both_ways = pytest.mark.parametrize('may_fail', [False, True], ids=['whole', 'one_may_fail'])


def scores_of(given, may_fail):
    mounts = given.site.mounts + given.candidates
    views = Views.traced(replace(given.site, mounts=mounts), given.points, float)
    return mounts, Scores(views, len(given.site.mounts), may_fail)


def unpacked(score):
    return int(score), pytest.approx(score % 1 / (1 - score % 1), rel=1e-5)


@both_ways
@pytest.mark.parametrize('kind', KINDS)
def test_each_addition_and_loss_scores_as_the_coverage_map_does(kind, may_fail, monkeypatch):
    monkeypatch.setattr(scores, '_PATCH', 300)
    monkeypatch.setattr(scores, 'MOST_KEPT', 1)
    for existing, size in ((0, 0), (0, 1), (0, 2), (0, 4), (3, 0), (2, 3)):
        given = case(kind, size, 7, existing)
        (mounts, scored), team = scores_of(given, may_fail), [existing + k for k in range(size)]
        own = mounts[: existing + size]
        for score, new in zip(scored.additions(team)[len(own) :], mounts[len(own) :], strict=True):
            alone = Case(replace(given.site, mounts=own), (new,), given.points)
            assert [unpacked(score)] == list(every_layout(alone, 1, may_fail).values())
        for seat, score in enumerate(scored.losses(team)):
            assert unpacked(score) == judged(given, own[:seat] + own[seat + 1 :])


@both_ways
@pytest.mark.parametrize(('count', 'existing'), [(4, 0), (3, 2)])
@pytest.mark.parametrize('kind', KINDS)
def test_both_searches_find_the_optimum(kind, count, existing, may_fail):
    given = case(kind, 7, 10, existing, cells=10)
    (mounts, scored), layouts = scores_of(given, may_fail), every_layout(given, count, may_fail)
    search = Search(scored, count, effort=0.1)  # fewer kicks than a quarter of the subsets
    for team in (search.iterated(), search.of_all()):
        found = layouts[frozenset(mounts[camera].id for camera in team)]
        assert found == pytest.approx(min(layouts.values()), rel=1e-5)


@both_ways
def test_cameras_enter_a_second_room_together(may_fail):
    """Each camera in the large room lowers the error there, so no single swap leaves it."""
    rng = np.random.default_rng(0)
    places = [*rng.uniform(0, [70, 100], (30, 2)), *rng.uniform([70, 0], 100, (3, 2))]
    site = Site(walls=[((70, -1), (70, 101))])
    points = box_area(site, np.array([[1, 1], [99, 99]]), 10).points
    given = Case(site, tuple(Mount(f'm{k}', tuple(at)) for k, at in enumerate(places)), points)
    search = Search(scores_of(given, may_fail)[1], 6, effort=0.1)
    assert search.descended([])[0] > 30
    assert sum(camera >= 30 for camera in search.iterated()) >= 2 + may_fail


@both_ways
def test_each_step_has_the_figures_of_its_own_cameras(may_fail):
    given = case('walls', 1, 9, existing=2)
    idle = Mount('rover'), Mount('fixed', (50, 50), assignable=False)
    site = replace(given.site, mounts=given.site.mounts + idle)
    found = place(site, given.candidates, 3, given.points, one_may_fail=may_fail)
    layouts = every_layout(given, 3, may_fail)
    assert found.is_optimal
    assert layouts[frozenset(found.steps[3].places)] == pytest.approx(min(layouts.values()))
    assert [len(set(step.places)) for step in found.steps] == list(range(7))
    chosen = tuple(mount.id for mount in found.chosen)
    for size, step in enumerate(found.steps):
        assert step.places[:3] == chosen[:size]
        mounts = given.site.mounts + tuple(m for m in given.candidates if m.id in step.places)
        left = {m.id: judged(given, tuple(o for o in mounts if o is not m)) for m in mounts}
        assert step.figures.blind_share == judged(given, mounts)[0] / len(given.points)
        assert step.figures.mean_error == pytest.approx(judged(given, mounts)[1])
        if may_fail:
            assert left[step.weakest] == max(left.values())
            assert step.after_loss.blind_share == left[step.weakest][0] / len(given.points)
    judged_by = [step.after_loss or step.figures for step in found.steps]
    assert judged_by == sorted(judged_by, reverse=True)


def test_the_same_seed_gives_the_same_places():
    given = case('hills', 2, 40)
    first, second = (
        place(given.site, given.candidates, 6, given.points, effort=0.02) for _ in range(2)
    )
    assert first == second
    assert not first.is_optimal


def test_open_ground_is_searched_on_a_sample_and_reported_in_full(monkeypatch):
    given = case('open', 0, 60, cells=50)
    whole = place(given.site, given.candidates, 4, given.points, effort=0.02)
    monkeypatch.setattr(placement, '_MOST_SEARCHED', 10_000)
    monkeypatch.setattr(placement, '_MOST_POLISHED', 40_000)
    monkeypatch.setattr(scores, 'MOST_KEPT', 400_000)
    tracemalloc.start()
    found = place(given.site, given.candidates, 4, given.points, effort=0.05)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60 * 60 * len(given.points) * 4 / 4  # a quarter of all pairs' errors
    error = found.steps[4].figures.mean_error
    assert error == pytest.approx(judged(given, found.chosen)[1])
    assert error < 1.02 * whole.steps[4].figures.mean_error
