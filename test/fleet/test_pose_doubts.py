"""Which covariance counts for a robot's camera, and where its head is."""

import math

import numpy as np
import pytest
from hypothesis import given
from scipy.spatial.transform import Rotation

from foa_ros import Lens, load_site
from foa_ros.fleet.boxes import boxes_of
from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.lens import Projection
from foa_ros.fleet.settings import FleetSettings
from foa_ros.model.faults import Faults
from foa_ros.model.observations import ImagePoints, Poses, TimedInput
from foa_ros.model.site import Mount, Site
from support.robots import FOCAL, SIZE, box_of, covariance
from support.scenes import seeds

LEVEL, QUARTER = [0, 0, 0, 1.0], [0, 0, 0.5**0.5, 0.5**0.5]
ORIGIN = 48.0, 11.0, 500.0


def turned_by_a_quarter(frame, working, *_):
    return Poses(np.zeros((1, 3)), np.array([QUARTER]), working)


class Robot:
    def __init__(self, frame_id='map', **keys):
        site, settings = Site((Mount('r', **keys),), origin=ORIGIN), FleetSettings(frame_id)
        self.fleet = Fleet(settings, site, Faults(), turned_by_a_quarter)

    def sends(self, kind, stated=None, frame='map', place=(0, 0, 0), turn=LEVEL):
        rows = np.array([ORIGIN if kind == 'fix' else place], float), np.array([turn])
        stated = None if stated is None else np.array([stated], float)
        pose = Poses(*rows, frame, kind=kind, covariances=stated)
        self.fleet.see(TimedInput(1.0, pose, None if kind == 'camera_poses' else 'r'))
        return self

    @property
    def doubt(self):
        return (own := self.fleet.pose_doubts().get('r')) and own[1:]


@pytest.mark.parametrize('kind', ['pose', 'odom', 'amcl_pose', 'fix'])
def test_a_pose_in_the_site_s_frame_states_its_doubt_also_for_a_frame(kind):
    stated = covariance(0.4, 0.05)
    assert Robot().sends(kind, stated).doubt == pytest.approx((0.4, 0.05))
    framed = Robot(frame='base_link').sends('frame').sends(kind, stated)
    assert framed.doubt == pytest.approx((0.4, 0.05))


@pytest.mark.parametrize('frame_id', ['map', 'r/odom'])
def test_odometry_in_its_own_frame_says_nothing_and_takes_the_localiser_s_doubt(frame_id):
    robot = Robot(frame_id).sends('odom', covariance(30, 1), 'r/odom')
    assert robot.doubt is None
    assert robot.sends('amcl_pose', covariance(0.2, 0.01)).doubt == pytest.approx((0.2, 0.01))


def test_a_better_pose_does_not_take_the_doubt_of_a_worse_one():
    assert Robot().sends('pose').sends('fix', covariance(5, 0)).doubt is None


@pytest.mark.parametrize('value', [0, -1, 1e3, 99999, 1e9, np.inf, np.nan])
def test_the_site_stands_in_for_what_is_not_stated(value):
    robot = Robot(position_error=0.3, mount_error=0.02).sends('pose', covariance(0.1, 0.01))
    assert robot.doubt == pytest.approx((0.1, 0.01))
    assert robot.sends('pose', np.diag([value] * 6)).doubt == pytest.approx((0.3, 0.02))
    partly = np.diag([0.01, 0.01, *[value] * 4])
    assert robot.sends('pose', partly).doubt == pytest.approx((0.1, 0.02))
    assert Robot().sends('pose', np.full((6, 6), value)).doubt is None


def test_a_receiver_that_is_far_off_is_no_placeholder():
    assert Robot().sends('fix', covariance(50, 0)).doubt == pytest.approx((50, 0))


@pytest.mark.parametrize('shared', [np.nan, 7.0])
def test_correlations_that_cannot_be_are_left_out(shared):
    stated = covariance()
    stated[0, 1] = shared
    assert Robot().sends('pose', stated).fleet.pose_doubts()['r'].covariance[0, 1] == 0


def test_a_covariance_is_turned_into_the_site_s_frame():
    robot = Robot('site').sends('amcl_pose', np.diag([4.0, 1, 0, 0, 0, 0.01]))
    found = robot.fleet.pose_doubts()['r'].covariance
    assert found == pytest.approx(np.diag([1.0, 4, 0, 0, 0, 0.01]))


@pytest.mark.parametrize('kind', ['pose', 'amcl_pose', 'camera_poses', 'fix'])
def test_an_offset_and_the_mount_s_angles_are_against_the_robot(kind):
    mount = Rotation.from_euler('y', 0.3)
    robot = Robot(offset=(1, 0, 2), orientation=mount.as_quat().tolist())
    cameras = robot.sends(kind, place=(5, 0, 0), turn=QUARTER).fleet.cameras()
    # A fix has no heading, so its robot faces east.
    place, base = ((1, 0, 2), LEVEL) if kind == 'fix' else ((5, 1, 2), QUARTER)
    assert cameras.positions[0] == pytest.approx(place, abs=1e-6)
    found = Rotation.from_quat(np.array(cameras.orientations[0]))
    assert found.as_matrix() == pytest.approx((Rotation.from_quat(base) * mount).as_matrix())


def site_with(tmp_path, keys):
    (path := tmp_path / 'site.yaml').write_text(f'cameras:\n  - {{id: r, {keys}}}\n')
    return load_site(path)


def test_a_site_file_places_a_head_on_its_robot(tmp_path):
    (mount,) = site_with(tmp_path, 'offset: [0.2, 0, 1.2], yaw_deg: 90, sway_deg: 0.5').mounts
    assert (mount.offset, mount.sway) == ((0.2, 0, 1.2), math.radians(0.5))
    assert mount.orientation == pytest.approx(QUARTER)


@pytest.mark.parametrize(
    ('keys', 'cause'),
    [
        ('position: [0, 0], offset: [0, 0, 1]', 'a position or an offset'),
        ('offset: [0, 1]', 'offset: must be a list of 3 numbers'),
        ('offset: [0, 0, 1200]', 'offset must be from -1000 to 1000'),
        ('offset: [0, 0, 1], heading_deg: 10', 'reports its own orientation'),
        ('pitch_deg: 10', 'give it an `offset` too'),
        ('sway_deg: -1', 'sway_deg must be from 0 to 10'),
    ],
)
def test_a_head_that_cannot_be_placed_is_refused(tmp_path, keys, cause):
    with pytest.raises(ValueError, match=cause):
        site_with(tmp_path, keys)


@given(seeds)
def test_a_box_gives_the_range_within_its_noise_from_anywhere_in_the_image(seed):
    rng = np.random.default_rng(seed)
    place = np.array([-rng.uniform(6, 40), 0, rng.uniform(0.3, 8)])
    down = math.degrees(math.atan2(place[2] - 0.85, -place[0]))
    roll = rng.choice([0, 90, 180]) + rng.uniform(-5, 5)
    head = Rotation.from_euler('ZYX', [0, down, roll], degrees=True)
    head *= Rotation.from_euler('ZY', rng.uniform(-1, 1, 2) * [25, 12], degrees=True)
    row = np.array([box_of((0, 0, 1.7, 0.5), place, head)])
    lens, image = (
        Projection(Lens(SIZE, FOCAL).intrinsics),
        ImagePoints(row[:, :2], sizes=row[:, 2:]),
    )
    (box,) = boxes_of(image, [(False, False)], lens, head.as_matrix().T.ravel().tolist(), 1.7, 0.0)
    if any(lens.cuts(*row.reshape(2, 2).tolist())) and not box.range:
        return
    assert abs(math.log(box.range / math.dist(place, (0, 0, 0.85)))) < 1.5 * box.noise
