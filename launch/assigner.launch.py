"""The assigner, for a real fleet.

ros2 launch foa_ros assigner.launch.py site:=yard.yaml params_file:=fleet.yaml
"""

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction
from launch_ros.actions import Node

from foa_ros.nodes import launching


def nodes(context: LaunchContext) -> list[Node]:
    arguments = context.launch_configurations
    overrides = launching.solver_choices(arguments)
    site = {'site': arguments['site']}
    trackers = ['tracker'] if launching.is_true(arguments, 'tracker') else []
    return [
        launching.foa_node('assigner', arguments, 'assigner.yaml', overrides | site),
        *(launching.foa_node(name, arguments, 'assigner.yaml', site) for name in trackers),
        *launching.rviz_if_wanted(arguments),
    ]


def generate_launch_description() -> LaunchDescription:
    site = launching.declare('site', 'A site file with fixed cameras, limits and walls.')
    tracker = launching.declare('tracker', 'Also start the tracker.', 'false')
    return LaunchDescription(
        [*launching.common_arguments(), site, tracker, OpaqueFunction(function=nodes)]
    )
