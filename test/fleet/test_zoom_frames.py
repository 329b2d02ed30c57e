"""A frame is only as good as what is known of its lens at its stamp."""

import math

import numpy as np
import pytest
from hypothesis import given

from foa_ros.model.observations import ImagePoints, Intrinsics
from support.casting import Camera
from support.masts import stamp
from support.scenes import seeds

ZOOM = {'zoom': (math.radians(2), math.radians(60)), 'bearing_noise': 1e-5, 'assignable': False}
WIDE, NARROW = (640 / math.tan(math.radians(half)) for half in (30, 1))
RATE = math.log(NARROW / WIDE) / 4  # of the log of the focal length


def info(focal, time):
    return Intrinsics((1280, 720), (focal, 0, 640, 0, focal, 360, 0, 0, 1), stamp=stamp(time))


def seen(aside, time, *infos, **mount):
    """The angle to the right of a pixel that far from the centre, and its claimed noise."""
    image = ImagePoints(np.array([[640.0 + aside, 360.0]]), stamp(time))
    (ray,) = Camera(**ZOOM | mount).rays(image, *infos)
    return math.atan2(-ray.direction[1], ray.direction[0]), ray.noise


@pytest.mark.parametrize('focal', [WIDE, NARROW])
@pytest.mark.parametrize(('mount', 'pixels'), [({}, 1), ({'pixel_noise': 3}, 3)])
def test_the_noise_of_a_lens_at_rest_is_that_of_its_pixels(focal, mount, pixels):
    angle, noise = seen(300, 1.55, info(focal, 1.5), info(focal, 1.6), **mount)
    assert angle == pytest.approx(math.atan(300 / focal))
    assert noise == pytest.approx(math.hypot(1e-5, pixels / focal))


def test_a_moving_lens_is_interpolated_and_doubted_only_away_from_the_centre():
    infos = [info(5000 * math.exp(RATE * time), 1.5 + time) for time in (-0.1, 0.1)]
    angle, noise = seen(500, 1.5, *infos)
    assert angle == pytest.approx(math.atan(500 / 5000))
    assert noise > 20 / 5000
    assert seen(0, 1.5, *infos)[1] == pytest.approx(1 / 5000, rel=0.01)


@given(seeds)
def test_the_claim_covers_a_lens_that_starts_and_stops_between_its_reports(seed):
    rng = np.random.default_rng(seed)
    start, seconds, period, rate = rng.uniform([0.6, 0.1, 0.05, -RATE], [1.4, 0.8, 0.4, RATE])

    def focal(time):
        return 6000 * math.exp(rate * np.clip(time - start, 0, seconds))

    infos = [info(focal(time), time) for time in np.arange(0.1, 1.9, period)]
    angle, noise = seen(500, time := rng.uniform(0.6, 1.9), *infos)
    is_covered = time < 1.9 - period or infos[-1].matrix == infos[-2].matrix
    assert abs(angle - math.atan(500 / focal(time))) < (2 if is_covered else 3) * noise


def test_a_driver_that_reports_its_goal_is_doubted_until_the_lens_can_be_there():
    infos = [info(WIDE * (1.5 if tenth > 5 else 1), tenth / 10) for tenth in range(1, 20)]
    assert seen(500, 0.75, *infos)[1] > 0.1
    assert seen(500, 1.75, *infos)[1] == pytest.approx(1 / (1.5 * WIDE), rel=0.01)


@pytest.mark.parametrize(
    ('infos', 'words'),
    [
        ([], 'for a zoom must come on its topic'),
        ([info(WIDE, 1.3), info(NARROW, 1.4), info(NARROW, 1.6)], 'leaps faster than zoom_seconds'),
        ([info(WIDE, -0.7), info(WIDE, -0.6), info(WIDE, -0.5)], 'too old'),
    ],
)
def test_a_frame_whose_lens_is_not_known_is_left_out_with_the_cause(infos, words):
    camera = Camera(**ZOOM)
    assert not camera.rays(ImagePoints(np.array([[700.0, 360.0]]), stamp(1.5)), *infos)
    assert words in camera.complaint


def test_a_video_s_delay_counts_for_the_lens_although_one_stamp_was_that_of_a_report():
    camera, times = Camera(**ZOOM, time_offset=-0.3), np.arange(20) / 10
    infos = [info(3000 * math.exp(time / 2), time) for time in times]
    for time in (1.0, 1.13, 1.26, 1.39):
        (ray,) = camera.rays(ImagePoints(np.array([[940.0, 360.0]]), stamp(time)), *infos)
    assert -ray.direction[1] / ray.direction[0] == pytest.approx(0.1 / math.exp(1.09 / 2))


def test_the_uncalibrated_camera_info_of_a_video_driver_is_passed_over():
    infos = info(NARROW, 1.4), info(0.0, 1.5), info(NARROW, 1.6)
    assert seen(300, 1.5, *infos)[0] == pytest.approx(math.atan(300 / NARROW))
