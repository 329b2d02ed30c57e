"""A simulated site, the assigner and the triangulator or the tracker.

ros2 launch foa_ros frontier_sim.launch.py rviz:=true
ros2 launch foa_ros frontier_sim.launch.py scene:=ring algorithm:=auto look_around:=true
ros2 launch foa_ros frontier_sim.launch.py rig:=true scene:=sky
ros2 launch foa_ros frontier_sim.launch.py scene:=robots
ros2 launch foa_ros frontier_sim.launch.py rig:=true scene:=airfield site:=airfield_zoom_site.yaml
"""

from typing import Any

import numpy as np
from launch import LaunchContext, LaunchDescription
from launch_ros.actions import Node

from foa_ros.model import checks
from foa_ros.model.arrays import Floats
from foa_ros.nodes import launching
from foa_ros.sim.layouts import LAYOUTS, make_layout, rig_of


def nodes(context: LaunchContext) -> list[Node]:
    arguments = context.launch_configurations
    is_rig, looks_around = (launching.is_true(arguments, name) for name in ('rig', 'look_around'))
    launch, rig = launching.Launch(arguments, 'frontier_sim.yaml'), rig_of(arguments['scene'])
    if (arguments['scene'] or launch.values('sim')['scene']) == 'robots':
        is_rig, rig = True, rig_of('robots')  # only their site tells the nodes of their topics
    if is_rig:
        launch = launching.Launch(arguments, f'{rig}.yaml')
    sim: dict[str, Any] = launching.given_flag(arguments, 'look_around')
    given = launching.given_site(arguments)
    if arguments['scene']:
        sim['scene'] = checks.choice(arguments['scene'], 'scene', LAYOUTS)
    world, assigner = launch.values('sim') | sim | given, launching.assigner_choices(arguments)

    def site(node: str) -> dict[str, str]:
        """The rig's heads or the ring's walls, unless an argument or a file names a site."""
        if given:
            return given
        if world.get('site') or launch.values(node).get('site'):
            return {}
        if is_rig:
            return {'site': launching.config_file(f'{rig}_site.yaml')}
        has_walls = node == 'assigner' and world['scene'] == 'ring'
        return {'site': launching.config_file('ring_site.yaml')} if has_walls else {}

    # Looking around, the assigner hears what the cameras locate, and nothing of the truth.
    remappings = [('target_points', 'located_targets')] if looks_around and not is_rig else []
    if is_rig:
        assigner |= launching.given_flag(arguments, 'look_around')
        sim |= {'cue': False} if looks_around else {}
    locator = 'tracker' if is_rig else 'triangulator'
    return [
        launch.node('sim', sim | site('sim')),
        launch.node('assigner', assigner | site('assigner'), remappings),
        launch.node(locator, site(locator)),
        *launch.onvif_if_simulated(world.get('site', '')),
        *launch.console_if_wanted(),
        *launch.rviz_if_wanted(world.get('site', ''), lambda: around(world)),
    ]


def around(world: dict[str, Any]) -> Floats:
    layout = make_layout(world['scene'], 64, np.random.default_rng(0))
    return np.vstack([layout.positions[:, :2], np.array(layout.roaming)[:, :2]])


def generate_launch_description() -> LaunchDescription:
    return launching.description(
        [
            *launching.common_arguments(),
            launching.declare('scene', ', '.join(LAYOUTS)),
            launching.declare('site', "A site file, or the name of one in the package's config."),
            launching.declare('look_around', 'Find the targets by bearings alone.'),
            launching.declare('rig', 'Real heads, delays and noise, and the tracker.', 'false'),
        ],
        nodes,
    )
