"""What gazebo_sim.launch.py would start. `make gazebo` runs Gazebo itself."""

import os
import runpy

import pytest

from support.launched import SHARE

# isort: split
from launch import LaunchContext
from launch_ros.actions import Node


@pytest.fixture
def executables(tmp_path, monkeypatch):
    (tmp_path / 'gz').touch(0o755)
    monkeypatch.setenv('PATH', str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv('AMENT_PREFIX_PATH', os.pathsep.join(map(str, [SHARE.parents[1], tmp_path])))

    def started(**arguments):
        file, context = runpy.run_path(str(SHARE / 'launch/gazebo_sim.launch.py')), LaunchContext()
        context.launch_configurations.update(arguments)
        *declarations, function = file['generate_launch_description']().entities
        for declaration in declarations:
            declaration.execute(context)
        return {
            item.node_executable for item in function.execute(context) if isinstance(item, Node)
        }

    return started


def test_the_relay_stands_in_only_where_the_bridge_is_absent(executables, tmp_path):
    nodes = {'gazebo_cue_node', 'tracker_node', 'assigner_node'}
    assert executables() == {'gazebo_relay_node', *nodes}
    (folder := tmp_path / 'lib/ros_gz_bridge').mkdir(parents=True)
    (folder / 'parameter_bridge').touch()
    assert executables(speed='12') == {'parameter_bridge', *nodes}


@pytest.mark.parametrize(
    ('arguments', 'reason'),
    [
        ({'speed': 'fast'}, 'speed must be a number'),
        ({'world': 'nowhere'}, 'has no world.sdf'),
        ({'world': 'nowhere', 'speed': '3'}, 'its own site and speed'),
        ({'site': 'nowhere.yaml'}, 'cannot read'),
    ],
)
def test_wrong_arguments_are_refused_before_anything_starts(executables, arguments, reason):
    with pytest.raises(ValueError, match=reason):
        executables(**arguments)
