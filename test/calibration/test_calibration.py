"""Heads that turn and cameras that move, where a wrong stamp also reads the wrong pose."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from foa_ros.calibration import bundle_adjustment
from foa_ros.calibration.calibrate import calibrate
from foa_ros.cli.calibration_report import notes
from foa_ros.fleet.errors import LAG, TURN
from foa_ros.model.observations import (
    Bearing,
    ImagePoints,
    Intrinsics,
    JointPositions,
    Poses,
    TimedInput,
)
from foa_ros.model.site import Mount, Site
from support.filming import direction, film, mounted, ring, site_of, walkers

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


def test_one_shared_point_determines_nothing():
    found = calibrate(list(recorded(film(ring(), walkers(1), 0.25, errors=1.0))), site_of(ring()))
    assert not found.is_found.any()
    assert not found.corrections.any()


def test_the_sparse_solver_of_large_fleets_finds_the_same(monkeypatch):
    inputs = list(recorded(film(ring(), walkers(), 5, errors=np.eye(4, 3))))
    dense = calibrate(inputs, site_of(ring()))
    monkeypatch.setattr(bundle_adjustment, '_MAX_DENSE', 0)
    assert dense.is_found[:, :3].all()
    assert calibrate(inputs, site_of(ring())).corrections == pytest.approx(
        dense.corrections, abs=1e-4
    )


def test_two_cameras_claim_no_angle_and_invent_no_time_offset():
    cameras, errors = [part[:2] for part in ring()], np.array([[1, -0.7, 0.5], [-1.2, 0.4, -1]])
    found = calibrate(list(recorded(film(cameras, walkers(), 20, errors=errors))), site_of(cameras))
    assert not (found.is_found & ~found.is_relative)[:, :3].any()
    assert not found.corrections[:, LAG].any()
    assert (found.after < found.before / 3).all()
