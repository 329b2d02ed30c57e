"""Run the tutorial's commands in turn, on real nodes.

The ROS wheels have no `ros2` command, so each one is carried out here by the calls that it makes.
What depends on how long the simulator has run, its recording and its scores, is in simulated time.
"""

import re
import shlex
from pathlib import Path

import pytest
import yaml

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.serialization import serialize_message
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore
from sensor_msgs.msg import JointState

from foa_ros import Loop, load_site
from foa_ros.cli.main import main
from foa_ros.messages.inputs import INPUTS
from foa_ros.nodes.plumbing.assignments import pairs_of
from foa_ros.nodes.simulated.sensor_messages import message_of
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Simulation
from foa_ros.sim.trial import Trial
from support.fleet import Fleet, poses
from support.manual import ROOT

AIM = [-0.52, -0.29]


class Reader:
    def __init__(self, lab):
        self.lab, self.simulator, self.echoed, self.world = lab, None, {}, {}

    def edit(self, text):
        if not (site := Path('yard.yaml')).exists():
            site.write_text(text)
            return
        Path('real.yaml').write_text(re.sub('.*id: gate.*\n', text, site.read_text()))
        assert self.simulator.stop() == 0

    def type(self, command):
        match shlex.split(command.replace('$PWD', shlex.quote(str(Path.cwd())))):
            case ['ros2', 'run', 'foa_ros', 'foa', *arguments]:
                assert main(arguments) == 0
            case ['ros2', 'run', 'foa_ros', 'sim_node', '--ros-args', *arguments]:
                self.world = yaml.safe_load('\n'.join(arguments[1::2]).replace(':=', ': '))
                self.simulator = self.simulator or self.lab.start('sim_node', *arguments)
            case ['ros2', 'launch', 'foa_ros', 'assigner.launch.py', site, 'tracker:=true']:
                for node in ('assigner_node', 'tracker_node'):
                    self.lab.start(node, '-p', site)
                self.site = site.removeprefix('site:=')
            case ['ros2', 'param', 'set', node, name, value]:
                assert self.lab.set_parameters(node, **{name: value}).successful
                self.site = value
            case ['ros2', 'topic', 'echo', '--once', 'assignments']:
                heard = self.lab.listen(DiagnosticArray, 'assignments')
                self.lab.wait_for(lambda: heard and len(pairs_of(heard[-1])) == 2)
                self.echoed['assignments'] = pairs_of(heard[-1])
                expected = {'input': 'tracks', 'untracked': '0', 'cameras': '6'}
                self.lab.wait_for(lambda: expected.items() <= self.lab.status().items())
                self.lab.wait_for(lambda: float(self.lab.status('sim').get('rms_error', 'nan')) > 0)
            case ['ros2', 'topic', 'pub', '-r', _, topic, 'geometry_msgs/msg/PoseArray', text]:
                (point,) = (pose['position'] for pose in yaml.safe_load(text)['poses'])
                self.fleet = Fleet(self.lab, None, None)
                self.fleet.sending[topic] = poses([[point['x'], point['y']]])
            case ['ros2', 'topic', 'echo', '--once', 'ptu/cmd']:
                heard = self.lab.listen(JointState, 'ptu/cmd')
                self.fleet.until(
                    lambda: heard and heard[-1].position == pytest.approx(AIM, abs=0.02)
                )
                self.echoed['ptu/cmd'] = heard[-1]
            case ['ros2', 'bag', 'record', '-o', bag, '-e', pattern]:
                self.record(bag, [kind.name for kind in INPUTS if re.search(pattern, kind.name)])
            case words:
                assert words[:5] == ['ros2', 'topic', 'echo', '--once', '/diagnostics']
                self.echoed['/sim'] = self.trial().figures(10.0)

    def trial(self):
        world = SimSettings(**self.world)
        return Trial(Simulation(world, load_site(world.site)), Loop(load_site(self.site)))

    def record(self, bag, topics):
        kinds = {kind.name: kind.message_type for kind in INPUTS}
        reports = [report for moment, _ in self.trial().run(20.0) for report in moment.reports]
        with Writer(bag, version=9) as writer:
            store = get_typestore(Stores.LATEST)
            links = {t: writer.add_connection(f'/{t}', kinds[t], typestore=store) for t in topics}
            for report in (report for report in reports if report.topic in topics):
                data = serialize_message(message_of(report))
                writer.write(links[report.topic], round(report.due * 1e9), data)


def test_the_tutorial_s_commands_do_what_it_says(lab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    reader, page = Reader(lab), (ROOT / 'docs' / 'tutorial.md').read_text()
    for language, block in re.findall(r'```(\w+)\n(.*?)```', page, re.S):
        if language == 'yaml':
            reader.edit(block)
        for command in re.findall(r'^\$ (.*)', block, re.M):
            reader.type(command)
    assert (tmp_path / 'coverage.png').stat().st_size > 10_000
    assert reader.echoed['ptu/cmd'].name == ['ptu_pan', 'ptu_tilt']
    before, after = (load_site(name).mounts for name in ('yard.yaml', 'calibrated.yaml'))
    assert [mount.orientation for mount in after] != [mount.orientation for mount in before]
    assert set().union(*reader.echoed['assignments'].values()) <= {mount.id for mount in before}
    scores = reader.echoed['/sim']
    assert min(scores['held'], scores['located']) > 0.99
    assert scores['rms_error'] < scores['predicted_rms_error'] < 0.25
