"""What the launch files share."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch.actions import DeclareLaunchArgument
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from foa_ros.model import checks

Arguments = Mapping[str, str]


def config_file(name: str) -> str:
    return str(Path(get_package_share_directory('foa_ros')) / 'config' / name)


def declare(name: str, description: str, default: str = '') -> DeclareLaunchArgument:
    return DeclareLaunchArgument(name, default_value=default, description=description)


def common_arguments() -> list[DeclareLaunchArgument]:
    return [
        declare('namespace', 'Separates one fleet from another.'),
        declare('params_file', "A parameter file, laid over the package's own."),
        declare('algorithm', 'Overrides the parameter files.'),
        declare('objective', 'Overrides the parameter files.'),
        declare('groups', 'The k of ptas; overrides the parameter files.'),
        declare('use_sim_time', 'Take the time from /clock.', 'false'),
        declare('rviz', 'Also start RViz.', 'false'),
    ]


def is_true(arguments: Arguments, name: str) -> bool:
    return checks.choice(arguments[name].lower(), name, ('true', 'false')) == 'true'


def solver_choices(arguments: Arguments) -> dict[str, Any]:
    groups = {'groups': int(arguments['groups'])} if arguments['groups'] else {}
    return {name: arguments[name] for name in ('algorithm', 'objective')} | groups


def foa_node(
    name: str,
    arguments: Arguments,
    defaults: str,
    overrides: Mapping[str, Any],
    remappings: Iterable[tuple[str, str]] = (),
) -> Node:
    """Its parameters are the package's file, then the user's, then the overrides that are set."""
    files = [config_file(defaults)]
    if own := arguments['params_file']:
        # launch_ros would only warn, and run on with the defaults.
        if not Path(own).expanduser().is_file():
            raise ValueError(f'params_file {own} does not exist')
        files.append(str(Path(own).expanduser()))
    given = {
        key: ParameterValue(value, value_type=type(value))
        for key, value in overrides.items()
        if value
    }
    simulated = {'use_sim_time': True} if is_true(arguments, 'use_sim_time') else {}
    return Node(
        package='foa_ros',
        executable=f'{name}_node',
        name=name,
        namespace=arguments['namespace'] or None,
        parameters=[*files, *filter(None, [given | simulated])],
        remappings=list(remappings),
        output='screen',
    )


def rviz_if_wanted(arguments: Arguments) -> list[Node]:
    if not is_true(arguments, 'rviz'):
        return []
    try:
        # Were launch to find this out, it would end and leave the other nodes running.
        get_package_share_directory('rviz2')
    except PackageNotFoundError:
        raise ValueError('rviz:=true needs the package rviz2, which is not installed') from None
    return [
        Node(
            package='rviz2',
            executable='rviz2',
            namespace=arguments['namespace'] or None,
            arguments=['-d', config_file('frontier.rviz')],
            parameters=[{'use_sim_time': is_true(arguments, 'use_sim_time')}],
        )
    ]
