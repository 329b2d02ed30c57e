"""A simulated site, the assigner and the triangulator.

ros2 launch foa_ros frontier_sim.launch.py rviz:=true
ros2 launch foa_ros frontier_sim.launch.py scene:=ring algorithm:=auto look_around:=true
"""

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction
from launch_ros.actions import Node

from foa_ros.nodes import launching

DEFAULTS = 'frontier_sim.yaml'


def nodes(context: LaunchContext) -> list[Node]:
    arguments = context.launch_configurations
    scene, look_around = arguments['scene'], launching.is_true(arguments, 'look_around')
    walls = {'site': launching.config_file('ring_site.yaml')} if scene == 'ring' else {}
    # Looking around, the assigner hears what the cameras locate, and nothing of the truth.
    remappings = [('target_points', 'located_targets')] if look_around else []
    choices = launching.solver_choices(arguments)
    return [
        launching.foa_node(
            'sim', arguments, DEFAULTS, {'scene': scene, 'look_around': look_around}
        ),
        launching.foa_node('assigner', arguments, DEFAULTS, choices | walls, remappings),
        launching.foa_node('triangulator', arguments, DEFAULTS, {}),
        *launching.rviz_if_wanted(arguments),
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *launching.common_arguments(),
            launching.declare(
                'scene', 'equidistant, irregular, curved, far, ring, patrol, scattered'
            ),
            launching.declare('look_around', 'Find the targets by bearings alone.', 'false'),
            OpaqueFunction(function=nodes),
        ]
    )
