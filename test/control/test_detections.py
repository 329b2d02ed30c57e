"""What the assigner makes of detectors that err."""

from dataclasses import replace

import numpy as np
import pytest

from foa_ros.model.observations import TimedInput, Tracks
from support.driving import Run, angles_to
from support.masts import EPOCH, SITE, cued, stamp

HERE, THERE = np.array([20.0, 30.0, 0.0]), np.array([45.0, 60.0, 0.0])


def pan_to(camera, point):
    return angles_to(camera, point)[0]


def test_a_head_aims_where_a_target_is_now_and_at_a_standing_one_exactly():
    def moving(time):
        return np.array([15 * time, 40.0, 0.0])

    times = np.arange(20) / 10
    run = Run().feed(*(cued([moving(t), THERE], t, ['car', 'post'], delay=0.3) for t in times))
    for camera in run.pairs['car']:
        assert run.pans[-1][camera] == pytest.approx(pan_to(camera, moving(2.2)), abs=0.005)
    for camera in run.pairs['post']:
        assert run.pans[-1][camera] == pytest.approx(pan_to(camera, THERE), abs=1e-12)


@pytest.mark.parametrize('noise', [0.0, 0.5])
def test_a_fast_car_without_an_id_keeps_one(noise):
    rng = np.random.default_rng(0)
    cues = [cued([[30 * t, 40, 0] + rng.normal(0, noise, 3)], t) for t in np.arange(30) / 5]
    assert set(Run().feed(*cues).names) == {('target_0',)}


def test_a_named_aircraft_beyond_max_speed_is_followed():
    run = Run().feed(*(cued([[250 * t, 400, 900]], t, ['jet']) for t in np.arange(10) / 2))
    assert set(run.names) == {('jet',)}
    assert run.places['jet'] == pytest.approx([1125, 400, 900])


@pytest.mark.parametrize(
    ('points', 'ids'),
    [([HERE, THERE, (1, 88, 0)], None), ([HERE, (0, 0, 0)], ['p', 'q'])],
    ids=['a false detection', 'a named target at the origin'],
)
def test_one_false_frame_moves_no_head(points, ids):
    frames = [cued(points if k == 10 else [HERE, THERE], k / 10, ids) for k in range(25)]
    run = Run().feed(*frames)
    assert all(pans == run.pans[0] for pans in run.pans)


def test_a_target_seen_once_gets_idle_cameras_and_else_waits_for_a_second_sighting():
    run = Run().feed(*(cued([HERE], t) for t in (0, 0.1)), cued([HERE, THERE], 0.2))
    assert len(run.pairs) == 2
    run.feed(cued([HERE, THERE], 0.3), cued([HERE, THERE, (1, 88, 0)], 0.4))
    assert run.reasons == {'target_2': 'cameras taken'}


def test_a_newcomer_behind_a_wall_is_hidden_and_not_waiting():
    pen = [(-5, 60), (5, 60), (0, 70)]
    run = Run(replace(SITE, walls=list(zip(pen, pen[1:] + pen[:1], strict=True))))
    run.feed(*(cued([HERE, THERE], t) for t in (0, 0.1)), cued([HERE, THERE, (0, 63, 0)], 0.2))
    assert run.reasons == {'target_2': 'hidden'}


@pytest.mark.parametrize(('ids', 'step'), [(['p'], 30), (None, 4)])
def test_one_message_that_moves_a_target_is_obeyed_if_nothing_contradicts_it(ids, step):
    run = Run(target_timeout=100).feed(*(cued([HERE], k / 10, ids) for k in range(20)))
    (name,) = run.places
    run.feed(cued([HERE + [step, 0, 0]], 2.0, ids)).at(2.5)
    assert run.places == {name: pytest.approx(HERE + [step, 0, 0])}
    for camera in run.pairs[name]:
        assert run.pans[-1][camera] == pytest.approx(pan_to(camera, HERE + [step, 0, 0]))


@pytest.mark.parametrize('apart', [3.0, 30.0])
@pytest.mark.parametrize('ids', [(None, None), (['0'], ['0']), (['0'], ['1'])])
def test_a_fast_and_a_slow_detector_on_one_topic_both_count(apart, ids):
    fast = [cued([HERE], k / 30, ids[0]) for k in range(120)]
    slow = [cued([HERE + [apart, 0, 0]], k / 2 + 0.01, ids[1]) for k in range(8)]
    run = Run().feed(*fast, *slow)
    assert {len(names) for names in run.names[-60:]} == {2}
    assert sorted(at[0] for at in run.places.values()) == pytest.approx([20, 20 + apart])


def test_a_source_that_sends_one_named_target_in_each_message_has_them_all():
    run = Run().feed(
        *(cued([HERE + [3 * (k % 2), 0, 0]], k / 10, ['pq'[k % 2]]) for k in range(40))
    )
    assert {name: at[0] for name, at in run.places.items()} == pytest.approx({'p': 20, 'q': 23})


@pytest.mark.parametrize('ids', [(None, None), (['5'], ['bob']), (['5'], None)])
@pytest.mark.parametrize('topics', [('radar', 'lidar'), ('radar', 'radar')])
def test_one_walker_of_two_sources_takes_two_cameras(ids, topics):
    frames = [
        cued([HERE + [0.2 * k, 1.5 * t, 0]], t + 0.03 * k, ids[k], topic=topics[k])
        for t in np.arange(30) / 10
        for k in (0, 1)
    ]
    assert set(Run().feed(*frames).names) == {('5',) if ids[0] else ('target_0',)}


@pytest.mark.parametrize(('merge_distance', 'count'), [(0.0, 2), (0.5, 1)])
def test_two_detections_of_one_message_are_two_unless_within_merge_distance(merge_distance, count):
    frames = [cued([HERE, HERE + [0.2, 0, 0]], k / 10) for k in range(20)]
    assert {len(names) for names in Run(merge_distance=merge_distance).feed(*frames).names} == {
        count
    }


@pytest.mark.parametrize(
    'names', [lambda k: ['p', 'q'][:: -1 if k > 10 else 1], lambda k: [f'{k}a', f'{k}b']]
)
def test_ids_that_swap_or_never_repeat_move_no_head(names):
    run = Run().feed(*(cued([HERE, THERE], k / 10, names(k)) for k in range(25)))
    assert all(pans == run.pans[0] for pans in run.pans)
    assert run.switches == 0
    if names(0) == ['p', 'q']:
        assert run.places == {'q': HERE.tolist(), 'p': THERE.tolist()}


def test_tracks_are_the_only_targets_until_the_tracker_falls_silent():
    run = Run()
    tracks = Tracks(
        ['truck'], THERE[None], np.zeros((1, 3)), np.ones(1), np.ones(1), 'map', stamp(0)
    )
    run.feed(TimedInput(EPOCH, tracks), *(cued([HERE], k / 10, ['cue']) for k in range(1, 15)))
    assert run.names == [('truck',)] * 11 + [('cue',)] * 4
    assert run.says('the tracker has fallen silent')
    assert not run.at(1.5, TimedInput(EPOCH + 1.5, replace(tracks, stamp=0))).step.warnings


def test_named_targets_that_come_one_in_each_message_are_never_joined():
    run = Run().feed(cued([HERE], 0, ['alice']), cued([HERE + [0.8, 0, 0]], 0.1, ['bob']))
    assert set(run.places) == {'alice', 'bob'}


def test_a_named_target_at_the_origin_in_its_second_frame_moves_no_head():
    run = Run().feed(*(cued([THERE * (k != 1)], k / 10, ['p']) for k in range(8)))
    assert all(pans == run.pans[0] for pans in run.pans)


def test_heads_come_back_to_the_last_position_of_a_source_that_has_stopped():
    run = Run(target_timeout=60).feed(*(cued([HERE + [k, 0, 0]], k / 10, ['p']) for k in range(11)))
    run.at(5.0)
    for camera in run.pairs['p']:
        assert run.pans[-1][camera] == pytest.approx(pan_to(camera, HERE + [10, 0, 0]))


def test_merge_distance_also_joins_two_sources_that_disagree():
    frames = [
        cued([HERE + [2 * k, t, 0]], t + k / 30, topic=str(k))
        for t in np.arange(40) / 10
        for k in (0, 1)
    ]
    assert set(Run(merge_distance=3).feed(*frames).names) == {('target_0',)}
