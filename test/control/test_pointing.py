import math

import numpy as np
import pytest
from hypothesis import given
from scipy.spatial.transform import Rotation

from foa_ros import solve
from foa_ros.control.heads.head import Head
from foa_ros.model.aims import aims_of
from foa_ros.model.site import Mount
from support.scenes import limited_scene, seeds


def pans(mount, degrees, dead_band=0.0):
    head, commands = Head(mount), []
    for angle in np.radians(degrees):
        head.follow('t', [math.cos(angle), math.sin(angle), 0.0], 0.0, dead_band)
        commands.append(math.degrees(head.outgoing().pan))
    return pytest.approx(commands)


@pytest.mark.parametrize(
    ('limits', 'expected'),
    [
        (None, [170, 190, 260]),
        ((-180, 180), [170, -170, -100]),
        ((-200, 200), [170, 190, -100]),
        ((90, -90), [170, 190, 260]),
        ((-90, 90), [90, -90, -90]),
    ],
)
def test_the_pan_takes_the_short_way_where_the_limits_allow(limits, expected):
    mount = Mount('a', pan_limits=limits and tuple(np.radians(limits)))
    assert pans(mount, [170, -170, -100]) == expected


def test_a_move_within_the_dead_band_is_not_commanded_but_adds_up():
    assert pans(Mount('a'), [10, 10.4, 10.8, 11.2], math.radians(1)) == [10, 10, 10, 11.2]


def test_the_pan_stays_where_any_pan_would_do():
    head = Head(Mount('a'))
    head.follow('t', [0, 1, 0], 0.0, 0.0)
    for offset in ([1e-4, 0, -5], [-1e-4, 1e-4, -5], [0, 0, 0]):
        head.follow('t', offset, 0.0, 0.0)
        assert head.command == pytest.approx([math.pi / 2, -math.pi / 2], abs=1e-4)


@given(seeds)
def test_an_aim_turned_back_into_the_world_ends_at_the_target(seed):
    scene = limited_scene('hills', seed)
    result = solve(scene, algorithm='nearest')
    aims = aims_of(scene, result)
    ends = scene.camera_points + Rotation.from_quat(scene.cameras.orientations.copy()).apply(
        aims.offsets
    )
    for camera, name in enumerate(aims.targets):
        assert bool(name) == (camera in result.pairs)
        assert not name or ends[camera] == pytest.approx(
            scene.target_points[scene.targets.ids.index(name)]
        )
