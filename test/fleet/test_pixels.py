"""From pixels to rays: lenses against OpenCV, and joints at the image's stamp."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given

from foa_ros.files.options import ReadOptions
from foa_ros.files.sites.lens_file import load_lens
from foa_ros.fleet.lens import Projection
from foa_ros.messages.reading import from_camera_info
from foa_ros.model.geometry import direction_of
from foa_ros.model.observations import ImagePoints, Intrinsics, JointPositions, TimedInput
from foa_ros.model.site import Joints
from support import lenses
from support.casting import Camera
from support.masts import EPOCH, stamp
from support.scenes import seeds

MATRIX = (900.0, 0.0, 630.0, 0.0, 880.0, 370.0, 0.0, 0.0, 1.0)
PINHOLE = Intrinsics((1280, 720), MATRIX, 'plumb_bob', (0.0,) * 5)
CENTRE = np.array([[630.0, 370.0]])
TERMS = {
    'plumb_bob': (-0.25, 0.08, 1e-3, -2e-3, -0.01),
    'rational_polynomial': (0.4, -0.1, 1e-3, 2e-3, 0.01, 0.6, -0.05, 0.02),
    'equidistant': (-0.02, 0.03, -0.01, 0.002),
}


@pytest.mark.parametrize('model', TERMS)
@given(seeds)
def test_a_lens_undoes_what_opencv_projects_also_binned_and_cropped(model, seed):
    cv2 = pytest.importorskip('cv2', reason='OpenCV is not installed')
    rng = np.random.default_rng(seed)
    terms = np.array(TERMS[model]) * rng.uniform(0.5, 1.1)
    reach = 3.0 if model == 'equidistant' else 0.6
    points = np.column_stack([rng.uniform(-reach, reach, (20, 2)), np.ones(20)])
    project = cv2.fisheye.projectPoints if model == 'equidistant' else cv2.projectPoints
    pixels = project(points[:, None], np.zeros(3), np.zeros(3), np.reshape(MATRIX, (3, 3)), terms)[
        0
    ]
    binning, corner = rng.integers(0, 4, 2), rng.integers(0, 200, 2)
    lens = Projection(
        Intrinsics((1280, 720), MATRIX, model, tuple(terms), tuple(binning), (*corner, 900, 500))
    )
    found = lens.directions((pixels[:, 0] - corner) / np.maximum(binning, 1))
    expected = points[:, [2, 0, 1]] * [1, -1, -1]
    assert found == pytest.approx(
        expected / np.linalg.norm(expected, axis=1, keepdims=True), abs=1e-7
    )


def test_a_pixel_that_the_model_cannot_reach_has_no_direction():
    lens = Projection(replace(PINHOLE, distortion=(-0.9, 0, 0, 0, 0)))
    assert np.isnan(lens.directions(np.array([[1270.0, 700.0], [math.nan, 1]]))).all()


def test_joints_and_zoom_are_those_at_the_stamp_with_the_site_s_signs_and_offsets():
    camera = Camera(joints=Joints(signs=(-1, 1), offsets=(0.5, 0.1)), time_offset=-0.1)
    camera.joints(np.arange(100) / 50, lambda t: 0.5 - t / 2, lambda _: 0.1)
    zoomed = replace(PINHOLE, matrix=(1800.0, *MATRIX[1:]), stamp=stamp(1.7))
    image = ImagePoints(CENTRE + [90, 0], stamp(1.61))
    (ray,) = camera.rays(image, replace(PINHOLE, stamp=stamp(1.6)), zoomed)
    assert ray.direction == pytest.approx(
        direction_of(np.array(1.51 / 2 - math.atan(0.1)), np.zeros(()))
    )


def lens_message(turn):
    space = SimpleNamespace
    return space(
        header=space(frame_id='mast', stamp=space(sec=0, nanosec=0)),
        **dict(zip(('width', 'height'), lenses.SIZE, strict=True)),
        distortion_model='plumb_bob',
        d=np.array(lenses.BARREL),
        k=lenses.RAW.ravel(),
        r=turn.ravel(),
        p=lenses.RECTIFIED.ravel(),
        binning_x=0,
        binning_y=0,
        roi=space(x_offset=0, y_offset=0, width=0, height=0),
    )


WAYS = direction_of(np.linspace(-0.6, 0.6, 9), np.linspace(-0.3, 0.3, 9))


@pytest.mark.parametrize('turn', [np.eye(3), lenses.STEREO], ids=['mono', 'stereo'])
@pytest.mark.parametrize('source', ['file', 'message'])
def test_pixels_of_a_rectified_image_are_read_by_r_and_p(tmp_path, source, turn):
    (tmp_path / 'wide.yaml').write_text(lenses.lens_text(turn))
    in_site = {'camera_info': load_lens('wide.yaml', tmp_path, True, ReadOptions())}
    sent = [from_camera_info(lens_message(turn))] * (source == 'message')
    image = ImagePoints(lenses.projected(WAYS, turn=turn))

    def worst(**keys):
        camera = Camera(assignable=False, **keys, **({} if sent else in_site))
        ways = [ray.direction for ray in camera.rays(image, *sent)]
        return np.linalg.norm(ways - WAYS, axis=1).max()

    assert worst(rectified=True) < 1e-7
    assert worst() > 0.033


def test_the_truth_of_a_rectified_image_is_opencv_s():
    cv2 = pytest.importorskip('cv2', reason='OpenCV is not installed')
    x, y = cv2.initUndistortRectifyMap(
        lenses.RAW, np.array(lenses.BARREL), lenses.STEREO, lenses.RECTIFIED, lenses.SIZE, 5
    )
    u, v = lenses.projected(WAYS, turn=lenses.STEREO).round().astype(int).T
    assert np.column_stack([x[v, u], y[v, u]]) == pytest.approx(lenses.projected(WAYS), abs=1)


def test_the_site_s_focal_scale_and_clock_drift_act_on_each_ray():
    camera = Camera(assignable=False, focal_scale=1.03, clock_drift=(500, EPOCH - 98.5))
    image = ImagePoints(lenses.projected(WAYS, 1.03), stamp(1.5))
    rays = camera.rays(image, from_camera_info(lens_message(np.eye(3))))
    assert np.array([ray.direction for ray in rays]) == pytest.approx(WAYS, abs=1e-7)
    assert rays[0].time == pytest.approx(EPOCH + 1.55, abs=1e-6)


def test_an_image_waits_for_the_joints_that_follow_it():
    camera = Camera().joints([0, 0.1, 0.2], lambda _: 0.0)
    camera.fleet.see(TimedInput(EPOCH + 0.3, PINHOLE, 'mast'))
    camera.caster.see(
        TimedInput(EPOCH + 0.3, ImagePoints(CENTRE, stamp(0.3)), 'mast'), camera.fleet
    )
    assert not camera.caster.take(EPOCH + 0.3, camera.fleet, camera.rules)
    camera.joints([0.3], lambda _: 0.01)
    (ray,) = camera.caster.take(EPOCH + 0.32, camera.fleet, camera.rules)[0].rays
    assert ray.direction[1] == pytest.approx(math.sin(0.01))


def test_sparse_joints_serve_a_head_at_rest_but_not_one_that_moves():
    image = ImagePoints(CENTRE, stamp(1.5))
    assert Camera().joints([0, 1, 2], lambda _: 0.3).rays(image, PINHOLE)
    moving = Camera().joints([0, 1, 2], lambda t: 0.2 * t)
    assert not moving.rays(image, PINHOLE)
    assert 'too sparse' in moving.complaint


@pytest.mark.parametrize(
    ('infos', 'count', 'cause'),
    [
        ([], 1, 'no camera_info'),
        ([replace(PINHOLE, matrix=(0.0,) * 9)], 1, 'not calibrated'),
        ([replace(PINHOLE, model='double_sphere')], 1, "'double_sphere' is unknown"),
        ([PINHOLE], 201, 'max_detections = 200'),
    ],
)
def test_a_frame_that_cannot_be_used_is_named_with_its_cause(infos, count, cause):
    camera = Camera(assignable=False)
    assert not camera.rays(ImagePoints(np.tile(CENTRE, (count, 1))), *infos)
    assert cause in camera.complaint


def test_a_head_needs_its_joints_and_a_fixed_camera_none():
    image = ImagePoints(CENTRE, stamp(2))
    head = Camera(max_speed=(1, 1))
    silent = Camera().joints([0, 0.1], lambda _: 0)
    unmarked = Camera()
    assert not head.rays(image, PINHOLE) + silent.rays(image, PINHOLE)
    assert 'no usable joint_states' in head.complaint
    assert '1.9 s from the stamp' in silent.complaint
    assert unmarked.rays(image, PINHOLE)
    assert 'assignable: false' in unmarked.complaint
    fixed = Camera(assignable=False)
    assert fixed.rays(image, PINHOLE)
    assert not fixed.faults.counts()
    assert len(fixed.fleet.cameras()) == 0


def test_boxes_count_by_score_and_class_and_not_where_the_border_cuts_them():
    camera = Camera({'min_score': 0.5, 'classes': ['person']}, assignable=False)
    pixels = np.array([[600.0, 300]] * 3 + [[20.0, 300], [600, 699]])
    hypotheses = [[('person', 0.9)], [('person', 0.2)], [('dog', 0.9)], *[[('person', 0.9)]] * 2]
    image = ImagePoints(pixels, 0, list('abcde'), np.full((5, 2), 40.0), hypotheses)
    assert [ray.local_id for ray in camera.rays(image, PINHOLE)] == ['a']
    assert (camera.caster.filtered, camera.faults.counts()) == (2, {'cut_boxes': 2})


@pytest.mark.parametrize(
    ('names', 'positions', 'cause'),
    [
        (['yaw', 'pitch'], [0, 0], "'yaw', 'pitch', not 'pan'"),
        (['pan', 'tilt'], [math.nan, 0], "'pan' at nan"),
    ],
)
def test_joints_that_cannot_be_used_are_named(names, positions, cause):
    camera = Camera()
    camera.fleet.see(TimedInput(EPOCH, JointPositions(names, positions), 'mast'))
    camera.fleet.advance(EPOCH + 3.5)
    assert cause in camera.complaint


def test_a_base_on_the_same_topic_is_no_fault_until_the_head_s_joints_stay_away():
    camera = Camera()
    for step in range(500):
        camera.fleet.see(TimedInput(EPOCH + step / 50, JointPositions(['wheel'], [step]), 'mast'))
        if step % 50 == 49 and step < 300:
            camera.joints([step / 50], lambda _: 0.3)
        camera.fleet.advance(EPOCH + step / 50)
        assert bool(camera.faults.counts()) == (step > 449)
    assert 'has its driver stopped?' in camera.complaint
