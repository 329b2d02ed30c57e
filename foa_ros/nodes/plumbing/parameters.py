"""Declare a settings dataclass as ROS parameters, and check each change before it is taken."""

from collections.abc import Callable, Collection
from dataclasses import fields, replace
from typing import Any, Generic, TypeVar

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from foa_ros.console.settings import ConsoleSettings
from foa_ros.control import AssignerSettings
from foa_ros.files import event_log
from foa_ros.files.disk import expanded
from foa_ros.files.options import ReadOptions
from foa_ros.files.sites.scene_file import load_site
from foa_ros.model import checks
from foa_ros.model.settings import Settings, names_in
from foa_ros.model.site import Site
from foa_ros.sim.settings import SimSettings
from foa_ros.tracking import TrackerSettings

S = TypeVar('S', bound=Settings)
# One parameter file may serve all the nodes.
_ALL_NAMES = names_in(AssignerSettings, ConsoleSettings, SimSettings, TrackerSettings)


class Parameters(Generic[S]):
    """`current` is the settings and the site that they name. It is replaced whole on a change."""

    def __init__(self, node: Node, kind: Callable[..., S], read_only: Collection[str] = ()) -> None:
        self._node, values = node, {}
        for item in fields(kind()):
            # Dynamic typing accepts `rate: 10` for a double; the settings check the type.
            descriptor = ParameterDescriptor(
                description=item.metadata['description'],
                dynamic_typing=True,
                read_only=item.name in read_only,
            )
            default = None if item.default == () else item.default
            values[item.name] = node.declare_parameter(item.name, default, descriptor).value
        self._names = set(values)
        self.current: tuple[S, Site] = kind(**values), self._site(values.get('site', ''))
        event_log.check_path(values.get('event_log', ''))
        node.add_on_set_parameters_callback(self._change)
        self._warn_of_unknown()

    def _warn_of_unknown(self) -> None:
        # rclpy drops these without a word, and has no public way to list them.
        for name in getattr(self._node, '_parameter_overrides', ()):
            if name not in _ALL_NAMES and '.' not in name and not self._node.has_parameter(name):
                try:
                    checks.choice(name, 'parameter', sorted(self._names))
                except ValueError as error:
                    self._node.get_logger().warning(f'ignoring {error}')

    def _site(self, path: str) -> Site:
        if not path:
            return Site()
        # Whoever sets the parameter may be in another folder, so an error names the whole path.
        return load_site(expanded(path).absolute(), ReadOptions(self._node.get_logger().warning))

    def _change(self, parameters: list[Parameter]) -> SetParametersResult:
        changes: dict[str, Any] = {p.name: p.value for p in parameters if p.name in self._names}
        settings, site = self.current
        try:
            settings = replace(settings, **changes)
            event_log.check_path(changes.get('event_log', ''))
            site = self._site(changes['site']) if 'site' in changes else site
        except ValueError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.current = settings, site
        return SetParametersResult(successful=True)
