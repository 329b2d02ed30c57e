"""A new site or new parameters while the loop runs."""

import math
from dataclasses import replace

import numpy as np
import pytest

from foa_ros import Joints, Mount, Site
from support.driving import LENS, Run, angles_to, pixels_of, posed
from support.masts import EPOCH, SITE, cued, described

HERE = np.array([20.0, 30.0, 0.0])


def changed(site, camera, **keys):
    mounts = [replace(mount, **keys) if mount.id == camera else mount for mount in site.mounts]
    return replace(site, mounts=mounts)


@pytest.mark.parametrize('site', [SITE, described()], ids=['plain', 'described'])
@pytest.mark.parametrize('tracker', [False, True])
@pytest.mark.parametrize('change', ['dropped', 'unassignable'])
def test_a_camera_that_the_site_takes_away_gets_no_more_commands(site, tracker, change):
    def drive(times):
        for time in times:
            yield run.at(time, cued([HERE + [2 * time, 0, 0]], time, ['t'])).step

    run = Run(site, tracker, look_around=True)
    gone = list(drive(np.arange(10) / 10))[-1].assignments['t'][0]
    others = replace(site, mounts=[mount for mount in site.mounts if mount.id != gone])
    run.loop.configure(others if change == 'dropped' else changed(site, gone, assignable=False))
    for step in drive(np.arange(10, 25) / 10):
        assert gone not in {*step.commands, *step.assignments['t']}
    run.loop.configure(site)
    assert any(gone in step.commands for step in drive(np.arange(25, 30) / 10))


def test_a_head_that_is_wired_anew_is_commanded_anew():
    run = Run().feed(cued([HERE], 0, ['t']))
    camera = run.pairs['t'][0]
    run.loop.configure(changed(SITE, camera, joints=Joints(signs=(-1, 1), offsets=(0.5, 0))))
    commands = run.at(0.1).step.commands
    assert list(commands) == [camera]
    assert commands[camera].pan == pytest.approx(0.5 - angles_to(camera, HERE)[0])


def test_a_calibrated_site_loses_no_joints_poses_images_or_tracks():
    """Images come 0.4 s late, from heads that turn, one of them on a robot that drives."""

    def place(camera, time):
        return (60.0, time, 5.0) if camera == 'b' else (0.0, 0.0, 5.0)

    def angles(camera, time):
        return np.add(angles_to(place(camera, time), HERE), (0.1 * math.sin(time), 0))

    site = Site([SITE.mounts[0], Mount('b')])
    run, fixes = Run(site, tracker=True), {}
    for frame in range(150):
        time = frame / 50
        if frame == 103:
            run.loop.configure(changed(site, 'a', position=(0, 0, 5.001)))
        run.loop.add_pose(EPOCH + time, 'b', place('b', time), (0, 0, 0, 1))
        for camera in 'ab':
            run.loop.add_joints(EPOCH + time, camera, *angles(camera, time))
            if frame % 5 == 0 and (taken := time - 0.4) > 0:
                pixels = pixels_of(place(camera, taken), angles(camera, taken), HERE)
                run.loop.add_image(EPOCH + taken, camera, pixels, LENS)
        for group in run.at(time).step.fixes:
            fixes[frame] = group
    assert set(range(60, 150, 5)) <= fixes.keys()
    assert {tuple(group.ids) for group in fixes.values()} == {('target_0',)}
    assert max(math.dist(group.positions[0], HERE) for group in fixes.values()) < 0.005
    assert run.loop.faults.counts() == {}


def test_new_camera_ids_keep_the_cameras_that_remain_and_shut_out_the_others():
    reports = [posed([[9.0 * x, 0]], 0, name, True) for x, name in enumerate('abc')]
    run = Run(Site(), camera_ids=['a', 'b', 'c']).feed(*reports)
    run.loop.configure(camera_ids=['a', 'b'])
    assert run.at(0.1, reports[2]).decision.result.camera_ids == ('a', 'b')


def test_a_wrong_parameter_changes_nothing():
    run = Run(max_range=1000).feed(cued([HERE], 0, ['t']))
    with pytest.raises(ValueError, match='stickiness'):
        run.loop.configure(Site(), max_range=1, stickiness=7)
    run.loop.configure(algorithm='nearest')
    assert (run.at(0.1).decision.result.algorithm, list(run.pairs)) == ('nearest', ['t'])
