"""A program's clock is only its stamps, and one of them may be anything."""

import math

import numpy as np
import pytest

from foa_ros import Loop, Tracker, TrackerSettings
from support.masts import EPOCH, PLACES, SITE, stamp


def driving(time):
    return np.array([10 * time, 40.0, 1.0])


def one_pass(follower, update, start=EPOCH, meddle=lambda frame: None):
    """The fixes' distances from the truth."""
    misses = []
    for frame in range(30):
        meddle(frame)
        for camera in 'ab':
            follower.add_bearing(
                start + frame / 10, camera, driving(frame / 10) - PLACES[camera], 't'
            )
        for fixes in update(start + frame / 10):
            misses.append(math.dist(fixes.positions[0], driving(fixes.stamp / 1e9 - start)))
    return np.array(misses)


def follower_of(kind):
    if kind == 'loop':
        return (loop := Loop(SITE)), lambda time: loop.step(time).fixes
    return (tracker := Tracker(SITE)), lambda time: tracker.update(time if kind == 'told' else None)


@pytest.mark.parametrize('kind', ['by stamps', 'told', 'loop'])
@pytest.mark.parametrize('wild', [0.0, EPOCH + 30, 1.7e9])
@pytest.mark.parametrize('what', ['bearing', 'first bearing', 'joints', 'detection'])
def test_one_wild_time_costs_that_input_only(kind, wild, what):
    follower, update = follower_of(kind)

    def meddle(frame):
        if frame == (0 if what == 'first bearing' else 12):
            if what == 'joints':
                follower.add_joints(wild, 'c', 0.0, 0.0)
            elif what == 'detection':
                follower.add_detections(wild, [(50, 80, 0)])
            else:
                follower.add_bearing(wild, 'a', driving(frame / 10) - PLACES['a'], 't')
            if frame:
                update(EPOCH + (frame - 0.5) / 10)

    misses = one_pass(follower, update, meddle=meddle)
    assert len(misses) >= 29
    assert misses[-15:].max() < 0.03
    assert follower.faults.counts() or (what, wild) == ('first bearing', 0)  # that is merely old


@pytest.mark.parametrize('kind', ['by stamps', 'told'])
@pytest.mark.parametrize('start', [EPOCH, 5.0, 1.7e9])
def test_after_forget_a_second_pass_is_as_the_first(kind, start):
    tracker, update = follower_of(kind)
    first = one_pass(tracker, update)
    tracker.forget()
    assert tracker.tracks().ids == []
    assert one_pass(tracker, update, start) == pytest.approx(first, abs=1e-4)
    assert tracker.faults.counts() == {}


def test_a_recording_that_starts_again_is_followed_after_a_while_and_the_jump_is_counted():
    tracker, update = follower_of('by stamps')
    one_pass(tracker, update)
    one_pass(tracker, update, EPOCH - 100)
    assert tracker.faults.counts()['clock_jumps'] == 1
    assert one_pass(tracker, update, EPOCH - 97)[-15:].max() < 0.03


def test_one_wild_time_in_all_cameras_at_once_is_taken_back_by_the_next():
    tracker, update = follower_of('by stamps')

    def meddle(frame):
        for camera in 'ab' if frame == 12 else '':
            tracker.add_bearing(1.7e9, camera, driving(1.2) - PLACES[camera], 't')
        tracker.update()

    misses = one_pass(tracker, update, meddle=meddle)
    assert len(misses) >= 28
    assert misses[-10:].max() < 0.03


@pytest.mark.parametrize('times', [(0, 0.1, 0.2, 3), (0, 0.1, 70, 140)])
def test_a_detector_s_first_message_after_a_pause_counts_at_once(times):
    tracker = Tracker(SITE)
    for time in times:
        tracker.add_detections(EPOCH + time, [(time, 0, 0)])
        tracker.update()
        assert tracker.tracks().stamp == round((EPOCH + time) * 1e9)
    assert tracker.faults.counts() == {}


@pytest.mark.parametrize('lag', [3, -3, 90, -90])
@pytest.mark.parametrize('periods', [(10, 1), (1, 10), (25, 40)])
def test_sources_whose_clocks_disagree_both_keep_their_targets(lag, periods):
    tracker, names = Tracker(SITE, TrackerSettings(target_timeout=10)), set()
    for frame in range(200):
        for source, period, late, x in zip('pq', periods, (0, lag), (0, 900), strict=True):
            if frame % period == 0:
                tracker.add_detections(EPOCH + frame / 10 - late, [(x, 0)], [source], 1, source)
                tracker.update()
        if frame >= 130:
            names.add(''.join(sorted(tracker.tracks().ids)))
    assert names == {'pq'}


def test_a_few_late_messages_or_a_frozen_stamp_do_not_take_the_present_back():
    tracker = Tracker(SITE)
    for time in [*np.arange(50) / 10, 1.0, 1.1, *[0.5] * 50]:
        tracker.add_detections(EPOCH + time, [(30, 0, 0)])
        tracker.update()
    assert (tracker.tracks().ids, tracker.tracks().stamp) == (['target_0'], stamp(4.9))
    assert tracker.faults.counts()
