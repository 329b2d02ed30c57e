"""The SDF world of a site: ground, masts, walls, cameras and targets."""

import math
import sys
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.model.site import Site
from foa_ros.sim.gazebo import sdf
from foa_ros.sim.gazebo.cameras import camera_model
from foa_ros.sim.gazebo.settings import STEP, WorldSettings
from foa_ros.sim.gazebo.targets import circles, target_model

_WALL_THICKNESS = 0.02
_GRASS, _STEEL, _BRICK, _SKY = (0.35, 0.45, 0.3), (0.5, 0.5, 0.5), (0.7, 0.6, 0.5), (0.7, 0.8, 0.95)


def world_text(site: Site, settings: WorldSettings) -> str:
    """`site` is one that `as_built` gave."""
    cameras, starts = np.array([mount.position for mount in site.mounts]), site.targets.positions
    points = np.vstack([cameras, starts])
    margin = 2 * settings.circle_radius + settings.target_size
    reach = float(np.linalg.norm(np.ptp(points, axis=0))) + margin
    # The ground must hide nothing, so it gives way to whatever stands too low.
    floor = min(0.0, cameras[:, 2].min() - 0.5, starts[:, 2].min() - settings.target_size)
    ceiling = points[:, 2].max() + settings.target_size + 1  # of a wall without a top

    root = Element('sdf', version='1.9')
    world = _empty_world(root)
    *names, scenery = sdf.unique_names(
        [*(mount.id for mount in site.mounts), *site.targets.ids, 'scenery']
    )
    link = sdf.add_link(sdf.add_all(sdf.add(world, 'model', name=scenery), static=True), 'scenery')
    plane = {'plane': {'normal': (0, 0, 1), 'size': (4 * reach, 4 * reach)}}
    sdf.add_visual(link, plane, _GRASS, (*cameras[:, :2].mean(axis=0), floor, 0, 0, 0))
    for ends in site.walls:
        _add_wall(link, ends, floor, ceiling)
    for feet, height in walls_with_heights(site):
        top = feet[0, 2] + height if math.isfinite(height) else ceiling
        _add_wall(link, feet[:, :2], floor, top)
    for index, mount in enumerate(site.mounts):
        _add_mast(link, cameras[index], floor)
        world.append(camera_model(mount, index, names[index], settings.pixels, 2 * reach))
    for index, circle in enumerate(circles(starts, cameras, settings.circle_radius)):
        world.append(target_model(circle, index, names[len(cameras) + index], settings))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def walls_with_heights(site: Site) -> Iterator[tuple[Floats, float]]:
    """The two feet and the height of each wall among the obstacles."""
    for obstacle in site.obstacles:
        outline = obstacle.outline(sys.maxsize)
        yield from zip(outline.segments, outline.heights.tolist(), strict=True)


def _empty_world(root: Element) -> Element:
    """Without gravity: targets keep their height, and a head's pose is its joints' alone."""
    world = sdf.add(root, 'world', name='site')
    physics = sdf.add(world, 'physics', name='steps', type='ignored')
    sdf.add_all(physics, max_step_size=STEP, real_time_factor=1)
    scene = {'ambient': (0.7, 0.7, 0.7, 1), 'background': (*_SKY, 1), 'shadows': False}
    sdf.add_all(world, gravity=(0, 0, 0), scene=scene)
    for system in ('Physics', 'UserCommands', 'SceneBroadcaster'):
        sdf.add_system(world, system)
    sdf.add_system(world, 'Sensors', render_engine='ogre2')
    sun = sdf.add(world, 'light', name='sun', type='directional')
    sdf.add_all(sun, direction=(-0.4, 0.3, -0.9), diffuse=(0.8, 0.8, 0.8, 1), cast_shadows=False)
    return world


def _add_mast(link: Element, top: Floats, floor: float) -> None:
    length = top[2] - floor
    pole = {'cylinder': {'radius': 0.06, 'length': length}}
    sdf.add_visual(link, pole, _STEEL, (top[0], top[1], floor + length / 2, 0, 0, 0))


def _add_wall(link: Element, ends: Floats, bottom: float, top: float) -> None:
    along = ends[1] - ends[0]
    if along.any() and top > bottom:
        slab = {'box': {'size': (math.hypot(*along), _WALL_THICKNESS, top - bottom)}}
        pose = (*ends.mean(axis=0), (bottom + top) / 2, 0, 0, math.atan2(along[1], along[0]))
        sdf.add_visual(link, slab, _BRICK, pose)
