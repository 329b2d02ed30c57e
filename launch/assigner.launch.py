"""The assigner for a real fleet, and the driver of its ONVIF cameras if it has any.

ros2 launch foa_ros assigner.launch.py site:=yard.yaml params_file:=fleet.yaml
"""

from launch import LaunchContext, LaunchDescription
from launch_ros.actions import Node

from foa_ros.nodes import launching


def nodes(context: LaunchContext) -> list[Node]:
    arguments = context.launch_configurations
    launch = launching.Launch(arguments, 'assigner.yaml', respawns=True)
    site = launching.given_file(arguments, 'site')
    own = site | launching.given_state_file(arguments)
    path = (launch.values('assigner') | site).get('site', '')
    return [
        launch.node('assigner', launching.assigner_choices(arguments) | site),
        *([launch.node('tracker', own)] if launching.is_true(arguments, 'tracker') else []),
        *launch.onvif_if_needed(site),
        *launch.console_if_wanted(),
        *launch.rviz_if_wanted(path),
    ]


def generate_launch_description() -> LaunchDescription:
    site = launching.declare('site', 'A site file with fixed cameras, limits and walls.')
    tracker = launching.declare('tracker', 'Also start the tracker.', 'false')
    state = launching.declare('state_file', 'Keeps what the tracker learns, and its names.')
    return launching.description([*launching.common_arguments(), site, tracker, state], nodes)
