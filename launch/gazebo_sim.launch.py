"""A site in Gazebo, with the tracker and the assigner.

ros2 launch foa_ros gazebo_sim.launch.py speed:=12 rviz:=true
ros2 launch foa_ros gazebo_sim.launch.py site:=yard.yaml gui:=true
ros2 launch foa_ros gazebo_sim.launch.py world:=yard_world cue_seconds:=0
"""

import atexit
import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import ExecuteProcess, SetEnvironmentVariable, Shutdown
from launch.logging import get_logger
from launch_ros.actions import Node

from foa_ros.files.disk import expanded
from foa_ros.files.options import ReadOptions
from foa_ros.files.sites.scene_file import load_site
from foa_ros.model import checks
from foa_ros.nodes import launching
from foa_ros.nodes.simulated.gazebo_bridge import bridge_executable
from foa_ros.sim.gazebo.folder import BRIDGE, FILES, SITE, WORLD, write_folder
from foa_ros.sim.gazebo.settings import CUE_SECONDS, WorldSettings


def number(arguments: Mapping[str, str], name: str) -> float:
    try:
        return checks.number(float(arguments[name]), name)
    except ValueError:
        raise ValueError(f'{name} must be a number from 0, not {arguments[name]!r}') from None


def world_folder(arguments: Mapping[str, str]) -> Path:
    if arguments['world']:
        if arguments['site'] or arguments['speed']:
            raise ValueError('a world has its own site and speed; give those to `foa gazebo`')
        folder = expanded(arguments['world']).resolve()
        for name in FILES:
            if not (folder / name).is_file():
                raise ValueError(f'{folder} has no {name}; `foa gazebo` writes such a folder')
        return folder
    settings = WorldSettings(number(arguments, 'speed')) if arguments['speed'] else WorldSettings()
    notify = get_logger('gazebo_sim').warning
    path = arguments['site'] or launching.config_file('gazebo_site.yaml')
    folder = Path(tempfile.mkdtemp(prefix='foa_gazebo_'))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    write_folder(load_site(path, ReadOptions(notify)), folder, settings, notify)
    return folder


def bridge(launch: launching.Launch, folder: Path, namespace: str) -> Node:
    config = {'config_file': str(folder / BRIDGE)}
    if not bridge_executable():
        return launch.node('gazebo_relay', config)
    return Node(
        package='ros_gz_bridge',
        executable='parameter_bridge',
        namespace=namespace or None,
        parameters=[config],
        output='screen',
    )


def actions(context: LaunchContext) -> list[Action]:
    arguments = context.launch_configurations | {'use_sim_time': 'true'}
    if not shutil.which('gz'):
        raise ValueError('there is no `gz` on the PATH: install Gazebo Harmonic or newer')
    launch, folder = launching.Launch(arguments, 'assigner.yaml'), world_folder(arguments)
    site = {'site': str(folder / SITE)}
    headless = [] if launching.is_true(arguments, 'gui') else ['-s', '--headless-rendering']
    return [
        SetEnvironmentVariable('GZ_IP', os.environ.get('GZ_IP', '127.0.0.1')),
        ExecuteProcess(
            cmd=['gz', 'sim', '-r', *headless, str(folder / WORLD)],
            output='screen',
            on_exit=Shutdown(),
        ),
        bridge(launch, folder, arguments['namespace']),
        launch.node('gazebo_cue', site | {'cue_seconds': number(arguments, 'cue_seconds')}),
        launch.node('tracker', site),
        launch.node('assigner', launching.assigner_choices(arguments) | site),
        *launch.console_if_wanted(),
        *launch.rviz_if_wanted(site['site']),
    ]


def generate_launch_description() -> LaunchDescription:
    cue = 'How long a coarse radar reports the targets; 0 is for ever.'
    return launching.description(
        [
            *(item for item in launching.common_arguments() if item.name != 'use_sim_time'),
            launching.declare('site', 'A site of fixed cameras; by default gazebo_site.yaml.'),
            launching.declare('speed', 'Of the targets, in metres a second.'),
            launching.declare('world', 'A folder from `foa gazebo`, in place of site and speed.'),
            launching.declare('cue_seconds', cue, str(CUE_SECONDS)),
            launching.declare('gui', "Also show Gazebo's window.", 'false'),
        ],
        actions,
    )
