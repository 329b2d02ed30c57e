"""What the launch files share."""

import atexit
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

import numpy as np
from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, EmitEvent, OpaqueFunction
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch.logging import get_logger
from launch_ros.actions import Node

from foa_ros.control import AssignerSettings
from foa_ros.files import event_log, state_file
from foa_ros.files.disk import expanded
from foa_ros.files.options import ReadOptions
from foa_ros.files.sites.scene_file import load_site
from foa_ros.fleet.frames import plain_name
from foa_ros.model import checks
from foa_ros.model.arrays import Floats
from foa_ros.model.extent import fixed_cameras
from foa_ros.model.onvif import Onvif
from foa_ros.model.site import Site
from foa_ros.nodes.main import REFUSED_TO_START
from foa_ros.nodes.plumbing import parameter_files
from foa_ros.nodes.rviz import rviz_view
from foa_ros.sim.onvif.served import can_serve

Arguments = Mapping[str, str]
_NEAR_MISS = 0.83  # just over the likeness of `namespace` and launch_ros's own `ros_namespace`
_RESPAWN_DELAY = 1.0  # seconds, in which `_after_exit` can call a respawn off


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
        declare('use_sim_time', 'Take the time from /clock; overrides the parameter files.'),
        declare('rviz', 'Also start RViz.', 'false'),
        declare('console', 'Also serve the live page.', 'false'),
        declare('event_log', 'A file for the events; overrides the parameter files.'),
    ]


def description(
    declared: list[DeclareLaunchArgument], actions: Callable[[LaunchContext], list[Any]]
) -> LaunchDescription:
    names = [argument.name for argument in declared]

    def warn_of_slips(context: LaunchContext) -> None:
        # A file that includes this one passes on arguments of its own, so none is refused.
        for name in context.launch_configurations.keys() - set(names):
            if close := get_close_matches(name, names, n=1, cutoff=_NEAR_MISS):
                get_logger('foa_ros').warning(f'ignoring {name!r} (did you mean {close[0]!r}?)')

    steps = (OpaqueFunction(function=step) for step in (warn_of_slips, actions))
    return LaunchDescription([*declared, *steps])


def is_true(arguments: Arguments, name: str) -> bool:
    return checks.choice(arguments[name].lower() or 'false', name, ('true', 'false')) == 'true'


def given_flag(arguments: Arguments, name: str) -> dict[str, bool]:
    return {name: is_true(arguments, name)} if arguments[name] else {}


def given_file(arguments: Arguments, name: str) -> dict[str, str]:
    if not arguments[name]:
        return {}
    if not (path := expanded(arguments[name])).is_file():
        raise ValueError(f'{name} {arguments[name]} does not exist')
    return {name: str(path)}


def given_site(arguments: Arguments) -> dict[str, str]:
    """A bare name that is no file here may be one of the package's own."""
    name = arguments['site']
    if name and not expanded(name).exists() and Path(config_file(name)).is_file():
        return {'site': config_file(name)}
    return given_file(arguments, 'site')


def given_state_file(arguments: Arguments) -> dict[str, str]:
    """It need not exist yet."""
    if not (path := arguments['state_file']):
        return {}
    if not is_true(arguments, 'tracker'):
        raise ValueError("state_file is the tracker's, and needs tracker:=true")
    state_file.check_path(path)
    return {'state_file': str(expanded(path).absolute())}


def assigner_choices(arguments: Arguments) -> dict[str, Any]:
    """Those that were given, checked before any node starts."""
    names = ('algorithm', 'objective', 'groups')
    choices: dict[str, Any] = {name: arguments[name] for name in names if arguments[name]}
    if 'groups' in choices:
        if not choices['groups'].isdecimal():
            raise ValueError(f'groups must be a whole number, not {choices["groups"]!r}')
        choices['groups'] = int(choices['groups'])
    if path := event_log.check_path(arguments['event_log']):
        choices['event_log'] = path
    AssignerSettings(**choices)
    return choices


class Launch:
    """A node's parameters are the package's file, then the user's, then the overrides."""

    def __init__(self, arguments: Arguments, defaults: str, respawns: bool = False) -> None:
        self._arguments, self._respawns = arguments, respawns
        self._paths = [config_file(defaults), *given_file(arguments, 'params_file').values()]
        self._files = [parameter_files.read_sections(path) for path in self._paths]
        self._time = given_flag(arguments, 'use_sim_time')

    def values(self, name: str) -> dict[str, Any]:
        """What the files, and `use_sim_time`, give a node."""
        return parameter_files.values_for(self._full_name(name), self._files) | self._time

    def _full_name(self, name: str) -> str:
        own = self._arguments['namespace']
        pushed = '' if own.startswith('/') else self._arguments.get('ros_namespace', '')
        return ''.join(f'/{part}' for part in f'{pushed}/{own}/{name}'.split('/') if part)

    def node(
        self, name: str, overrides: Mapping[str, Any], remappings: Iterable[tuple[str, str]] = ()
    ) -> Node:
        paths = list(self._paths)
        if given := {**overrides, **self._time}:
            paths.append(_temporary(parameter_files.overruling(self._files, given), '.yaml'))
        return Node(
            package='foa_ros',
            executable=f'{name}_node',
            name=name,
            namespace=self._arguments['namespace'] or None,
            parameters=paths,
            remappings=list(remappings),
            output='screen',
            on_exit=_after_exit,
            respawn=self._respawns,
            respawn_delay=_RESPAWN_DELAY,
        )

    def onvif_if_needed(self, given: Mapping[str, str]) -> list[Node]:
        """For the site that is `given`, or else its own in the files, or else the assigner's."""
        path = given.get('site') or self.values('onvif').get('site')
        path = path or self.values('assigner').get('site', '')
        return [self.node('onvif', {'site': path})] if _onvif_of(path) else []

    def onvif_if_simulated(self, path: str) -> list[Node]:
        """A simulation must never turn real cameras."""
        served = list(map(can_serve, _onvif_of(path)))
        if any(served) and not all(served):
            raise ValueError(f'{path} mixes real ONVIF cameras with simulated ones on loopback')
        return [self.node('onvif', {'site': path})] if any(served) else []

    def console_if_wanted(self) -> list[Node]:
        return [self.node('console', {})] if is_true(self._arguments, 'console') else []

    def rviz_if_wanted(self, path: str, scene: Callable[[], Floats] | None = None) -> list[Node]:
        """Fitted to the site, or if that has no fixed cameras to the points of a `scene`."""
        if not is_true(self._arguments, 'rviz'):
            return []
        require_rviz()
        values, saved = self.values('assigner'), Path(config_file('frontier.rviz')).read_text()
        site = load_site(path, ReadOptions(lambda _: None)) if path else Site()
        points = rviz_view.around(site)
        if scene and not len(fixed_cameras(site)):
            points = np.vstack([points, scene()])
        frame, node = plain_name(values.get('frame_id', 'map')), self._full_name('assigner')[1:]
        view = rviz_view.fitted(saved, frame, points, site, node)
        return [
            Node(
                package='rviz2',
                executable='rviz2',
                namespace=self._arguments['namespace'] or None,
                arguments=['-d', _temporary(view, '.rviz')],
                parameters=[{'use_sim_time': values.get('use_sim_time') is True}],
            )
        ]


def require_rviz() -> None:
    try:
        # Were launch to find this out, it would end and leave the other nodes running.
        get_package_share_directory('rviz2')
    except PackageNotFoundError:
        raise ValueError('rviz:=true needs the package rviz2, which is not installed') from None


def _onvif_of(path: str) -> list[Onvif]:
    """Of a site that cannot be read, the nodes tell."""
    try:
        mounts = load_site(path, ReadOptions(lambda _: None)).mounts if path else ()
    except ValueError:
        return []
    return [mount.onvif for mount in mounts if mount.onvif]


def _temporary(text: str, suffix: str) -> str:
    with NamedTemporaryFile('w', prefix='foa_ros_', suffix=suffix, delete=False) as file:
        file.write(text)
    atexit.register(Path(file.name).unlink, missing_ok=True)
    return file.name


def _after_exit(event: Any, context: LaunchContext) -> EmitEvent | None:
    """Launch would respawn a node whatever its status, so all but a crash are settled here."""
    if context.is_shutdown or event.returncode not in (0, REFUSED_TO_START):
        return None
    if event.returncode:  # only an exception makes launch end with a status other than 0
        raise ValueError(f'{event.process_name} refused to start, for the cause that it printed')
    return EmitEvent(event=ShutdownProcess(process_matcher=matches_action(event.action)))
