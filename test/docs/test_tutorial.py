"""Run the tutorial's commands in turn, on real nodes.

The ROS wheels have no `ros2` command, so each one is carried out here by the calls that it makes.
"""

import re
import shlex

import pytest
import yaml

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from diagnostic_msgs.msg import DiagnosticArray
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore
from sensor_msgs.msg import JointState

from foa_ros import load_site
from foa_ros.cli.main import main
from foa_ros.messages.inputs import INPUTS
from foa_ros.nodes.assignments import pairs_of
from foa_ros.nodes.sources import message_class
from support.manual import ROOT

BEARINGS_RECORDED = 250


class Reader:
    def __init__(self, lab, folder):
        self.lab, self.site, self.running, self.echoed = lab, folder / 'yard.yaml', {}, {}

    def edit(self, text):
        if self.site.exists():
            site, (added,) = yaml.safe_load(self.site.read_text()), yaml.safe_load(text)['cameras']
            next(camera for camera in site['cameras'] if camera['id'] == added['id']).update(added)
            text = yaml.safe_dump(site)
        self.site.write_text(text)

    def type(self, command):
        match shlex.split(command):
            case ['ros2', 'run', 'foa_ros', 'foa', *arguments]:
                assert main(arguments) == 0
            case ['ros2', 'run', 'foa_ros', node, '--ros-args', *arguments]:
                if node in self.running:
                    assert self.running[node].stop() == 0
                self.running[node] = self.lab.start(node, *arguments)
            case ['ros2', 'launch', 'foa_ros', 'assigner.launch.py', site, 'tracker:=true']:
                for node in ('assigner_node', 'tracker_node'):
                    self.lab.start(node, '-p', site)
            case ['ros2', 'param', 'set', node, name, value]:
                assert self.lab.set_parameters(node, **{name: value}).successful
            case ['ros2', 'topic', 'echo', '--once', topic]:
                is_pairs = topic == 'assignments'
                heard = self.lab.listen(DiagnosticArray if is_pairs else JointState, topic)
                self.lab.wait_for(lambda: heard and (not is_pairs or len(pairs_of(heard[-1])) == 2))
                self.echoed[topic] = heard[-1]
            case ['ros2', 'bag', 'record', '-o', bag, *topics]:
                self.record(bag, topics)
            case words:
                assert words == ['ros2', 'topic', 'echo', '/diagnostics']

    def record(self, bag, topics):
        kinds, heard, node = {kind.name: kind.message_type for kind in INPUTS}, [], self.lab.node
        for topic in topics:

            def keep(data, topic=topic):
                heard.append((topic, node.get_clock().now().nanoseconds, data))

            node.create_subscription(message_class(kinds[topic]), topic, keep, 100, raw=True)
        self.lab.wait_for(lambda: sum(item[0] == 'bearings' for item in heard) > BEARINGS_RECORDED)
        with Writer(bag, version=9) as writer:
            store = get_typestore(Stores.LATEST)
            links = {t: writer.add_connection(f'/{t}', kinds[t], typestore=store) for t in topics}
            for topic, time, data in heard:
                writer.write(links[topic], time, data)


def test_the_tutorial_s_commands_do_what_it_says(lab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    reader, page = Reader(lab, tmp_path), (ROOT / 'docs' / 'tutorial.md').read_text()
    for language, block in re.findall(r'```(\w+)\n(.*?)```', page, re.S):
        if language == 'yaml':
            reader.edit(block)
        for command in re.findall(r'^\$ (.*)', block, re.M):
            reader.type(command)
    assert (tmp_path / 'coverage.png').stat().st_size > 10_000
    assert reader.echoed['ptu/cmd'].name == ['ptu_pan', 'ptu_tilt']
    before, after = (load_site(name).mounts for name in ('yard.yaml', 'calibrated.yaml'))
    assert [mount.topics for mount in after] == [mount.topics for mount in before]
    assert [mount.orientation for mount in after] != [mount.orientation for mount in before]
    fixes = int(lab.status('tracker')['fixes'])
    lab.wait_for(lambda: int(lab.status('tracker')['fixes']) > fixes + 10)
    lab.wait_for(lambda: (lab.status()['input'], lab.status()['untracked']) == ('tracks', '0'))
