"""The assigner's half of the loop: who is there, what times out, and what a failure leaves."""

import contextlib
import math
import pickle

import numpy as np
import pytest

from foa_ros import Loop, Mount, Site
from foa_ros.control import Assigner, AssignerSettings, Summary, replay
from foa_ros.fleet.fleet import Fleet
from foa_ros.model.faults import Faults
from foa_ros.model.geometry import in_3d
from foa_ros.model.observations import Detections, Poses, TimedInput
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Simulation
from support.driving import Run, posed
from support.masts import EPOCH

SITE = Site([Mount(f'mast_{i}', (10.0 * i, -20.0, 0.0)) for i in range(8)])


def nearest(site=SITE, **parameters):
    return Run(site, algorithm='nearest', **parameters)


def detected(time, points, ids=None, frame='map', priorities=None):
    rows = in_3d(np.array(points, dtype=float))
    return TimedInput(EPOCH + time, Detections(rows, ids, priorities, frame))


def places_after(run, *arguments):
    return {name: at[:2] for name, at in run.feed(detected(*arguments)).places.items()}


def test_ids_survive_reordering_crossing_paths_and_a_missed_detection():
    run, rng = nearest(), np.random.default_rng(0)
    for step in range(41):
        rightward, leftward = [step * 0.5 - 10, 0.0], [10 - step * 0.5, 0.1]
        points = [rightward] if step in (19, 20) else [rightward, leftward]
        places = places_after(run, step * 0.1, rng.permutation(points) if step else points)
    assert places == {'target_0': rightward, 'target_1': leftward}


def test_a_target_beyond_the_gate_is_new_and_a_lost_one_times_out():
    run = nearest()
    places_after(run, 0.0, [[0, 0]])
    assert list(places_after(run, 0.5, [[30, 0]])) == ['target_0', 'target_1']
    assert list(run.at(0.9).pairs) == ['target_0', 'target_1']
    assert run.at(0.95).step.decision is None
    assert run.at(1.1).step.decision.result.target_ids == ('target_1',)


def test_a_source_s_own_id_wins_over_a_numbered_one():
    run = nearest()
    places_after(run, 0.0, [[0, 0]])
    places = places_after(run, 0.1, [[30, 0]], ['target_0'])
    assert places == {'target_0': [30, 0], 'target_1': [0, 0]}


def test_ages_carry_on_when_the_clock_goes_back():
    run = nearest().feed(detected(0.0, [[0, 0]]))
    assert [len(run.at(time).pairs) for time in (0.6, -997.0, -996.5)] == [1, 1, 0]
    assert run.loop.faults.counts() == {'clock_jumps': 1}


@pytest.mark.parametrize(('latched', 'left'), [(False, 0), (True, 2)])
def test_only_cameras_that_are_neither_fixed_nor_latched_time_out(latched, left):
    run = nearest().feed(posed(np.eye(2, 3), 0, latched=latched), detected(100, [[0, 0]]))
    assert len(run.decision.scene.cameras) == 8 + left
    assert len(run.loop.stale_cameras) == 2 - left


def test_input_in_another_frame_is_transformed_or_refused():
    def lookup(frame, working, stamp):
        return Poses(np.array([[5.0, 0, 0]]), np.array([[0, 0, math.sqrt(0.5), math.sqrt(0.5)]]))

    with pytest.raises(ValueError, match="frame 'lidar' is not 'map'"):
        nearest().feed(detected(0.0, [[1, 0]], frame='lidar'))
    places = places_after(Run(SITE, lookup=lookup), 0.0, [[1, 0]], None, '/lidar')
    assert places['target_0'] == pytest.approx([5, 1])


def test_each_kind_of_fault_is_logged_once_in_ten_seconds():
    faults, lines = Faults(), []
    for second in range(25):
        faults.add('kind', 'detail', 2)
        lines += faults.take_log_lines(second)
    assert lines == ['detail (kind: 2)', 'detail (kind: 22)', 'detail (kind: 42)']


def test_replay_keeps_to_the_rate_and_sums_up():
    summary, frames = Summary(), [detected(k / 100, [[20, 5], [math.nan, 0]]) for k in range(201)]
    loop = Loop(SITE, tracker=False, algorithm='nearest', rate=5)
    for time, decision in replay(loop, frames):
        summary.add(time, decision)
    figures = summary.figures()
    assert (figures['frames'], figures['tracked_share'], figures['switches']) == (11, 1.0, 0)
    assert figures['rms_error'] == pytest.approx(decision.result.errors[0])
    assert loop.faults.counts() == {'bad_detections': 201}


def test_nothing_piles_up_in_an_hour_of_targets_that_come_and_go():
    simulation, sizes = Simulation(SimSettings(targets=4, lifetime=20)), []
    loop = Loop(SITE, tracker=False, algorithm='nearest', stickiness=0, time_limit=1e-4)
    loop.faults._lock = contextlib.nullcontext()  # a lock cannot be pickled
    for second in range(0, 3600, 12):
        moment = simulation.step(12.0)
        loop.add_detections(second, moment.positions, moment.ids)
        assert loop.step(second).decision
        sizes.append(len(pickle.dumps(loop)))
    assert max(moment.numbers) > 300
    assert max(sizes[150:]) < 1.1 * max(sizes[:150])


def test_priorities_far_apart_do_not_stop_the_assigner():
    run = nearest().feed(detected(0, np.eye(3) * 9, priorities=np.array([1e11, 1e-9, 1])))
    assert len(run.pairs) == 3


def test_pairs_that_were_announced_stand_even_if_what_follows_fails():
    settings, heard = AssignerSettings(), []
    assigner = Assigner(Fleet(settings, SITE, Faults()), settings)

    def announce(decision):
        heard.append(decision.result.assignments)
        raise OSError('no more publishers')

    assigner.see(detected(0.0, [[0, 0]]))
    plan = assigner.step(EPOCH, announce)
    assert 'no more publishers' in plan.error
    assert [plan.assignments] == heard != [{}]


def test_lost_targets_are_released_even_if_no_scene_can_be_built(monkeypatch):
    run = nearest().feed(detected(0.0, [[0, 0], [40, 0]], ['stays', 'goes']))
    pair = run.pairs['stays']
    monkeypatch.setattr('foa_ros.control.framing.Framing.scene', lambda *_: 1 / 0)
    run.at(1.1, detected(0.9, [[0, 0]], ['stays']), may_fail=True)
    assert isinstance(run.step.failure, ZeroDivisionError)
    assert run.pairs == run.decision.result.assignments == {'stays': pair}
