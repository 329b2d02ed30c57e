"""Pixels from heads that turn, where a wrong stamp reads the joints at the wrong moment."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from foa_ros.model.observations import ImagePoints, Intrinsics, JointPositions, Recording
from foa_ros.tracking.calibration.calibrate import calibrate
from support.filming import mounted, ring, site_of, walkers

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
            inputs.append(Recording(time, state, f'c{camera}'))
            if step % 5 == 0:
                pan, tilt = joints(taken := time + late[camera], camera)
                head = turns[camera] * Rotation.from_euler('ZY', [pan, -tilt])
                local = head.inv().apply(paths(taken) - position)
                pixels = 1e3 - 1e3 * local[:, 1:] / local[:, :1] + rng.normal(size=(2, 2))
                for content in (LENS, ImagePoints(pixels, stamp)):
                    inputs.append(Recording(time + 0.2, content, f'c{camera}'))
    found = calibrate(inputs, site_of(cameras))
    assert found.corrections[:, 3] == pytest.approx(late, abs=0.004)
    assert np.degrees(found.corrections[:, :3]) == pytest.approx(errors, abs=0.15)
    assert found.is_found.all()
    assert not found.is_relative.any()
