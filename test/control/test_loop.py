"""`Loop` as a program uses it: only what `foa_ros` exports."""

import contextlib
import dataclasses
import itertools
import math
import pickle

import numpy as np
import pytest

from foa_ros import Cameras, Joints, Lens, Loop, Mount, Site, Tracker, load_site
from support.driving import LENS, angles_to, pixels_of
from support.masts import PLACES, SITE, described

HERE, LEVEL = np.array([20.0, 30.0, 1.0]), (0, 0, 0, 1)


def filmed(truth, frames, site=SITE, noise=0.0, **parameters):
    """Yields each step of heads that start out facing the target, and then obey at once."""
    loop, rng = Loop(site, **parameters), np.random.default_rng(0)
    heads = {camera: angles_to(camera, truth(0)) for camera in PLACES}
    for time in np.arange(frames) / 10:
        for camera, angles in heads.items():
            pixels = pixels_of(camera, angles, truth(time))
            loop.add_joints(time, camera, *angles)
            loop.add_image(time, camera, pixels + rng.normal(0, noise, pixels.shape), LENS)
        step = loop.step(time)
        heads |= {camera: (command.pan, command.tilt) for camera, command in step.commands.items()}
        yield step


def walking(time):
    return HERE + [3 * time, 0, 0]


def test_pixels_become_tracks_and_the_commands_follow_them():
    *_, step = filmed(walking, 30)
    assert step.tracks.positions.tolist() == [pytest.approx(walking(2.9), abs=0.02)]
    assert step.tracks.velocities[0] == pytest.approx([3, 0, 0], abs=0.05)
    assert [group.ids for group in step.fixes] == [step.tracks.ids] == [list(step.assignments)]
    assert set(step.commands) == set(step.assignments['target_0'])
    for camera, command in step.commands.items():
        wanted = pytest.approx(angles_to(camera, walking(2.9)), abs=1e-3)
        assert ((command.pan, command.tilt), command.view) == (wanted, None)
    assert step.warnings == []
    with pytest.raises(dataclasses.FrozenInstanceError):
        step.commands = {}
    with pytest.raises(ValueError, match='read-only'):
        step.decision.result.pairs[:] = 99
    assert step.decision.stamp == step.tracks.stamp == 2_900_000_000


def test_more_targets_than_max_targets_are_a_warning_and_the_heads_go_on():
    loop = Loop(SITE, max_targets=2)
    for time in np.arange(5) / 10:
        for camera, (row, name) in itertools.product('ab', enumerate('pqr')):
            loop.add_bearing(time, camera, HERE + [9 * row, 0, 0] - PLACES[camera], name)
        step = loop.step(time)
        assert len(step.assignments) == len(step.tracks.ids) == 2
        assert any('max_targets' in warning for warning in step.warnings)


def test_the_same_calls_give_the_same_steps():
    def told():
        for step in filmed(walking, 15, described(), noise=1.0):
            yield step.tracks.positions.tolist(), step.assignments, step.commands, step.warnings

    assert list(told()) == list(told())


def test_a_standing_target_does_not_lead_the_heads():
    site = described(latency=2.0, field_of_view=None)
    steps = list(filmed(lambda _: HERE, 50, site, noise=1.0, dead_band=0))[20:]
    assert np.median([np.linalg.norm(step.tracks.velocities) for step in steps]) > 1e-4
    for step in steps:
        assert step.tracks.moving.tolist() == [False]
        assert step.commands
        for camera, command in step.commands.items():
            wanted = angles_to(camera, step.tracks.positions[0])
            assert (command.pan, command.tilt) == pytest.approx(wanted, abs=1e-9)


def test_commands_are_the_new_ones_only_and_in_the_driver_s_terms():
    joints = Joints(('yaw', 'pitch'), signs=(-1, 1), offsets=(0.0, 0.25))
    loop = Loop(Site([Mount('a', (0, 0), joints=joints), Mount('b', (20, 0))]), tracker=False)
    loop.add_detections(0.0, [(10, 10)])
    command = loop.step(0.0).commands['a']
    assert (command.pan, command.tilt) == pytest.approx((-math.pi / 4, 0.25))
    loop.add_detections(0.1, [(10, 10)])
    assert loop.step(0.1).commands == {}


@pytest.mark.parametrize('kind', [Loop, Tracker])
def test_a_robot_s_boxes_are_placed_by_its_pose_and_its_joints(kind):
    follower = kind(Site([SITE.mounts[0], Mount('rover', joints=Joints(signs=(-1, -1)))]))
    turned = (0, 0, math.sin(0.5), math.cos(0.5))
    for time in np.arange(12) / 10:
        at = (40.0 + time, 5.0, 1.0)
        follower.add_pose(time, 'rover', at, turned, np.eye(6) * 1e-6)
        follower.add_joints(time, 'rover', -1.2, 0.1)
        follower.add_joints(time, 'a', 1.0, 0.0)
        for camera, place, angles in (('a', 'a', (1.0, 0.0)), ('rover', at, (2.2, -0.1))):
            follower.add_image(time, camera, [[*pixels_of(place, angles, HERE)[0], 9, 30]], LENS)
        fixes = follower.step(time).fixes if kind is Loop else follower.update()
    assert fixes[0].positions.tolist() == [pytest.approx(HERE, abs=1e-3)]


def test_an_image_without_rows_is_no_fault_and_what_is_left_out_is_a_warning_for_a_while():
    loop = Loop(SITE)
    loop.add_joints(0.0, 'a', 0.0, 0.0)
    loop.add_image(0.0, 'a', [], LENS)
    assert loop.step(0.0).warnings == []
    loop.add_bearing(0.1, 'a', (math.nan, 0, 0))
    (warning,) = loop.step(0.1).warnings
    assert "'a'" in warning
    assert [loop.step(time).warnings for time in (0.3, 0.7)] == [[warning], []]


def test_an_unset_parameter_keeps_the_default_of_each_node():
    """Rays 0.015 rad apart are enough for the tracker's `min_angle`, and not for the assigner's."""

    def step(**parameters):
        loop = Loop(Cameras([(0, 0), (1.5, 0)], ids=['a', 'b']), **parameters)
        loop.add_bearing(0.0, 'a', (0, 100, 0), 't')
        loop.add_bearing(0.0, 'b', (-1.5, 100, 0), 't')
        step = loop.step(0.0)
        return len(step.fixes), len(step.assignments)

    assert [step(), step(min_angle=0.001), step(min_angle=0.1)] == [(1, 0), (1, 1), (0, 0)]


def test_a_site_built_in_code_is_that_of_its_file(tmp_path):
    (path := tmp_path / 'site.yaml').write_text(
        'cameras: [{id: a, position: [1, 2, 3], pan_sign: -1, max_speed_deg: 90}, {id: rover}]'
    )
    own = Mount('a', [1, 2, 3], joints=Joints(signs=[-1, 1]), max_speed=math.pi / 2)
    assert Site([own, Mount('rover')]).mounts == load_site(path).mounts


def test_a_query_changes_nothing():
    tracker = Tracker(SITE)
    tracker.faults._lock = contextlib.nullcontext()  # a lock cannot be pickled
    for time in np.arange(5) / 10:
        tracker.add_detections(time, [(50, 50, 0)])
        for camera in 'ab':
            tracker.add_bearing(time, camera, HERE - PLACES[camera], 't')
        tracker.update()
    before = pickle.dumps(tracker)
    for time in (None, -1e6, 1e6):
        assert sorted(tracker.tracks(time).ids) == ['t', 'target_0']
        tracker.sightings(), tracker.figures(), tracker.warnings(), tracker.matches()
    assert pickle.dumps(tracker) == before


def robots():
    return Loop(Site([*SITE.mounts, Mount('rover')]))


@pytest.mark.parametrize(
    ('call', 'words'),
    [
        (lambda: Loop('yard.yaml'), 'load_site'),
        (lambda: Loop(SITE, target_timout=3), "did you mean 'target_timeout'"),
        (lambda: Loop(SITE, target_timeout='3'), 'target_timeout must be'),
        (lambda: Loop(SITE, tracker='no'), 'tracker must be'),
        (lambda: robots().step(math.nan), 'time'),
        (lambda: robots().step(1.7e18), r'time \(seconds\)'),
        (lambda: robots().add_joints(0, 'rovr', 0, 0), "did you mean 'rover'"),
        (lambda: robots().add_bearing(0, 'rovr', (1, 0, 0)), "did you mean 'rover'"),
        (lambda: Loop(SITE, faults='many'), 'faults must be'),
        (lambda: Tracker(SITE).tracks('now'), 'time'),
        (lambda: robots().add_joints(0, 'a', None, 0), 'pan'),
        (lambda: robots().add_joints(0, 'a', 0, math.inf), 'tilt'),
        (lambda: robots().add_image(0, 'a', [1, 2], LENS), r'shape \(n, 2\) or \(n, 4\)'),
        (lambda: robots().add_image(0, 'a', [['u', 'v']], LENS), 'pixels'),
        (lambda: robots().add_image(0, 'a', [[1, 2, -3, 4]], LENS), 'negative'),
        (lambda: robots().add_image(0, 'a', [[1, 2]], 1100), 'lens must be'),
        (lambda: robots().add_pose(0, 'a', (0, 0), LEVEL), 'has a position in the site'),
        (lambda: robots().add_pose(0, 'rover', (0, math.nan), LEVEL), 'position'),
        (lambda: robots().add_pose(0, 'rover', (0, 0), (0, 0, 1)), 'orientation'),
        (lambda: robots().add_pose(0, 'rover', (0, 0), (0, 0, 0, 0)), 'orientation'),
        (lambda: robots().add_pose(0, 'rover', (0, 0), LEVEL, np.eye(3)), '6 by 6'),
        (lambda: robots().add_detections(0, [(0, 0)], ['p', 'q']), '2 ids for 1 positions'),
        (lambda: Loop(SITE, tracker=False).add_bearing(0, 'a', (1, 0, 0)), 'need the tracker'),
        (lambda: Lens((1280,), 1100), 'size'),
        (lambda: Lens((1280, 720), 0), 'focal'),
        (lambda: Lens((1280, 720), 1100, (math.nan, 0)), 'centre'),
        (lambda: Lens((1280, 720), 1100, distortion=[0.1] * 6), 'up to 5'),
        (lambda: Lens((1280, 720), 1100, model='fisheye'), 'equidistant'),
        (lambda: Site([Mount('a'), Mount('a')]), "'a'"),
        (lambda: Site([('a', (0, 0))]), 'Mount'),
        (lambda: Mount('a', (0,)), "camera 'a': .*position"),
        (lambda: Mount('a', pan_limits=(-170, 170)), 'radians'),
        (lambda: Mount('a', (0, 0), frame='mast'), 'not both'),
        (lambda: Joints(signs=(1, 0)), '1 or -1'),
    ],
)
def test_a_bad_argument_is_a_value_error_that_names_the_cause(call, words):
    with pytest.raises(ValueError, match=words):
        call()
