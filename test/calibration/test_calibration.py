"""Heads that turn, cameras that move or stand elsewhere, and the doubt that remains."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from foa_ros.calibration.calibrate import calibrate
from foa_ros.cli.calibration_report import notes
from foa_ros.fleet.errors import DRIFT, FOCAL, LAG, SHIFT, TURN
from foa_ros.model.observations import (
    Bearing,
    Detections,
    ImagePoints,
    Intrinsics,
    JointPositions,
    Poses,
    TimedInput,
)
from foa_ros.model.site import Mount, Site
from support.filming import direction, film, line, mounted, ring, site_of, walkers

LENS = Intrinsics((2000, 2000), (1e3, 0, 1e3, 0, 1e3, 1e3, 0, 0, 1), 'plumb_bob', (0.0,) * 5)


def test_turning_heads_show_even_a_time_offset_that_all_cameras_share():
    rng, cameras, paths = np.random.default_rng(0), ring(3), walkers(2)
    errors, late = rng.normal(0, 0.7, (3, 3)), np.array([0.06, 0.06, 0.1])
    turns, inputs = mounted(cameras[1], errors), []

    def joints(time, camera):
        return 0.25 * np.sin(time + camera), 0.1 * np.cos(1.3 * time)

    for step in range(20, 340):
        time, stamp = step / 20, step * 50_000_000
        for camera, position in enumerate(cameras[0]):
            state = JointPositions(('pan', 'tilt'), joints(time, camera), stamp)
            inputs.append(TimedInput(time, state, f'c{camera}'))
            if step % 5 == 0:
                pan, tilt = joints(taken := time + late[camera], camera)
                head = turns[camera] * Rotation.from_euler('ZY', [pan, -tilt])
                local = head.inv().apply(paths(taken) - position)
                pixels = 1e3 - 1e3 * local[:, 1:] / local[:, :1] + rng.normal(size=(2, 2))
                for content in (LENS, ImagePoints(pixels, stamp)):
                    inputs.append(TimedInput(time + 0.2, content, f'c{camera}'))
    found = calibrate(inputs, site_of(cameras))
    assert found.corrections[:, LAG] == pytest.approx(late, abs=0.004)
    assert np.degrees(found.corrections[:, :3]) == pytest.approx(errors, abs=0.15)
    assert found.is_found[:, TURN].all()
    assert found.is_found.sum() == 12
    assert not found.is_relative.any()


def recorded(rows):
    for time, camera, pan, tilt, target in rows:
        stamp = round((time + 1) * 1e9)
        yield TimedInput(time + 1.2, Bearing(camera, target, direction(pan, tilt), stamp))


def test_a_camera_that_reports_its_pose_is_told_its_error_and_keeps_its_entry():
    cameras, paths, error = ring(3), walkers(), [0.8, -0.5, 0.3]
    inputs = list(recorded(film(cameras, paths, 10)))

    def pose(time):
        return np.array([2 * time - 10, -35, 3]), mounted([60 + 6 * time])

    for step in range(110):
        position, turn = pose(time := step / 10)
        stamp = round((time + 1) * 1e9)
        inputs.append(
            TimedInput(time + 1, Poses(position[None], turn.as_quat(), 'map', stamp), 'van')
        )
        position, turn = pose(time + 0.05)
        ways = (turn * mounted([0], error))[0].inv().apply(paths(time + 0.05) - position)
        for target, way in enumerate(ways.tolist() if step < 100 else []):
            inputs.append(TimedInput(time + 1.2, Bearing('van', f't{target}', way, stamp)))
    site = Site((*site_of(cameras).mounts, Mount('van')))
    found = calibrate(inputs, site)
    assert np.degrees(found.corrections[3, :3]) == pytest.approx(error, abs=0.1)
    van = found.applied_to(site).mounts[3]
    assert van.orientation == Mount.orientation
    assert van.time_offset == pytest.approx(0.05, abs=0.01)
    assert any('Not written: the angles of van' in note for note in notes(found))


@pytest.mark.parametrize('is_cue_exact', [False, True])
def test_one_shared_point_determines_nothing(is_cue_exact):
    inputs = list(recorded(film(ring(), walkers(1), 0.25, errors=1.0)))
    found = calibrate(inputs, site_of(ring()), is_cue_exact=is_cue_exact)
    assert found.applied_to(site_of(ring())).mounts == site_of(ring()).mounts
    assert not found.is_found.any()
    assert not found.corrections.any()


def test_two_cameras_claim_no_angle_and_invent_no_time_offset():
    cameras, errors = [part[:2] for part in ring()], np.array([[1, -0.7, 0.5], [-1.2, 0.4, -1]])
    found = calibrate(list(recorded(film(cameras, walkers(), 20, errors=errors))), site_of(cameras))
    assert not (found.is_found & ~found.is_relative)[:, :3].any()
    assert not found.corrections[:, LAG].any()
    assert (found.after < found.before / 3).all()


def stating(cameras, **keys):
    """Each key has a value for each camera."""
    mounts = enumerate(site_of(cameras).mounts)
    return Site([replace(m, **{key: own[k] for key, own in keys.items()}) for k, m in mounts])


def turns_left(site, cameras, errors):
    turns = Rotation.from_quat([mount.orientation for mount in site.mounts])
    return (turns.inv() * mounted(cameras[1], errors)).as_rotvec()


@pytest.mark.parametrize('cameras', [ring(), line()], ids=['ring', 'line'])
def test_the_doubt_that_remains_covers_the_errors_even_where_cameras_share_them(cameras):
    squares = []
    for seed in range(5):
        errors = np.random.default_rng(seed).normal(0, 1.5, (4, 3))
        rows = film(cameras, walkers(3, seed), 8, errors=errors, seed=seed)
        found = calibrate(list(recorded(rows)), site_of(cameras))
        assert not found.corrections[:, [LAG, DRIFT, FOCAL]].any()
        site = found.applied_to(site_of(cameras))
        doubts = np.array([[mount.mount_error] for mount in site.mounts])
        squares.append(((turns_left(site, cameras, errors) / doubts) ** 2).sum())
    # Of twelve numbers, the one that is least known counts fully, and none for more.
    assert 0.3 < np.mean(squares) < 12


def test_a_position_is_found_only_where_it_is_doubted():
    cameras, shifts = ring(), np.outer([1, 0, 0, 0], [0.8, -0.6, 0.4])
    inputs = list(recorded(film((cameras[0] + shifts, cameras[1]), walkers(), 10, errors=0.5)))
    site = stating(cameras, position_error=[1, 0, 0, 0])
    found = calibrate(inputs, site)
    assert found.is_found[:, SHIFT].tolist() == (shifts != 0).tolist()
    new = found.applied_to(site).mounts
    off = np.abs([mount.position for mount in new] - cameras[0] - shifts)
    assert off.max() < 3 * new[0].position_error < 0.3
    assert not off[1:].any()


@pytest.mark.parametrize('doubt', [0.0, 2e-4])
def test_one_mount_that_is_stated_to_be_right_settles_a_line(doubt):
    errors = np.outer([0, 1, 1, 1], [0.5, 1.0, -0.4])
    site = stating(line(), mount_error=[doubt, None, None, None])
    found = calibrate(list(recorded(film(line(), walkers(4), 15, errors=errors))), site)
    assert np.degrees(np.abs(turns_left(found.applied_to(site), line(), errors))).max() < 0.15
    assert not found.is_relative[:, TURN].any()
    assert not [note for note in notes(found) if 'Not determined' in note]


def test_a_mount_that_was_knocked_since_its_calibration_is_found_again():
    errors, site = np.outer([0, 1, 0, 0], [1.5, -1, 0.5]), stating(ring(), mount_error=[4e-4] * 4)
    rows = [(*row[:4], '') for row in film(ring(), walkers(), 10, errors=errors)]
    new = calibrate(list(recorded(rows)), site).applied_to(site)
    assert np.degrees(np.abs(turns_left(new, ring(), errors))).max() < 0.1


def test_a_biased_cue_bends_no_mount_unless_it_is_a_reference():
    rng, paths, bias = np.random.default_rng(0), walkers(), [0.0, 0.0, 1.0]
    inputs = list(recorded(film(line(), paths, 15)))
    for time in np.arange(30) / 2:
        points = paths(time) + bias + rng.normal(0, 0.1, (3, 3))
        cue = Detections(points, frame='map', stamp=round((time + 1) * 1e9))
        inputs.append(TimedInput(time + 1.2, cue, topic='radar'))
    found = calibrate(inputs, site_of(line()))
    assert found.cue_bias == pytest.approx(bias, abs=0.25)
    assert np.degrees(np.abs(found.corrections[:, TURN])).max() < 0.2
    assert any('The cue is off by' in note for note in notes(found))
    bent = calibrate(inputs, site_of(line()), is_cue_exact=True)
    assert np.degrees(bent.corrections[:, 1]).max() < -0.5


def test_noise_is_not_taken_for_a_longer_lens_where_pixels_barely_spread():
    rng, cameras, paths, inputs = np.random.default_rng(0), ring(4, radius=1500), walkers(8), []
    turns, names = mounted(cameras[1]), [f't{number}' for number in range(8)]
    for step in range(5, 305):
        for k, position in enumerate(cameras[0]):
            local = turns[k].inv().apply(paths(step / 5) - position)
            pixels = 1e3 - 1e3 * local[:, 1:] / local[:, :1] + rng.normal(size=(8, 2))
            image = ImagePoints(pixels, step * 200_000_000, lens=LENS, labels=names)
            inputs.append(TimedInput(step / 5, image, f'c{k}'))
    found = calibrate(inputs, site_of(cameras))
    assert found.is_trusted.all()
    assert not found.corrections[:, FOCAL].any()
