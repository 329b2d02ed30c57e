"""Zoom lenses in the loop, in simulated time."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from foa_ros import Lens, Loop, Mount, Site, load_site
from foa_ros.control.finds import Finds
from foa_ros.control.heads.drive import Drive
from foa_ros.control.heads.scanning import Scan
from foa_ros.model.observations import Contacts, TimedInput
from scripts.rig import SITE, rig_trial
from support.driving import LENS, Run
from support.masts import EPOCH, cued, stamp

DEGREE = math.radians(1)
AIRFIELD = load_site(SITE.with_name('airfield_zoom_site.yaml'))
HEAD = {'zoom': (2 * DEGREE, 60 * DEGREE), 'max_speed': 100 * DEGREE}
PAIR = Site([Mount('a', (0, -200, 0), **HEAD), Mount('b', (200, 0, 0), **HEAD)])


def airfield(**changes):
    return rig_trial(AIRFIELD, scene='airfield', **changes)


def scored(trial, seconds):
    trial.scorecard.count_anew()
    return trial.figures(seconds)


def views_of(trial, seconds):
    """The commanded views of each camera, in turn."""
    views = {}
    for _, steps in trial.run(seconds):
        for camera, command in (item for step in steps for item in step.commands.items()):
            if [command.view] != (own := views.setdefault(camera, []))[-1:]:
                own.append(command.view)
    return views


def held_still(site=PAIR, error=0.01, seconds=6, **parameters):
    """An assigner without a tracker, on a target 200 m from each camera."""
    times = np.arange(10 * seconds) / 10
    return Run(site, **parameters).feed(
        *(cued([(0, 0, 0)], time, ['t'], errors=np.array([error])) for time in times)
    )


@pytest.mark.parametrize('size', [0.0, 0.3])
def test_drones_are_found_from_a_radar_that_is_20_m_off_and_the_lenses_do_not_hunt(size):
    trial = airfield(cue_noise=20.0, target_size=size)
    assert trial.figures(12)['false_share'] == 0
    trial.scorecard.count_anew()
    for views in views_of(trial, 12).values():
        ways = np.sign(np.diff(views))
        assert sum(a != b for a, b in pairwise(ways)) <= 3
    figures = trial.scorecard.figures()
    assert figures['located'] > 0.98
    assert 0.5 < figures['rms_error'] / figures['predicted_rms_error'] < 1.4
    assert not trial.named


def test_mounts_that_are_3_degrees_off_are_searched_and_learnt_with_true_claims():
    trial = airfield(cue_noise=20.0, mount_error=3 * DEGREE, mount_doubt=3 * DEGREE)
    assert trial.figures(40)['false_share'] < 0.01
    figures = scored(trial, 10)
    assert (figures['located'] > 0.95, figures['false_share']) == (True, 0)


def test_a_lens_widens_on_a_loss_and_finds_the_target_again():
    trial = airfield(targets=1, cameras=2, cue_noise=20.0, speed=5.0)
    before = {camera: views[-1] for camera, views in views_of(trial, 15).items()}
    trial.change(detection_probability=0.0)
    assert all(max(views) > 1.5 * before[c] for c, views in views_of(trial, 4).items())
    trial.change(detection_probability=0.9)
    trial.figures(8)
    assert scored(trial, 3)['located'] > 0.9


def test_a_lens_that_stays_wide_is_named_and_its_camera_relieved():
    trial = airfield(targets=1, cameras=4, target_size=0.3)
    (pair,) = next(
        steps[1] for _, steps in trial.run(3) if steps[1].assignments
    ).assignments.values()
    zoom = trial.simulation.zoom
    trial.simulation.zoom = lambda c, view, time: zoom(c, 2.0 if c == pair[0] else view, time)
    *_, (_, (_, step)) = trial.run(12)
    assert f'lenses whose camera_info does not follow their commands: {pair[0]}' in step.warnings
    assert pair[0] not in step.assignments['target_0']
    assert scored(trial, 3)['located'] > 0.9


def test_a_view_is_as_narrow_as_serves_the_detector_and_no_narrower():
    for size, pixels in ((2.0, 8), (2.0, 16), (4.0, 8)):
        view = held_still(target_size=size, target_pixels=pixels).commands['a'].view
        assert 2 * pixels < size / 200 * 640 / math.tan(view / 2) < 5 * pixels


def test_a_head_whose_view_holds_the_doubt_stays_on_its_target():
    assert np.ptp([pans['a'] for pans in held_still(target_size=2.0).pans if pans]) < 1e-6


def test_a_lens_that_gets_no_command_or_tells_no_focal_length_is_not_judged():
    run = held_still(camera_topics=False, target_size=0.3)
    assert not run.at(6, TimedInput(EPOCH + 6, LENS.intrinsics, 'a')).says('lenses')
    places = {'a': (0, -25), 'b': (25, 0), 'c': (0, 150), 'd': (150, 0)}
    site = Site(
        [Mount(c, at, field_of_view=math.tau if c in 'ab' else 0.1) for c, at in places.items()]
    )
    assert set(held_still(site, seconds=1, target_size=1.7).pairs['t']) == {'a', 'b'}


def test_a_size_is_learnt_from_several_rays_and_forgotten_with_its_target():
    finds = Finds()

    def size_after(time, *ages):
        rows = np.zeros((len(ages), 3)), np.array(ages), np.full(len(ages), 5.0)
        finds.see(Contacts(['a'] * len(ages), ['t'] * len(ages), *rows, '', stamp(time)), time)
        return finds.sizes(['t'], 0.3)[0]

    assert {size_after(k / 10, k / 10) for k in range(10)} == {0.3}
    assert [size_after(1 + k / 10, 0.0) for k in range(3)][-1] == 0.6
    assert size_after(2) == 0.3


def test_sparse_joint_states_of_a_head_that_darts_cost_precision_but_no_false_claims():
    trial = airfield(joint_rate=9.3, target_size=0.3)
    trial.figures(8)
    figures = scored(trial, 10)
    assert (figures['located'] > 0.95, figures['false_share'] < 0.02) == (True, True)


def test_a_view_holds_the_doubt_of_its_target_and_of_its_mount():
    def height(site=PAIR, error=0.01):
        return held_still(site, error, target_size=1.0).commands['a'].view * 720 / 1280

    crooked = replace(PAIR, mounts=[replace(m, mount_error=3 * DEGREE) for m in PAIR.mounts])
    assert height() < 8 * DEGREE
    assert 4 * 3 * DEGREE < height(crooked) < 8 * 3 * DEGREE
    assert height(error=60) > 1.5 * height()


def test_a_doubt_that_is_wider_than_the_view_is_searched():
    crooked = replace(PAIR, mounts=[replace(m, mount_error=3 * DEGREE) for m in PAIR.mounts])
    run = held_still(crooked, seconds=10, target_size=0.1)
    assert 0.1 / 200 * 640 / math.tan(run.commands['a'].view / 2) > 0.8 * 8
    assert np.ptp([pans['a'] for pans in run.pans if pans]) > 4 * DEGREE


def test_a_scan_finds_a_target_sooner_than_random_looks_into_its_doubt():
    rng, view, sigmas = np.random.default_rng(0), np.array([0.04, 0.02]), np.array([0.05, 0.03])
    targets, scan, aims = rng.normal(0, sigmas, (2000, 1, 2)), Scan(), []
    for time in range(60):
        scan.advance(np.diag(sigmas**2), view, Drive.of(Mount('a'), True), 0.3, time)
        aims.append(scan.offset(view))

    def missed(aims):
        """By a detector that overlooks three in ten."""
        return np.mean(0.3 ** (np.abs(targets - aims) <= view / 2).all(axis=2).sum(axis=1))

    for looks in (20, 60):
        by_chance = np.mean([missed(rng.normal(0, sigmas, (looks, 2))) for _ in range(10)])
        assert missed(aims[:looks]) < 0.9 * by_chance


@pytest.mark.parametrize(
    'worse',
    [
        {'pixel_noise': 40},
        {'zoom_seconds': 60},
        {'zoom': (50 * DEGREE, 60 * DEGREE)},
        {'zoom': None, 'field_of_view': 60 * DEGREE, 'camera_info': LENS},
    ],
    ids=['noisy', 'slow', 'short', 'fixed'],
)
def test_the_costs_know_each_lens(worse):
    def pair(own):
        head = HEAD | {'bearing_noise': 1e-4}
        mounts = [
            Mount('a', (0, -200, 0), **head | own),
            Mount('b', (200, 0, 0), **head),
            Mount('spare', (0, -230, 0), **head),
        ]
        return set(held_still(Site(mounts), seconds=1, target_size=0.3).pairs['t'])

    assert (pair({}), pair(worse)) == ({'a', 'b'}, {'spare', 'b'})


def test_a_program_zooms_its_own_cameras_onto_a_small_target():
    """Its heads and lenses are at their goals at once, and its detector needs ten pixels."""
    site = Site([replace(mount, zoom_seconds=0.0, max_speed=1e3) for mount in PAIR.mounts])
    loop, target = Loop(site), np.array([6.0, 9.0, 30.0])
    states = dict.fromkeys('ab', (0.0, 0.0, 60 * DEGREE))
    for tick in range(1, 100):
        if tick % 5 == 0:
            loop.add_detections(tick / 10, [(0, 0, 25)], ['t'], errors=15)
        for mount in site.mounts:
            (pan, tilt, view), (x, y, z) = states[mount.id], target - mount.position
            x, y = x * math.cos(pan) + y * math.sin(pan), y * math.cos(pan) - x * math.sin(pan)
            x, z = x * math.cos(tilt) + z * math.sin(tilt), z * math.cos(tilt) - x * math.sin(tilt)
            lens = Lens((1280, 720), 640 / math.tan(view / 2))
            u, v, size = np.array([-y, -z, 0.3]) * lens.focal / x
            is_found = bool(abs(u) < 600 and abs(v) < 330 and size > 10)
            loop.add_joints(tick / 10, mount.id, pan, tilt)
            loop.add_image(
                tick / 10, mount.id, [(639.5 + u, 359.5 + v, size, size)] * is_found, lens
            )
        step = loop.step(tick / 10)
        states |= {c: (own.pan, own.tilt, own.view) for c, own in step.commands.items()}
    assert step.tracks.ids == ['t']
    assert math.dist(step.tracks.positions[0], target) < step.tracks.errors[0] < 0.5
