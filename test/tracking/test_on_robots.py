"""Cameras on robots that do not quite know where they are."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.robots import DEGREE, Floor, covariance

RING = {'a': (-15, 0, 0), 'b': (0, -15, 90), 'c': (15, 2, 180), 'd': (1, 15, -90)}
PAIR = {name: RING[name] for name in 'ab'}


def three(time):
    turns = time / 4 + np.array([0, 2, 4])
    return np.column_stack([4 * np.cos(turns), 4 * np.sin(turns), [1.65, 1.7, 1.8], [0.5] * 3])


def one(height=1.7, width=0.5):
    return lambda time: [3 * math.sin(time / 3), 3 * math.cos(time / 3), height, width]


def stating(floor, stated):
    floor.stated = dict.fromkeys(floor.robots, stated)
    return floor


def drift(floor, seconds, people, scale=1.0):
    """Each robot's error is drawn anew every few seconds. Returns with all the fixes."""
    fixes, named = [], set()
    for _ in range(seconds // 2):
        name = floor.rng.choice(list(floor.robots))
        floor.errors[name] = scale * floor.rng.normal(0, [0.15, 0.15, 1])
        fixes, named = fixes + floor.film(2, people).fixes, named | floor.named
    floor.fixes, floor.named = fixes, named
    return floor


@pytest.mark.parametrize(
    ('mount', 'stated', 'scale'),
    [
        ({}, covariance(), 1),
        ({}, covariance(0.3, 2 * DEGREE, others=1e6), 2),
        ({'position_error': 0.15, 'mount_error': DEGREE}, np.zeros((6, 6)), 1),
        ({'position_error': 0.15, 'mount_error': DEGREE}, 99999 * np.eye(6), 1),
    ],
    ids=['stated', 'twice as bad', 'zeros', 'placeholders'],
)
def test_errors_that_jump_cost_no_name_and_are_claimed(mount, stated, scale):
    floor = stating(Floor(RING, mount=mount), stated)
    floor.errors = {name: scale * floor.rng.normal(0, [0.15, 0.15, 1]) for name in RING}
    drift(floor, 30, three, scale)
    assert len(floor.ids) == 3
    assert len(floor.fixes) > 850
    assert 0.5 < floor.ratio < 1.4
    assert np.median(floor.offs) < 0.25 * scale
    assert floor.named == set()


def test_robots_that_see_the_same_people_correct_each_other_and_it_is_forgotten_again():
    floor = stating(Floor(RING), covariance(0.02, 0.1 * DEGREE))
    floor.stated['a'], floor.errors['a'] = covariance(0.02, 2 * DEGREE), (0, 0, 2)
    learnt = floor.film(6, three).tracker.corrections()['a']
    assert learnt['yaw_deg'] == pytest.approx(-2, abs=0.4)
    assert learnt['yaw_deg_sigma'] < 1
    learnt = floor.film(30, lambda _: []).tracker.corrections()['a']
    assert abs(learnt['yaw_deg']) < 0.2
    assert learnt['yaw_deg_sigma'] == pytest.approx(2, rel=0.05)


def test_a_crooked_head_on_a_robot_with_exact_poses_is_learnt_for_good():
    floor = Floor(RING, mount={'mount_error': DEGREE})
    floor.errors['a'] = 0, 0, 1.5
    floor.film(20, three).film(30, lambda _: [])
    assert floor.tracker.corrections()['a']['yaw_deg'] == pytest.approx(-1.5, abs=0.3)


def test_a_doubt_that_grows_is_claimed_at_once_and_one_that_shrinks_voids_the_correction():
    floor = stating(Floor(PAIR), covariance(0.05, 0.2 * DEGREE)).film(3.2, one())
    assert floor.claims[-1] < 0.3
    floor.stated['a'], floor.errors['a'] = covariance(1.0, 4 * DEGREE), (0.5, 1, 3)
    floor.film(4, one())
    assert (floor.offs < 3 * floor.claims).all()
    floor.stated['a'], floor.errors['a'] = covariance(0.05, 0.2 * DEGREE), (0, 0, 0)
    floor.film(0.2, one())
    assert abs(floor.tracker.corrections()['a']['yaw_deg']) < 0.1
    assert floor.film(2, one()).offs[-10:].max() < 0.3
    assert floor.ids == {'target_0'}


def test_a_corridor_s_doubt_lies_along_the_corridor():
    floor = Floor(PAIR, self_calibrate=False)
    stating(floor, np.diag([1.0, 0.01**2, 0, 0, 0, 1e-8])).film(3, one())
    along, across, _ = np.sqrt(floor.tracker.tracks().covariances[0].diagonal())
    assert along > 0.5 > 0.25 > across


def test_a_robot_that_says_it_is_lost_is_named_and_misleads_nobody():
    floor = stating(Floor(RING), covariance()).film(2, three)
    floor.stated['a'], floor.errors['a'] = covariance(3, 20 * DEGREE), (2, -3, 15)
    floor.film(6, three)
    assert floor.named == {('a', 'lost')}
    assert floor.tracker.warnings()[0].startswith('lost cameras')
    assert (len(floor.ids), floor.offs.max() < 0.4) == (3, True)
    floor.stated['a'], floor.errors['a'] = covariance(), (0, 0, 0)
    assert floor.film(1, three).tracker.warnings() == []


@pytest.mark.parametrize('stated', [covariance(0.02, 0.1 * DEGREE), None], ids=['robot', 'exact'])
@pytest.mark.parametrize(('hertz', 'degrees'), [(0.7, 1.0), (1.7, 0.4), (1.0, 0.0)])
def test_sway_is_learnt_and_claimed(stated, hertz, degrees):
    floor = stating(Floor(RING), stated)
    floor.rocking = lambda name, time: [
        2**0.5 * degrees * math.sin(math.tau * hertz * time * (1 + ord(name) % 5 / 20) + phase)
        for phase in (ord(name), 0)
    ]
    floor.film(10, three).film(10, three)
    sways = [own['sway_deg'] for own in floor.tracker.corrections().values()] or [0]
    assert 0.6 * degrees <= np.median(sways) <= 1.5 * degrees + 0.01
    assert len(floor.ids) == 3
    assert floor.ratio < 1.4


def test_a_stated_sway_is_claimed_from_the_first_fix():
    steady, swaying = (Floor(PAIR, mount={'sway': s}).film(1, one()) for s in (0.0, 2 * DEGREE))
    assert swaying.claims.min() > 2 * steady.claims.min()
    assert swaying.named == set()


@pytest.mark.parametrize('angles', [(0, 0, 0), (15, 8, 0), (-10, -4, 90), (0, 0, 180)])
def test_an_offset_and_the_mount_s_angles_place_a_head_on_its_robot(angles):
    turn = Rotation.from_euler('ZYX', angles, degrees=True).as_quat().tolist()
    floor = Floor(PAIR, mount={'offset': (0.5, -0.3, 1.4), 'orientation': turn})
    assert np.median(floor.film(3, one()).offs) < 0.1


ALONE = {'a': lambda time: (-15 + 0.3 * time, 0.2 * time, -time)}


@pytest.mark.parametrize(('height', 'most'), [(1.7, 0.4), (2.0, 2.7), (1.25, 6.5)])
def test_one_camera_starts_holds_and_locates_anyone_within_its_claim(height, most):
    floor = Floor(ALONE).film(8, one(height))
    assert (floor.ids, len(floor.fixes) > 70) == ({'target_0'}, True)
    assert np.median(floor.offs) < most
    assert (floor.offs < 3 * floor.claims).all()


def test_a_lost_robot_that_is_all_there_is_still_locates_within_its_claim():
    floor = stating(Floor(ALONE), covariance(0.5, 15 * DEGREE))
    floor.errors['a'] = 0.4, -0.5, 12
    assert len(floor.film(5, one()).fixes) > 35
    assert (floor.offs < 2 * floor.claims).all()
    assert (len(floor.ids), floor.named) == (1, {('a', 'lost')})


def test_without_target_size_one_camera_locates_nothing():
    assert Floor(ALONE, target_size=0.0).film(3, one()).fixes == []


@pytest.mark.parametrize('height', [1.2, 1.7, 2.0])
def test_a_second_camera_joins_the_track_and_the_height_is_kept_when_it_leaves(height):
    floor = Floor({'a': RING['a'], 'b': lambda time: (0, -15, 90 if 2 < time < 7 else -90)})
    stating(floor, covariance(0.05, 0.3 * DEGREE)).film(2.5, one(height))
    ids = floor.ids | floor.film(4.5, one(height)).ids
    assert floor.offs.max() < 0.5
    assert floor.film(3, one(height)).offs.max() < 1.3
    assert ids | floor.ids == {'target_0'}


@pytest.mark.parametrize('watching', ['a', 'ab'])
@pytest.mark.parametrize('seconds', [0.5, 1.5])
def test_one_who_sits_down_keeps_the_name_and_the_claim_stays_true(watching, seconds):
    def sitting(time):
        share = np.clip((time - 6) / seconds, 0, 1)
        return [0, 0, 1.7 - 0.45 * share, 0.5 + 0.1 * share]

    second = {'b': lambda time: (0, -15, 90 if time < 5 or 'b' in watching else -90)}
    floor = Floor({'a': RING['a']} | second).film(12, sitting)
    assert floor.ids == {'target_0'}
    assert (floor.offs < np.maximum(3 * floor.claims, 0.3)).mean() > 0.95
    assert 'b' not in watching or floor.offs[-10:].max() < 0.15


@pytest.mark.parametrize('share', [0.3, 0.5])
def test_legs_that_a_desk_hides_from_one_camera_move_nobody(share):
    floor = stating(Floor(PAIR), covariance(0.05, 0.3 * DEGREE)).film(5, one())
    floor.hidden['a'] = share
    floor.film(5, one())
    assert (floor.ids, floor.named) == ({'target_0'}, set())
    assert floor.offs.max() < 0.35


@pytest.mark.parametrize('size', [0.5, 5.0])
def test_a_wrong_target_size_is_told_and_two_cameras_locate_all_the_same(size):
    floor = Floor(PAIR, target_size=size).film(5, one())
    assert (len(floor.ids), len(floor.fixes) > 45, floor.offs.max() < 0.2) == (1, True, True)
    assert "'target_0' is 1.7 m high" in floor.tracker.faults.take_recent()['odd_heights']


def test_boxes_tell_which_rays_meet_where_two_cameras_could_not():
    def level(_):
        return [[-3, 2, 2.4, 0.5], [3, -3, 2.4, 0.5]]  # their centres are at the cameras' height

    floor = stating(Floor(PAIR, target_size=2.4), covariance()).film(3, level)
    assert (len(floor.ids), floor.offs.max() < 0.5) == (2, True)


def test_one_who_comes_too_near_to_fit_the_image_is_held():
    floor = Floor({'a': (0, 0, 0)}).film(9, lambda time: [1.5 + abs(time - 4.5), 0.3, 1.7, 0.5])
    assert (floor.ids, len(floor.fixes) > 80) == ({'target_0'}, True)
    assert (floor.offs < 3 * floor.claims).all()
    assert floor.tracker.faults.counts() == {}
