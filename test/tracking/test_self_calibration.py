"""Cameras that are off, against a truth that the tracker never sees."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from foa_ros import Tracker
from support.crooked import Crooked
from support.filming import line, ring, walkers
from support.scenes import seeds

DEGREE = math.radians(1)
ANGLES = 'yaw_deg', 'pitch_deg', 'roll_deg'


def crooked(cameras, seed=0, targets=2, output='labelled', doubt=DEGREE, **more):
    run = Crooked(
        cameras, walkers(targets, seed, height=3), seed, output, mount_doubt=doubt, **more
    )
    run.errors = run.rng.normal(0, 1, run.errors.shape)
    return run


@pytest.mark.parametrize('output', ['labelled', 'unlabelled', 'pixels'])
@pytest.mark.parametrize('doubt', [DEGREE, 0.0])
def test_crooked_mounts_are_learnt_whether_the_site_says_so_or_not(output, doubt):
    run = crooked(ring(4), 1, output=output, doubt=doubt).film(15)
    assert run.named == dict.fromkeys(['c0', 'c1', 'c2', 'c3'], 'calibrating')
    assert run.false_share < (0.02 if doubt else 0.2)
    run.start_scoring().film(10)
    assert (run.located, run.named) == (1, {})
    assert 0.5 < run.ratio < 1.4
    values, sigmas = run.learnt(*ANGLES)
    assert (np.abs(values - run.errors) < 4 * sigmas).all()
    assert sigmas[:, 0].max() < 0.1


def test_every_kind_of_error_is_learnt_within_its_stated_sigma():
    stated = {'mount_error': DEGREE, 'position_error': 0.2}
    run = Crooked(ring(5, radius=30), walkers(3, speed=6, height=5), 2, 'pixels', stated)
    run.errors, run.shifts = run.rng.normal(0, 1, (5, 3)), run.rng.normal(0, 0.2, (5, 3))
    run.lags[1], run.scales[2] = 0.03, 1.025
    run.film(30)
    values, sigmas = run.learnt(*ANGLES, 'x', 'y', 'z', 'time_offset', 'focal_scale')
    truth = np.column_stack([run.errors, run.shifts, run.lags, run.scales])
    assert (np.abs(values - truth) < 3.5 * sigmas).all()
    assert values[1, 6] - np.median(values[:, 6]) == pytest.approx(0.03, abs=0.004)
    assert values[2, 7] == pytest.approx(1.025, abs=0.008)
    assert run.false_share < 0.01


def test_a_clock_that_drifts_is_followed_and_the_others_keep_the_time():
    run = crooked(ring(4))
    for _ in range(100):
        run.lags[3] += 1e-3
        run.film(1, rate=4)
    values, _ = run.learnt('time_offset', 'clock_drift_ppm')
    assert values[:, 0] == pytest.approx(run.lags, abs=0.008)
    assert values[:, 1] == pytest.approx([0, 0, 0, 1000], abs=200)


def test_the_normalised_error_is_about_one_over_many_layouts_and_faults():
    ratios = []

    @settings(max_examples=20)
    @given(seeds)
    def film(seed):
        rng = np.random.default_rng(seed)
        count, size = rng.integers(2, 6), rng.uniform(0.2, 2)
        places, yaws = line(count) if rng.random() < 0.3 else ring(5, radius=rng.uniform(40, 90))
        cameras = places[:count] + rng.normal(0, 1, (count, 3)), yaws[:count]
        stated = {'mount_error': size * DEGREE, 'position_error': rng.choice([0, 0.3])}
        paths = walkers(1, seed, rng.choice([0, 1.5, 6]), height=3)
        run = Crooked(cameras, paths, seed, rng.choice(['labelled', 'pixels']), stated)
        run.errors = rng.normal(0, size, (count, 3))
        run.shifts = rng.normal(0, stated['position_error'], (count, 3))
        run.lags, run.scales = rng.normal(0, 0.01, count), rng.normal(1, 0.01, count)
        ratios.append([run.film(2, rate=5).ratio, run.start_scoring().film(10, rate=5).ratio])

    film()
    assert np.max(ratios) < 3
    assert np.sqrt(np.mean(np.square(ratios), axis=0)) == pytest.approx([1, 1], abs=0.35)


@pytest.mark.parametrize('output', ['labelled', 'pixels'])
def test_a_line_that_is_turned_about_itself_cannot_tell_and_claims_as_much(output):
    run = crooked(line(4), targets=1, output=output)
    run.errors[:] = 0, 0.5, 0
    run.film(30, rate=5).start_scoring().film(10, rate=5)
    assert np.median(run.offs) > 0.4
    assert 0.3 < run.ratio < 1.4
    assert next(run.learnt('focal_scale')) == pytest.approx(1, abs=0.015)


def test_a_pair_that_has_learnt_tells_new_targets_apart_despite_its_doubt():
    cameras = ring(4)[0][:2], ring(4)[1][:2]
    run = crooked(cameras, targets=1, output='unlabelled').film(30, rate=5)
    run.paths = lambda time: np.array([[time - 35, 3.0, 0.5], [-4.0, 35 - time, 2.0]])
    assert len(run.film(4).tracker.tracks().ids) == 2


@pytest.mark.parametrize('output', ['labelled', 'unlabelled'])
@pytest.mark.parametrize('seed', range(3))
def test_one_of_three_that_is_knocked_is_named_and_learnt_again(seed, output):
    run = Crooked(ring(3, radius=60), walkers(1 + seed, seed), seed, output)
    run.phases = run.rng.random(3) * (seed > 0)
    assert run.film(4 + 0.3 * seed).tracker.corrections() == {}
    run.errors[1, seed // 2] = 1
    run.start_scoring()
    said = {text for _ in range(6) for text in run.film(0.5).tracker.warnings()}
    assert 'calibrating cameras, which were not mounted as believed: c1' in said
    run.film(12)
    assert (run.named, run.tracker.warnings()) == ({'c1': 'calibrating'}, [])
    assert run.located > 0.95
    assert run.false_share < 0.02
    (learnt,) = run.tracker.corrections().values()
    assert learnt[ANGLES[seed // 2]] == pytest.approx(1, abs=0.1)


def test_of_three_that_might_have_been_knocked_unseen_the_right_two_are_believed_again():
    run = Crooked(ring(3, radius=60), walkers(1, 1, height=0.5)).film(3)
    run.absent, run.errors[1, 0] = (0, 1, 2), 1
    run.film(4).absent = ()
    run.start_scoring().film(25)
    assert run.named == dict.fromkeys(['c0', 'c1', 'c2'], 'calibrating')
    assert run.tracker.corrections().keys() == {'c1'}
    assert run.false_share < 0.02
    assert run.start_scoring().film(2).located == 1


def test_two_whose_rays_never_meet_are_doubted_unless_they_are_far_off_or_see_nothing_move():
    for error, speed, state in (
        (2, 1, 'calibrating'),
        (8, 1, 'disagreeing'),
        (2, 0, 'disagreeing'),
    ):
        run = Crooked((ring(4)[0][:2], ring(4)[1][:2]), walkers(1, 0, speed), 0, 'unlabelled')
        run.errors[:, 1] = error, -error
        assert set(run.film(13).tracker.cameras().values()) == {state}
        assert bool(run.offs) == (state == 'calibrating')


def test_a_camera_that_will_not_stay_put_is_disagreeing():
    run = Crooked(ring(4), walkers(2)).film(3)
    for sign in (1, -1, 1):
        run.errors[2, 1] = sign
        run.film(6)
    assert {c: state for c, state in run.tracker.cameras().items() if state != 'ok'} == {
        'c2': 'disagreeing'
    }


def test_a_site_that_is_right_gives_the_same_fixes_as_without_calibration():
    on, off = (Crooked(ring(4), walkers(3), self_calibrate=flag).film(20) for flag in (True, False))
    assert (on.offs, on.claims, on.named) == (off.offs, off.claims, {})


def test_without_calibration_nothing_is_learnt_and_a_stated_doubt_still_counts():
    run = crooked(ring(4), self_calibrate=False).film(5)
    assert not next(run.learnt(*ANGLES)).any()
    assert np.median(run.offs) > 0.2
    assert (run.false_share, run.named) == (0, {})


@pytest.mark.parametrize('noise', [0.05, 0.5])
@pytest.mark.parametrize('doubt', [0.0, DEGREE])
def test_a_biased_radar_bends_no_mount(doubt, noise):
    run = Crooked(ring(3), walkers(2), mount_doubt=doubt)

    def radar(tracker, time):
        points = run.paths(time) + [2, -1, 1.5] + run.rng.normal(0, noise, (2, 3))
        tracker.add_detections(time, points, ['t0', 't1'], source='radar')

    run.cue = radar
    run.film(20).start_scoring().film(5)
    assert (np.median(run.offs) < 0.08, run.located, run.named) == (True, 1, {})
    assert np.abs(next(run.learnt(*ANGLES))).max() < 0.2 if doubt else not run.tracker.corrections()


def test_a_radar_tells_a_line_of_cameras_what_they_cannot():
    def paths(time):
        return np.array([[0, 40 * math.sin(time / 4), 2.0], [9, 30 * math.cos(time / 3), 5]])

    run = Crooked(line(3), paths, mount_doubt=DEGREE)
    run.errors[:] = 0, 1, 0
    run.cue = lambda tracker, time: tracker.add_detections(
        time, paths(time) + 1 + run.rng.normal(0, 0.3, (2, 3)), ['t0', 't1']
    )
    values, sigmas = run.film(40, rate=5).learnt('pitch_deg')
    assert sigmas.max() < 0.2
    assert values == pytest.approx(1, abs=0.35)


def test_a_new_entry_in_the_site_starts_afresh_and_the_others_go_on():
    run = crooked(ring(4)).film(8)
    before, (first, *others) = run.tracker.corrections(), run.site.mounts
    site = replace(run.site, mounts=(replace(first, max_range=500), *others))
    run.tracker.configure(run.tracker.settings, site)
    after = run.tracker.corrections()
    assert after.pop('c0') == pytest.approx(Tracker(site, run.tracker.settings).corrections()['c0'])
    assert all(after[c] == before[c] for c in after)


def test_more_cameras_than_can_be_linked_take_turns(monkeypatch):
    monkeypatch.setattr('foa_ros.tracking.calibration.error_filter.MAX_LINKED', 3)
    run = crooked(ring(6))
    for absent in ((0, 2, 4), (1, 3, 5)):
        run.absent = absent
        run.film(25, rate=5)
    assert np.abs(next(run.learnt('yaw_deg')) - run.errors[:, :1]).max() < 0.15
    assert run.false_share < 0.01
