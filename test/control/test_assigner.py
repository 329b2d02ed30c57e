import contextlib
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from foa_ros.control.assigner import Assigner
from foa_ros.control.replay import Summary, replay
from foa_ros.model.faults import Faults
from foa_ros.model.geometry import IDENTITY, in_3d
from foa_ros.model.observations import Detections, Poses, TimedInput
from foa_ros.model.site import Mount, Site
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Simulation
from foa_ros.tracking.settings import AssignerSettings

SITE = Site(tuple(Mount(f'mast_{i}', (10.0 * i, -20.0, 0.0)) for i in range(8)))


def make_assigner(site=SITE, **settings):
    return Assigner(AssignerSettings(algorithm='nearest', **settings), site, Faults())


def detected(time, points, ids=None, frame='map'):
    return TimedInput(time, Detections(in_3d(np.array(points, dtype=float)), ids, frame=frame))


def places_after(assigner, *arguments):
    assigner.see(detected(*arguments))
    targets = assigner.decide().scene.targets
    return dict(zip(targets.ids, targets.positions[:, :2].tolist(), strict=True))


def test_ids_survive_reordering_crossing_paths_and_a_missed_detection():
    assigner, rng = make_assigner(), np.random.default_rng(0)
    for step in range(41):
        rightward, leftward = [step * 0.5 - 10, 0.0], [10 - step * 0.5, 0.1]
        points = [rightward] if step in (19, 20) else [rightward, leftward]
        places = places_after(assigner, step * 0.1, rng.permutation(points) if step else points)
    assert places == {'target_0': rightward, 'target_1': leftward}


def test_a_target_beyond_the_gate_is_new_and_a_lost_one_times_out():
    assigner = make_assigner()
    places_after(assigner, 0.0, [[0, 0]])
    assert list(places_after(assigner, 0.5, [[30, 0]])) == ['target_0', 'target_1']
    assert not assigner.has_news(0.9)
    assert assigner.has_news(1.1)
    assert assigner.decide().result.target_ids == ('target_1',)


def test_a_source_s_own_id_wins_over_a_numbered_one():
    assigner = make_assigner()
    places_after(assigner, 0.0, [[0, 0]])
    assert places_after(assigner, 0.1, [[30, 0]], ['target_0']) == {
        'target_0': [30, 0],
        'target_1': [0, 0],
    }


def test_ages_carry_on_when_the_clock_goes_back():
    assigner = make_assigner()
    places_after(assigner, 1000.0, [[0, 0]])
    assert not assigner.has_news(1000.6)
    assert not assigner.has_news(3.0)
    assert assigner.has_news(3.5)
    assert assigner.faults.counts() == {'clock_jumps': 1}


@pytest.mark.parametrize(('latched', 'left'), [(False, 0), (True, 2)])
def test_only_cameras_that_are_neither_fixed_nor_latched_time_out(latched, left):
    assigner = make_assigner()
    assigner.see(
        TimedInput(0.0, Poses(np.eye(2, 3), np.full((2, 4), IDENTITY), 'map'), None, latched)
    )
    assigner.has_news(100.0)
    assert len(assigner.decide().scene.cameras) == 8 + left
    assert len(assigner.fleet.table.stale) == 2 - left


def test_input_in_another_frame_is_transformed_or_refused():
    def lookup(frame, working, stamp):
        return Poses(np.array([[5.0, 0, 0]]), np.array([[0, 0, math.sqrt(0.5), math.sqrt(0.5)]]))

    with pytest.raises(ValueError, match="frame 'lidar' is not 'map'"):
        make_assigner().see(detected(0.0, [[1, 0]], frame='lidar'))
    assigner = Assigner(AssignerSettings(), SITE, Faults(), lookup)
    assert places_after(assigner, 0.0, [[1, 0]], None, '/lidar')['target_0'] == pytest.approx(
        [5, 1]
    )


def test_each_kind_of_fault_is_logged_once_in_ten_seconds():
    faults, lines = Faults(), []
    for second in range(25):
        faults.add('kind', 'detail', 2)
        lines += faults.take_log_lines(second)
    assert lines == ['detail (kind: 2)', 'detail (kind: 22)', 'detail (kind: 42)']


def test_replay_keeps_to_the_rate_and_sums_up():
    summary, frames = Summary(), [detected(k / 100, [[20, 5], [math.nan, 0]]) for k in range(201)]
    assigner = make_assigner(rate=5)
    for time, decision in replay(assigner, frames):
        summary.add(time, decision)
    figures = summary.figures()
    assert (figures['frames'], figures['tracked_share'], figures['switches']) == (11, 1.0, 0)
    assert figures['rms_error'] == pytest.approx(decision.result.errors[0])
    assert assigner.faults.counts() == {'bad_detections': 201}


def test_nothing_piles_up_in_an_hour_of_targets_that_come_and_go():
    simulation = Simulation(SimSettings(targets=4, lifetime=20))
    assigner = make_assigner(stickiness=0, time_limit=1e-4)
    sizes = []
    for second in range(0, 3600, 4):
        moment = simulation.step(4.0)
        assigner.see(TimedInput(second, Detections(moment.positions, moment.ids, frame='map')))
        assigner.decide()
        assigner.faults._lock = contextlib.nullcontext()  # a lock cannot be pickled
        sizes.append(len(pickle.dumps(assigner)))
    assert max(moment.numbers) > 300
    assert max(sizes[450:]) < 1.1 * max(sizes[:450])


def test_new_settings_keep_the_cameras_that_remain_and_shut_out_the_others():
    assigner = make_assigner(Site(), camera_ids=['a', 'b', 'c'])
    reports = [
        TimedInput(0, Poses(np.array([[9.0 * x, 0, 0]]), np.array([IDENTITY])), name, True)
        for x, name in enumerate('abc')
    ]
    for report in reports:
        assigner.see(report)
    assigner.configure(replace(assigner.settings, camera_ids=['a', 'b']), Site())
    assigner.see(reports[2])
    assert assigner.decide().result.camera_ids == ('a', 'b')


def test_priorities_far_apart_do_not_stop_the_assigner():
    assigner = make_assigner()
    assigner.see(TimedInput(0, Detections(np.eye(3) * 9, None, np.array([1e11, 1e-9, 1]), 'map')))
    assert len(assigner.decide().result.assignments) == 3


def test_pairs_that_were_announced_stand_even_if_what_follows_fails():
    assigner, heard = make_assigner(), []

    def announce(scene, result, stamp):
        heard.append(result.assignments)
        raise OSError('no more publishers')

    assigner.see(detected(0.0, [[0, 0]]))
    with pytest.raises(OSError, match='publishers'):
        assigner.decide(announce)
    assert [assigner.decision.result.assignments] == heard


def test_lost_targets_are_released_even_if_no_scene_can_be_built(monkeypatch):
    assigner = make_assigner()
    places_after(assigner, 0.0, [[0, 0], [40, 0]], ['stays', 'goes'])
    pair = assigner.decision.result.assignments['stays']
    monkeypatch.setattr(assigner.framing, 'scene', lambda *_: 1 / 0)
    assigner.see(detected(0.9, [[0, 0]], ['stays']))
    assert assigner.has_news(1.1)
    with pytest.raises(ZeroDivisionError):
        assigner.decide()
    assert assigner.decision.result.assignments == {'stays': pair}
