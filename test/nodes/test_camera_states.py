"""Cameras that fail, and a tracker that is overloaded, among running nodes."""

import itertools
import json

import numpy as np
import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2

from foa_ros.messages.reading import from_health
from foa_ros.model.observations import ImagePoints
from foa_ros.nodes.plumbing.outgoing import header
from foa_ros.nodes.simulated.sensor_messages import message_of
from foa_ros.sim.sensing import Report
from support.driving import LENS
from support.fleet import Fleet, write_site


def states_in(heard):
    return {status.name: status.message for status in heard[-1].status} if heard else {}


def test_a_blind_camera_is_named_on_both_topics_and_is_covered(lab):
    """Nothing moves and every camera sees the target, so a slow machine changes nothing."""
    world = {'scene': 'yard', 'targets': 1, 'cameras': 4, 'speed': 0, 'lifetime': 0}
    patient = {'camera_timeout': 30, 'target_timeout': 30, 'max_delay': 30}
    lab.start('sim_node', **world, output='pixels', field_of_view=2.0, rate=5)
    lab.start('tracker_node', **patient)
    lab.start('assigner_node', **patient)
    health, states = (lab.listen(DiagnosticArray, f'camera_{t}') for t in ('health', 'states'))
    fleet = Fleet(lab, None, None)
    fleet.until(
        lambda: (
            health
            and len(found := from_health(health[-1]).cameras) == 4
            and all(own.found for own in found.values())
        )
    )
    blind = min(min(fleet.until_tracked(1).values()))
    assert lab.set_parameters('sim', blind_cameras=[blind]).successful
    expected = {f'camera_{k}': 'ok' for k in range(4)} | {blind: 'blind'}
    fleet.until(lambda: states_in(health) == states_in(states) == expected)
    assert [status.level for status in states[-1].status].count(DiagnosticStatus.WARN) == 1
    fleet.until(lambda: fleet.pairs and not any(blind in pair for pair in fleet.pairs.values()))
    for node in ('tracker', 'assigner'):
        fleet.until(lambda node=node: f'should: {blind}' in lab.status(node)['message'])
    assert lab.set_parameters('sim', blind_cameras=['']).successful
    fleet.until(lambda: set(states_in(states).values()) == {'ok'})


def test_a_head_on_its_target_that_stops_sending_bearings_is_silent(lab):
    """Only the assigner knows that it should have sent some."""
    world = {'scene': 'yard', 'targets': 1, 'cameras': 2, 'speed': 0, 'lifetime': 0}
    patient = {'camera_timeout': 30, 'target_timeout': 30}
    lab.start('sim_node', **world)
    lab.start('tracker_node', **patient)
    lab.start('assigner_node', **patient)
    states, fleet = lab.listen(DiagnosticArray, 'camera_states'), Fleet(lab, None, None)
    fleet.until(lambda: int(lab.status('tracker').get('fixes', 0)) > 20)
    assert lab.set_parameters('sim', blind_cameras=['camera_1']).successful
    fleet.until(lambda: states_in(states) == {'camera_0': 'ok', 'camera_1': 'silent'})


def test_an_overloaded_tracker_drops_old_frames_and_says_so(lab, tmp_path):
    places = {f'c{k}': (9.0 * k, 0.0, 5.0) for k in range(12)}
    lab.start('tracker_node', site=write_site(tmp_path, places), use_sim_time=True)
    fleet, rng, times = Fleet(lab, None, None), np.random.default_rng(0), itertools.count(100, 0.06)
    images = [fleet.publisher(f'{name}/image_points', PointCloud2, 20) for name in places]
    lens = message_of(Report(0, '', LENS.intrinsics))
    fleet.sending = {f'{name}/camera_info': lens for name in places}

    def flood():
        for stamp in (round(next(times) * 1e9) for _ in range(4)):
            for publisher in images:
                pixels = ImagePoints(rng.uniform(0, 700, (60, 2)), stamp)
                publisher.publish(message_of(Report(0, '', pixels)))
        fleet.sending['/clock'] = Clock(clock=header('', stamp).stamp)
        fleet.send()

    lab.wait_for(lambda: 'overloaded' in lab.status('tracker')['message'], flood)
    assert int(lab.status('tracker')['dropped_messages']) > 0


def test_what_is_learnt_reaches_camera_states_and_survives_a_kill(lab, tmp_path):
    """Nothing moves and every camera sees the targets, so a slow machine changes nothing."""
    world = {'scene': 'yard', 'targets': 3, 'cameras': 6, 'speed': 0, 'lifetime': 0, 'rate': 5}
    patient = {'camera_timeout': 30, 'target_timeout': 30, 'max_delay': 30}
    own = {'mount_doubt': 0.01, 'state_file': str(path := tmp_path / 'state.json'), **patient}
    sim = lab.start('sim_node', **world, report_all=True, field_of_view=2.0, mount_error=0.01)
    tracker = lab.start('tracker_node', **own)
    lab.start('assigner_node', **patient)
    states, fleet = lab.listen(DiagnosticArray, 'camera_states'), Fleet(lab, None, None)

    def yaws(heard):
        cameras = from_health(heard[-1]).cameras.values() if heard else ()
        return [own.learnt.values[0] for own in cameras if own.learnt and own.learnt.doubt < 0.004]

    def kept():
        cameras = json.loads(path.read_text())['cameras'].values() if path.exists() else ()
        return [own for own in cameras if own['lessons'] > 3]

    fleet.until(lambda: len(yaws(states)) == len(kept()) == 6)
    learnt = yaws(states)
    tracker.popen.kill()
    tracker.popen.wait()
    sim.stop()
    names = [f'camera_{k}' for k in range(6)]
    lab.start('tracker_node', '-r', 'camera_health:=again', camera_ids=names, **own)
    again = lab.listen(DiagnosticArray, 'again')
    fleet.until(lambda: len(yaws(again)) == 6)
    assert yaws(again) == pytest.approx(learnt, abs=0.004)
