import sys

import pytest
import yaml

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.srv import DescribeParameters
from visualization_msgs.msg import Marker, MarkerArray

from foa_ros.control import AssignerSettings
from foa_ros.messages.reading import origin_of
from scripts.lab import ROOT, Lab
from support.fleet import CAMERAS, TARGETS, Fleet, check_against_library, poses

FRONTIER = ('--params-file', str(ROOT / 'config' / 'frontier_sim.yaml'))


def test_the_simulated_frontier_is_assigned_as_the_library_would(lab):
    lab.start('sim_node', *FRONTIER, lifetime=0)
    lab.start('assigner_node', *FRONTIER, groups=2, stickiness=0, time_limit=20)
    for algorithm in ('interleave', 'ptas'):
        assert lab.set_parameters('assigner', algorithm=algorithm).successful
        lab.wait_for(lambda algorithm=algorithm: lab.status().get('algorithm') == algorithm)
        check_against_library(lab, algorithm, groups=2)


def test_assignments_are_stamped_latched_and_drawn(assigner):
    lab = assigner.afresh()
    fleet = Fleet(lab, CAMERAS[:8])
    fleet.sending['target_poses'] = poses(TARGETS, stamp=1234567890123)
    fleet.until_tracked(4, of=5)
    assert origin_of(fleet.heard[-1]) == ('map', 1234567890123)
    fleet.until(lambda: list(fleet.reasons.values()) == ['cameras taken'])
    assert {s.level for s in fleet.heard[-1].status} == {DiagnosticStatus.OK, DiagnosticStatus.WARN}

    # With timeouts this long and no input, only a latched message can reach a late subscriber.
    assert lab.set_parameters('assigner', camera_timeout=1e3, target_timeout=1e3).successful
    fleet.until_tracked(4, of=5)
    late, drawn = lab.listen(DiagnosticArray, 'assignments'), lab.listen(MarkerArray, 'markers', 1)
    lab.wait_for(lambda: late and drawn)
    assert len(late[-1].status) == 5
    markers = drawn[-1].markers
    assert markers[0].action == Marker.DELETEALL
    assert len({(m.ns, m.id) for m in markers}) == len(markers)
    sizes = {m.ns: len(m.points) for m in markers}
    assert [sizes[name] for name in ('cameras', 'targets', 'untracked', 'sight_lines')] == [
        8,
        4,
        1,
        16,
    ]


def test_parameters_are_described_checked_and_take_effect(assigner):
    lab = assigner.afresh(rate=10)
    fleet = Fleet(lab)
    fleet.until_tracked(5)
    client = lab.node.create_client(DescribeParameters, 'assigner/describe_parameters')
    assert (
        'solves'
        in lab.call(client, DescribeParameters.Request(names=['rate'])).descriptors[0].description
    )
    for wrong, words in [
        ({'algorithm': 'interlave'}, 'choose from: auto, interleave'),
        ({'rate': 'fast'}, 'rate must be'),
        ({'site': '/no/such/site.yaml'}, '/no/such/site.yaml'),
        ({'algorithm': 'exact', 'objective': 'sum_of_errors'}, 'only the objective'),
    ]:
        answer = lab.set_parameters('assigner', **wrong)
        assert not answer.successful
        assert words in answer.reason
    assert lab.set_parameters('assigner', algorithm='nearest', rate=5, max_range=45).successful
    fleet.until(
        lambda: (
            lab.status().get('algorithm') == 'nearest'
            and fleet.reasons.get('target_3') == 'out of range'
        )
    )


@pytest.mark.parametrize(
    ('parameters', 'words'),
    [({'algorithm': 'ptass'}, "did you mean 'ptas'"), ({'site': '/no/site.yaml'}, '/no/site.yaml')],
)
def test_a_wrong_parameter_at_the_start_is_one_line(lab, parameters, words):
    node = lab.start('assigner_node', **parameters)
    assert node.popen.wait(60) == 2
    assert words in node.output
    assert 'Traceback' not in node.output


def test_a_node_starts_from_its_own_dump_with_chained_remappings_and_names_a_misspelling(
    lab, tmp_path
):
    values = {name: None if own == () else own for name, own in vars(AssignerSettings()).items()}
    dump = tmp_path / 'dump.yaml'
    dump.write_text(yaml.dump({f'{lab.namespace}/assigner': {'ros__parameters': values}}))
    assert 'camera_ids: null' in dump.read_text()
    fleet = Fleet(lab, cameras=None)
    fleet.latch('first', poses(CAMERAS))
    arguments = '--params-file', str(dump), '-r', 'camera_poses:=first', '-r', 'first:=second'
    node = lab.start(
        'assigner_node', *arguments, target_timout=5.0, scene='ring', use_sim_time=False
    )
    assert 'camera_0' in set.union(*fleet.until_tracked(5).values())
    assert "'target_timout' (did you mean 'target_timeout'?)" in node.output
    assert node.output.count('unknown parameter') == 1  # `scene` is another node's


def test_two_fleets_in_two_namespaces_do_not_hear_each_other(assigner):
    with Lab() as other:
        other.start('assigner_node')
        lab = assigner.afresh()
        ours, theirs = Fleet(lab), Fleet(other, targets=TARGETS[:2])
        for _ in range(2):
            ours.until_tracked(5)
            theirs.until_tracked(2)
        assert max(len(message.status) for message in theirs.heard) == 2
        ours.until(lambda: lab.status()['message'] == 'OK')


def test_the_demo_prints_what_crossed_dds_and_saves_a_picture(lab, tmp_path):
    picture = tmp_path / 'demo.png'
    demo = lab.run(
        [
            sys.executable,
            '-m',
            'scripts.demo',
            '--seconds=1',
            '--algorithm=ptas',
            f'--picture={picture}',
        ]
    )
    assert demo.popen.wait(120) == 0, demo.output
    assert 'over DDS' in demo.output
    assert 'sum_of_angles by ptas' in demo.output
    assert picture.read_bytes().startswith(b'\x89PNG')


def test_a_node_stops_cleanly_in_whatever_order_python_finalises_its_objects(lab):
    # A busy executor is in a cycle, and the collector may take its guard first. Force that order.
    program = """
import gc
from rclpy.signals import SignalHandlerGuardCondition
from foa_ros.nodes.main import run

gc.disable()
run('sim_node')
for item in gc.get_objects():
    if type(item) is SignalHandlerGuardCondition:
        item.__del__()
"""
    arguments = ['--ros-args', '-r', f'__ns:={lab.namespace}', '-p', 'rate:=50']
    node = lab.run([sys.executable, '-c', program, *arguments])
    lab.wait_for(lambda: lab.status('sim')['level'])
    assert node.stop() == 0
    assert 'Traceback' not in node.output, node.output


def test_a_node_stops_cleanly_while_a_thread_is_in_compiled_code(lab):
    # As the assigner's is in a long solve, but all of the time.
    program = """
import numpy, sys, threading
from scipy.spatial.distance import cdist
from foa_ros.nodes.main import run

def solve(points=numpy.zeros((300, 100))):
    while True:
        cdist(points, points)

threading.Thread(target=solve, daemon=True).start()
print('what was printed is kept')
sys.exit(run('sim_node'))
"""
    node = lab.run([sys.executable, '-c', program, '--ros-args', '-r', f'__ns:={lab.namespace}'])
    lab.wait_for(lambda: lab.status('sim')['level'])
    assert node.stop() == 0, node.output
    assert 'what was printed is kept' in node.output
