"""The whole loop on robots that drive about, in simulated time."""

import math
from dataclasses import replace

import numpy as np
import pytest

from foa_ros import Loop, Mount, Site, load_site
from scripts.rig import SITE, rig_trial
from support.robots import covariance


def test_robots_find_the_walkers_keep_their_names_and_claim_truly():
    trial = rig_trial(scene='robots', seed=0)
    figures = trial.figures(30)
    assert figures['located'] > 0.65
    assert 0.7 < figures['rms_error'] / figures['predicted_rms_error'] < 1.4
    assert figures['ids_per_minute'] <= 1.5
    assert figures['ghost_share'] < 0.01
    assert trial.named == {}


def test_five_robots_keep_all_of_three_walkers():
    site = load_site(SITE.with_name('robots_site.yaml'))
    trial = rig_trial(replace(site, mounts=site.mounts[:5]), scene='robots', cameras=5, seed=1)
    counts = [len(steps[-1].tracks.ids) for _, steps in trial.run(30)]
    assert set(counts[counts.index(3) :]) == {3}
    assert counts.count(3) > 150


@pytest.mark.parametrize(
    ('view', 'stated', 'pan'), [(60, covariance(), 15), (60, None, 0), (10, covariance(), 0)]
)
def test_a_wide_view_on_a_robot_in_doubt_takes_in_a_second_target(view, stated, pan):
    places = {'r': (0, 0), 's': (20, -10)}
    loop = Loop(Site([Mount(name, field_of_view=math.radians(view)) for name in places]))
    points, pans = [(20, 0), (20, 20 * math.tan(math.radians(30)))], []
    for time in np.arange(1, 3, 0.1):
        for name, place in places.items():
            loop.add_pose(time, name, place, (0, 0, 0, 1), stated)
        loop.add_detections(time, points, 'ab', priorities=[9, 1])
        step = loop.step(time)
        pans += [command.pan for name, command in step.commands.items() if name == 'r']
    assert list(step.assignments) == ['a']
    assert math.degrees(pans[-1]) == pytest.approx(pan, abs=0.5)


@pytest.mark.parametrize('order', [1, -1])
def test_a_robot_that_says_it_is_lost_is_not_chosen_over_one_that_knows_its_place(order):
    places = dict(list({'near': (5, 0), 'b': (0, 20), 'c': (-18, -9)}.items())[::order])
    loop = Loop(Site([Mount(name) for name in places]), tracker=False)
    for time in np.arange(1, 2, 0.1):
        for name, place in places.items():
            stated = covariance(3, math.radians(20)) if name == 'near' else covariance()
            loop.add_pose(time, name, place, (0, 0, 0, 1), stated)
        loop.add_detections(time, [(0, 0)], 'a')
        step = loop.step(time)
    assert set(step.assignments['a']) == {'b', 'c'}
    assert step.cameras == {'near': 'lost', 'b': 'ok', 'c': 'ok'}
