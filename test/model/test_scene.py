import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foa_ros import Cameras, Scene, Targets
from foa_ros.model import sight
from support import brute_force as oracle
from support.scenes import limited_scene, seeds

TWO = [[0, 0], [1, 0]]


@pytest.mark.parametrize(
    ('make', 'message'),
    [
        (lambda: Cameras([[0, 0], [math.nan, 0]], ids=['a', 'b']), "camera 'b': position"),
        (lambda: Targets([[math.inf, 0]]), "target 'target_0': position"),
        (lambda: Cameras([1, 2]), r'shape \(n, 2\) or \(n, 3\)'),
        (lambda: Cameras([[0, 0], [1]]), 'regular shape'),
        (lambda: Cameras(TWO, ids=['a', 'a']), "'a' is repeated"),
        (lambda: Cameras(TWO, max_range=[1, 2, 3]), 'max_range must have shape'),
        (lambda: Cameras(TWO, min_range=5, max_range=1), 'at least min_range'),
        (lambda: Cameras(TWO, orientations=[0, 0, 0, 0]), 'non-zero quaternion'),
        (lambda: Cameras(TWO, pan_limits=(-170, 170)), 'must be radians'),
        (lambda: Cameras(TWO, bearing_noise=0), 'bearing_noise'),
        (lambda: Targets(TWO, priorities=[1, -1]), "target 'target_1': priorities"),
        (lambda: Targets(TWO, priorities=[1e13, 1]), "'target_1': priorities .* of their sum"),
        (lambda: Cameras(TWO, pan_limits=(math.pi, -math.pi)), 'a full turn is'),
        (lambda: Scene(TWO, TWO, min_baseline=10**400), 'min_baseline'),
        (lambda: Scene(TWO, TWO, min_angle=10), 'min_angle'),
        (lambda: Scene(TWO, TWO, walls=[[0, 0], [1, 1]]), 'walls must be'),
        (lambda: Scene(TWO, TWO, visible=[[True]]), 'visible must have shape'),
        (lambda: Scene(TWO, TWO, penalties=[[0, 0], [-1, 0]]), r'penalties\[1, 0\]'),
        (lambda: Scene(TWO, TWO, penalties=[[0, math.nan], [0, 0]]), r'penalties\[0, 1\]'),
        (lambda: Scene(TWO, TWO, penalties=[[0, 0], [0, math.inf]]), 'must be finite'),
        (lambda: Scene(TWO, TWO, penalties=[0, 0]), 'penalties must have shape'),
        (lambda: Scene(TWO, TWO, obstacles=[TWO]), r'obstacles\[0\] must be an Obstacle'),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_scene_does_not_change_with_the_caller_s_array():
    positions = np.array(TWO, dtype=float)
    scene = Scene(positions, positions)
    positions[0] = 9
    assert scene.camera_points[0].tolist() == [0, 0, 0]


def test_a_pan_range_may_cross_the_back():
    scene = Scene(Cameras([[0, 0]], pan_limits=(3, -3)), [[-9, 1], [-9, -1], [9, 0], [0, 9]])
    assert sight.Sight(scene).counts.tolist() == [1, 1, 0, 0]


@pytest.mark.parametrize(
    ('tilt_limits', 'seen'),
    [
        ((0, math.pi), [1, 1, 0, 0]),
        ((-math.pi, 0), [0, 0, 1, 1]),
        ((0, 2), [1, 0, 0, 0]),
        ((2, math.pi), [0, 1, 0, 0]),
        ((-math.pi / 2, math.pi / 2), [1, 0, 1, 0]),
        (None, [1, 0, 1, 0]),
    ],
)
def test_a_head_that_tilts_past_the_vertical_looks_behind_itself(tilt_limits, seen):
    head = Cameras([[0, 0, 0]], pan_limits=(-math.pi / 2, math.pi / 2), tilt_limits=tilt_limits)
    above_and_below = [[9, 1, 5], [-9, 1, 5], [9, 1, -5], [-9, 1, -5]]
    assert sight.Sight(Scene(head, above_and_below)).counts.tolist() == seen


def test_a_camera_on_a_wall_sees_past_it_and_nothing_leaks_through_a_corner():
    corner = [[[0, 2], [1, 1]], [[1, 1], [2, 0]]]
    assert sight.Sight(Scene([[0, 0], [1, 1]], [[3, 3]], walls=corner)).cameras_of(0).tolist() == [
        1
    ]


@given(st.sampled_from(['hills', 'scattered']), seeds, st.sampled_from([0, 10**6]))
def test_dense_and_sparse_sight_agree_with_the_plain_rules(layout, seed, mask_limit):
    scene = limited_scene(layout, seed, 6, 9)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sight, '_MAX_MASK', mask_limit)
        seen = sight.Sight(scene)
    expected = [[oracle.sees(scene, t, c) for c in range(9)] for t in range(6)]
    assert seen.sees(np.arange(6)[:, None], np.arange(9)).tolist() == expected
    assert seen.cameras_of(0).tolist() == np.flatnonzero(expected[0]).tolist()
