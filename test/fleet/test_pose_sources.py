"""Which of a camera's sources counts, and for how long."""

import math

import numpy as np
import pytest

from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.settings import FleetSettings
from foa_ros.model.faults import Faults
from foa_ros.model.observations import Poses, TimedInput
from foa_ros.model.site import Mount, Site


def no_tf(frame, *_):
    raise ValueError(f'no transform from {frame}')


class Robot:
    def __init__(self, origin=None, **keys):
        site = Site((Mount('r', **keys),), origin=origin)
        self.fleet = Fleet(FleetSettings(), site, Faults(), no_tf, remembers=True)

    def sends(self, time, kind, x, latched=False, frame='map', rest=(0.0, 0.0), stamp=None):
        stamp = round(time * 1e9) if stamp is None else stamp
        poses = Poses(np.array([[x, *rest]]), np.array([[0, 0, 0, 1.0]]), frame, stamp, kind=kind)
        self.fleet.see(TimedInput(time, poses, None if kind == 'camera_poses' else 'r', latched))

    def x_at(self, time):
        self.fleet.advance(time)
        return next(iter(self.fleet.cameras().positions[:, 0].tolist()), None)


@pytest.mark.parametrize('kind', ['pose', 'odom', 'camera_poses'])
def test_a_latched_pose_stands_but_a_latched_stream_does_not(kind):
    robot = Robot()
    robot.sends(1, kind, 5, latched=True)
    robot.sends(500, kind, 6, latched=True)
    assert robot.x_at(1000) == 6
    for step in range(5):
        robot.sends(1000 + step / 10, kind, 7, latched=True)
    assert (robot.x_at(1002), robot.x_at(1003)) == (7, None)
    robot.sends(1010, kind, 7, latched=True, stamp=round(1000.4e9))  # its last, fetched again
    assert robot.x_at(1013) is None
    robot.sends(1020, kind, 8, latched=True)
    assert robot.x_at(2000) == 8


@pytest.mark.parametrize(
    ('better', 'worse'),
    [('pose', 'odom'), ('odom', 'amcl_pose'), ('pose', 'camera_poses'), ('odom', 'camera_poses')],
)
def test_two_sources_do_not_take_turns_but_one_takes_over(better, worse):
    robot = Robot()
    for time in range(1, 5):
        robot.sends(time, better, 1)
        robot.sends(time + 0.5, worse, 2)
        assert robot.x_at(time + 0.5) == 1
    robot.sends(7, worse, 2)
    assert robot.x_at(7) == 2


def test_a_latched_first_pose_gives_way_to_odometry():
    robot = Robot()
    robot.sends(1, 'pose', 1, latched=True)
    robot.sends(4, 'odom', 2)
    assert robot.x_at(4) == 2


def test_a_camera_that_is_a_frame_never_takes_the_robot_s_pose():
    robot = Robot(frame='mast')
    robot.sends(1, 'odom', 2)
    assert robot.x_at(1) is None
    robot.sends(2, 'frame', 1)
    robot.sends(9, 'odom', 2)
    assert robot.x_at(9) is None


def test_amcl_s_pose_stands_while_its_robot_rests_and_lives():
    robot = Robot()
    robot.sends(1, 'amcl_pose', 5)
    assert robot.x_at(100) == 5
    for time in range(100, 110):
        robot.sends(time, 'odom', 0.1, frame='odom')
    assert (robot.x_at(110), robot.x_at(112)) == (5, None)
    robot.sends(120, 'odom', 0.1, frame='odom')
    assert robot.x_at(120) == 5
    for time in range(121, 125):  # it drives off, and AMCL says nothing
        robot.sends(time, 'odom', 3, frame='odom')
    assert robot.x_at(124) is None
    robot.sends(125, 'amcl_pose', 8)
    robot.sends(126.5, 'odom', 3, frame='odom')
    assert robot.x_at(128) == 8


def test_amcl_s_poses_are_followed_by_their_stamps_and_held_at_rest():
    robot = Robot()
    robot.sends(100, 'amcl_pose', 0, latched=True, stamp=10**9)

    def x_then(time):
        return robot.fleet.table.pose_at('r', time)[0][0]

    for start, x in ((110, 0), (130, 1)):
        for step in range(1, 11):
            robot.sends(start + step / 10, 'amcl_pose', x + step / 10, latched=True)
        assert [x_then(start + t) for t in (-1, 0.25, 0.85, 1.5, 9)] == pytest.approx(
            [x, x + 0.25, x + 0.85, x + 1, x + 1]
        )
    assert not robot.fleet.faults.counts()


def test_a_fix_is_placed_against_the_origin_or_refused_with_the_cause():
    with pytest.raises(ValueError, match="needs the site's origin"):
        Robot().sends(1, 'fix', 60, rest=(10, 0))
    robot = Robot(origin=(60.0, 10.0, 100.0))
    with pytest.raises(ValueError, match='no fix'):
        robot.sends(1, 'fix', math.nan, rest=(math.nan, math.nan))
    robot.sends(2, 'fix', 60.001, frame='gps', rest=(10.001, math.nan))
    # A thousandth of a degree at 60° north, on WGS 84.
    assert robot.fleet.cameras().positions[0] == pytest.approx([55.80, 111.41, 0], abs=0.01)


@pytest.mark.parametrize(
    ('xs', 'ids'),
    [
        ([0, 9, 18], 'abc'),
        ([0, math.nan, 18], 'abc'),
        ([0, 30, 60], [*'abc', 'camera_0', 'camera_1', 'camera_2']),
    ],
)
def test_poses_that_repeat_the_fixed_cameras_add_none(xs, ids):
    site = Site(tuple(Mount(name, (9.0 * k, 0.0)) for k, name in enumerate('abc')))
    fleet, level = Fleet(FleetSettings(), site, Faults()), np.tile([0, 0, 0, 1.0], (3, 1))
    fleet.see(TimedInput(1.0, Poses(np.outer(xs, [1.0, 0, 0]), level, 'map')))
    assert fleet.cameras().ids == tuple(ids)
