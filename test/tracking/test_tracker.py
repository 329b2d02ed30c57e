"""The tracker without ROS, against the truth that its input was made from."""

import math
import pickle
from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given, settings

from foa_ros import Cameras, Site, Tracker, TrackerSettings
from foa_ros.model.observations import Bearing, Poses, TimedInput
from foa_ros.model.site import Mount
from support.masts import EPOCH, PLACES, SITE, cued, fixes_of, misses, rms, sighted, stamp
from support.scenes import seeds

TIMES = np.arange(40) / 10


def standing(_):
    return np.array([25.0, 40.0, 1.0])


def driving(time):
    return np.array([-10 + 20 * time, 40.0, 1.0])


def tracker_with(**values):
    return Tracker(SITE, TrackerSettings(**values))


def test_the_library_class_locates_from_two_bearings():
    tracker = Tracker(Cameras([(0, 0), (20, 0)], ids=['a', 'b']))
    assert tracker.update() == []
    tracker.add_bearing(0.0, 'a', (1, 1, 0), 'fox')
    tracker.add_bearing(0.0, 'b', (-1, 1, 0), 'fox')
    (fixes,) = tracker.update()
    assert fixes.ids == tracker.tracks().ids == ['fox']
    assert fixes.positions[0] == pytest.approx([10, 10, 0])
    assert fixes.errors[0] == pytest.approx(math.sqrt(5) / 100, rel=0.01)
    with pytest.raises(ValueError, match='three numbers'):
        tracker.add_bearing(0.1, 'a', (1, 1))


@pytest.mark.parametrize('speed', [0.0, 1.5, 8.0, 25.0])
def test_the_claimed_error_is_true_from_standing_targets_to_drones(speed):
    rng = np.random.default_rng(0)

    def truth(time):
        turn = speed * min(time, 6) / 80  # a bend, and then straight on
        way = np.array([math.cos(turn), math.sin(turn), 0])
        bend = 80 * np.array([math.sin(turn), 1 - math.cos(turn), 0])
        return np.array([-40, 20, 10]) + bend + way * speed * max(time - 6, 0)

    rays = [
        sighted(camera, truth(time + phase), time + phase, delay=delay, rng=rng)
        for time in np.arange(120) / 10
        for camera, phase, delay in (('a', 0, 0.1), ('b', 0.04, 0.1), ('c', 0.07, 0.1))
    ]
    true, claimed = misses(fixes_of(tracker_with(), rays)[10:], truth)
    # No filter can know that a standing target will not start, so there it errs on the safe side.
    assert (0.7 if speed else 0.6) < rms(true / claimed) < 1.4


@settings(max_examples=5)
@given(seeds)
def test_the_order_of_arrival_does_not_change_the_estimate(seed):
    rng, tracks = np.random.default_rng(seed), []
    for spread in (0.0, 0.8):
        noise = np.random.default_rng(seed)
        rays = [
            sighted(
                camera, driving(time), time, delay=rng.uniform(0, spread) * (time > 0), rng=noise
            )
            for time in TIMES[:15]
            for camera in 'ab'
        ]
        tracker = tracker_with()
        fixes_of(tracker, rays)
        tracks.append(tracker.tracks(EPOCH + 2.5))
        assert not tracker.faults.counts()
    assert tracks[1].positions == pytest.approx(tracks[0].positions, abs=0.02)
    assert tracks[1].errors == pytest.approx(tracks[0].errors, rel=0.02)


def test_a_late_camera_and_cameras_out_of_step_give_fixes():
    late = [sighted(c, standing(0), t, delay=0.2 * (c == 'b')) for t in TIMES for c in 'ab']
    slow = [sighted('ab'[k % 2], standing(0), t) for k, t in enumerate(TIMES)]
    for rays in (late, slow):
        fixes = fixes_of(tracker_with(), rays)
        assert len({round(time, 3) for _, time, _, _ in fixes}) >= len(TIMES) - 2
        assert misses(fixes, standing)[0].max() < 1e-6


@pytest.mark.parametrize(('gap', 'window', 'count'), [(3, 5, 1), (3, 1, 0), (200, 300, 1)])
def test_towers_locate_a_fire_that_they_sight_within_the_window(gap, window, count):
    tracker = tracker_with(window=window)
    fixes = fixes_of(tracker, [sighted('a', standing(0), 0), sighted('b', standing(0), gap)])
    assert [at for _, _, at, _ in fixes] == [pytest.approx(standing(0), abs=1e-3)] * count


@pytest.mark.parametrize('skew', [0.1, 0.5, -30.0, 86_400.0])
def test_a_host_whose_clock_is_off_gives_fixes_and_is_named(skew):
    tracker = tracker_with()
    rays = [
        sighted(c, driving(t), t, delay=0.01, skew=skew * (c == 'b')) for t in TIMES for c in 'ab'
    ]
    true, claimed = misses(fixes_of(tracker, rays), driving)
    assert len(true) >= len(TIMES) - 1
    assert (true < 2 * claimed).all()
    assert claimed[-1] < 0.5
    assert "camera 'b'" in tracker.faults.take_recent()['corrected_stamps']


def test_a_bag_of_another_epoch_keeps_its_own_stamps():
    rays = [sighted(c, driving(t), t, delay=1e6 + 0.1 * (c == 'b')) for t in TIMES for c in 'ab']
    true, _ = misses(fixes_of(tracker_with(), rays), driving)
    assert true[-1] < 0.01


def test_one_stray_stamp_costs_that_bearing_only():
    tracker = tracker_with()
    rays = [sighted(c, driving(t), t, skew=-9 * (c == 'b' and t == 2)) for t in TIMES for c in 'ab']
    assert misses(fixes_of(tracker, rays), driving)[0][10:].max() < 0.05
    assert tracker.faults.counts() == {'stray_stamps': 1}


@pytest.mark.parametrize('skew', [0.0, 0.1, 5.0, -30.0])
def test_a_turning_robot_s_pose_is_taken_at_the_bearing_s_stamp_whatever_its_clock(skew):
    tracker = Tracker(Site((SITE.mounts[1], Mount('a'))))
    inputs = [sighted('b', standing(0), time) for time in TIMES[2:-3]]
    for time in TIMES:
        turn = [[0, 0, math.sin(time / 4), math.cos(time / 4)]]
        pose = Poses(np.array([PLACES['a']]), np.array(turn), 'map', stamp(time + skew))
        inputs.append(TimedInput(EPOCH + time, pose, 'a'))
    for time in TIMES[2:-3] + 0.03:
        x, y, z = standing(0) - PLACES['a']
        local = complex(x, y) * np.exp(-0.5j * time)
        inputs.append(
            TimedInput(
                EPOCH + time + 0.15,
                Bearing('a', 't', (local.real, local.imag, z), stamp(time + skew)),
            )
        )
    true, _ = misses(fixes_of(tracker, inputs), standing)
    assert len(true) > 30
    assert true.max() < 0.01


@pytest.mark.parametrize('wrong', 'abcd')
@pytest.mark.parametrize('phase', [0.0, 0.02])
@pytest.mark.parametrize('height', [1.0, 5.0], ids=['below', 'in the plane'])
def test_one_ray_of_four_on_something_else_is_dropped(wrong, phase, height):
    tracker, place = tracker_with(), np.array([25.0, 40.0, height])
    rays = [
        sighted(c, place + [15 * (c == wrong), 0, 0], t + phase * k)
        for t in TIMES[:10]
        for k, c in enumerate('abcd')
    ]
    fixes = [fix for fix in fixes_of(tracker, rays) if fix[1] > 2.5 * phase]
    assert len(fixes) >= 8
    assert misses(fixes, lambda _: place)[0].max() < 0.01
    assert tracker.faults.counts()['outlying_rays'] >= 8


@pytest.mark.parametrize(
    ('points', 'counter'),
    [
        ({'a': (25, 40, 1), 'b': (25, 40, 30)}, 'rays_not_meeting'),
        ({'a': (0, 50, 5), 'b': (60, 50, 5)}, 'parallel_rays'),
        ({'a': (-9, 50, 5), 'b': (69, 50, 5)}, 'rays_meeting_behind'),
        ({'a': (25, 40, 5), 'b': (25, 40, 5), 'c': (45, 40, 5)}, 'ambiguous_rays'),
        ({'a': (25, 40, 5)}, 'unpaired_rays'),
    ],
)
def test_evidence_that_supports_no_position_gives_none_and_is_counted(points, counter):
    tracker = tracker_with()
    assert not fixes_of(tracker, [sighted(c, p, t) for t in TIMES for c, p in points.items()])
    assert list(tracker.faults.counts()) == [counter]


def test_a_label_that_moves_to_another_target_is_followed_after_a_few_frames():
    def truth(time):
        return standing(0) + [20 * (time > 1.95), 0, 0]

    fixes = fixes_of(tracker_with(), [sighted(c, truth(t), t) for t in TIMES for c in 'ab'])
    assert misses(fixes, truth)[0].max() < 0.01
    assert len(fixes) >= len(TIMES) - 3


@pytest.mark.parametrize('name', ['t', 'other', ''])
def test_a_biased_cue_and_the_cameras_make_one_track_where_the_cameras_say(name):
    tracker = tracker_with()
    inputs = [cued([driving(t) + [2, 1, -1]], t, [name], delay=0.05) for t in TIMES]
    inputs += [sighted(c, driving(t), t) for t in TIMES[10:] + 0.02 for c in 'ab']
    true, claimed = misses(fixes_of(tracker, inputs)[5:], driving)
    assert (true < 2 * claimed).all()
    assert true[-1] < 0.05
    assert tracker.tracks().ids == [name or 't']


@pytest.mark.parametrize('stated', [None, np.full(5, 1.5 * math.sqrt(3))])
def test_a_target_that_only_the_cue_sees_is_a_track_with_a_true_error(stated):
    tracker, rng, ratios = tracker_with(), np.random.default_rng(1), []
    starts = np.arange(5)[:, None] * [0, 50, 0]
    for time in np.arange(60) / 2:
        truth = starts + driving(time / 4)
        assert not fixes_of(
            tracker, [cued(truth + rng.normal(0, 1.5, (5, 3)), time, errors=stated)]
        )
        if time > 3:
            tracks = tracker.tracks()
            ratios += list(np.linalg.norm(tracks.positions - truth, axis=1) / tracks.errors)
    assert 0.7 < rms(ratios) < 1.4


def test_a_detection_is_a_track_once_it_is_repeated_or_nothing_follows():
    tracker = tracker_with()
    fixes_of(tracker, [cued([standing(0)], 0, ['lone'])])
    assert tracker.tracks().ids == []
    tracker.update(EPOCH + 0.5)
    assert tracker.tracks().ids == ['lone']
    for time in TIMES[6:]:
        fixes_of(tracker, [cued([standing(0), (0, 9, 0)][: 1 + (time == 1)], time)])
        assert tracker.tracks().ids == ['lone']


@given(seeds)
def test_no_number_stops_the_tracker_or_comes_out_as_a_fix_that_is_not_finite(seed):
    rng, tracker = np.random.default_rng(seed), tracker_with(max_targets=6)
    wild = [0.0, 1.0, -1.0, 30.0, 1e-300, 1e11, 1e300, math.nan, math.inf]
    for step in range(40):
        numbers = rng.choice(wild, (2, 3), p=[0.2] * 4 + [0.04] * 5)
        name = str(rng.choice(['', 'x', 'y']))
        when = int(rng.choice([0, 1, stamp(step / 10), stamp(step / 10), 2**61]))
        if rng.random() < 0.7:
            bearing = Bearing(str(rng.choice([*'abz'])), name, numbers[0].tolist(), when)
            item = TimedInput(EPOCH + step / 10, bearing)
        else:
            item = cued(numbers, step / 10, [name, 'x'], errors=rng.choice(wild, 2))
        for _, _, at, error in fixes_of(tracker, [item]):
            assert np.isfinite([*at, error]).all()
        assert np.isfinite(tracker.tracks().positions).all()


def test_nothing_piles_up_as_targets_come_and_go():
    tracker, sizes = tracker_with(), []
    tracker.faults._lock = nullcontext()  # a lock cannot be pickled
    for step in range(400):
        time, name = step / 2, f'number {step // 8}'
        place = standing(0) + [step // 8 % 3 * 15, 0, 0]
        rays = [sighted(c, place, time, name) for c in 'ab'] + [
            sighted('c', place, time, f'{step}')
        ]
        fixes_of(tracker, [*rays, cued([place], time, [name])])
        sizes.append(len(pickle.dumps(tracker)))
    assert tracker.fixes > 350
    assert max(sizes[300:]) < 1.1 * max(sizes[150:300])


@pytest.mark.parametrize('late', ['b', 'ab'])
def test_bearings_that_are_later_than_the_window_give_fixes_also_beside_a_prompt_cue(late):
    inputs = [sighted(c, standing(0), t, delay=1.2 * (c in late)) for t in TIMES for c in 'ab']
    cues = [cued([standing(0)], t, ['t']) for t in np.arange(60) / 10] if late == 'ab' else []
    assert len(fixes_of(tracker_with(window=0.1), inputs + cues)) >= len(TIMES) - 1


def test_bearings_that_reuse_one_stamp_go_by_their_arrival():
    tracker = tracker_with()
    fixes = fixes_of(tracker, [sighted(c, standing(0), 0, delay=t) for t in TIMES for c in 'ab'])
    assert len(fixes) > 30
    assert 'stand still' in tracker.faults.take_recent()['corrected_stamps']


def test_named_targets_that_are_each_sent_once_all_become_tracks():
    tracker = tracker_with()
    fixes_of(tracker, [cued([standing(0)], 0, ['alice']), cued([driving(0)], 0.1, ['bob'])])
    tracker.update(EPOCH + 0.6)
    assert tracker.tracks().ids == ['alice', 'bob']


def test_a_noisy_detector_that_shares_a_topic_with_a_precise_one_gets_its_own_noise():
    tracker, rng, ratios = tracker_with(), np.random.default_rng(0), []
    for frame in range(300):
        fixes_of(tracker, [cued([driving(0)], frame / 10, ['precise'])])
        if frame % 5 == 0:
            fixes_of(tracker, [cued([rng.normal(standing(0), 1.5)], frame / 10 + 0.01, ['noisy'])])
            if frame > 60:
                tracks = tracker.tracks()
                row = tracks.ids.index('noisy')
                ratios.append(math.dist(tracks.positions[row], standing(0)) / tracks.errors[row])
    assert rms(ratios) < 1.4
