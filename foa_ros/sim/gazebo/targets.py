"""Targets: where they start, and the models that carry them round their circles."""

import math
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

import numpy as np

from foa_ros.algorithms.coverage_map import best_errors
from foa_ros.model.arrays import Floats
from foa_ros.model.scene import Targets
from foa_ros.model.site import Site
from foa_ros.sim.gazebo import sdf
from foa_ros.sim.gazebo.bridge import truth_topic
from foa_ros.sim.gazebo.settings import STEP, WorldSettings

MAX_TARGETS = 254  # a box's label is one byte, of which 0 and 255 mean none
_COLOURS = ((0.9, 0.1, 0.1), (0.1, 0.3, 0.9), (0.95, 0.75, 0.1), (0.7, 0.2, 0.8))
_GRID, _HEADS = 21, 32  # targets are placed on a grid of this side, among so many central heads


@dataclass(frozen=True)
class Circle:
    start: Floats
    centre: Floats
    sense: int  # 1 is counter-clockwise


def circles(starts: Floats, cameras: Floats, radius: float) -> list[Circle]:
    """Level circles that bend towards the middle of the cameras, in alternate senses."""
    inwards = cameras.mean(axis=0) - starts
    angles = np.arctan2(inwards[:, 1], inwards[:, 0])
    centres = starts + radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    return [Circle(starts[k], centres[k], (-1) ** k) for k in range(len(starts))]


def well_seen_targets(site: Site) -> Targets:
    """For a site without any: two targets, or one for a single pair, where pairs locate well."""
    heads = [mount for mount in site.mounts if mount.assignable]
    if len(heads) >= 2:
        points = site.scene().camera_points
        central = np.argsort(np.linalg.norm(points - np.median(points, axis=0), axis=1))[:_HEADS]
        cameras, mounts = points[central], tuple(heads[k] for k in central)
        span = min(np.ptp(cameras, axis=0).max(), 2 * max(mount.max_range for mount in mounts))
        xs, ys = (at + np.linspace(-span, span, _GRID) for at in cameras[0, :2])
        # Near the ground, taken to be at z = 0 unless the masts would be very tall.
        lowest = cameras[:, 2].min()
        height = min(lowest, max(1.0, lowest - 10))
        grid = np.array([(x, y, height) for x in xs for y in ys]).round(2)
        errors = best_errors(replace(site, mounts=mounts, targets=Targets(grid)).scene())
        # Close to a mast the error is least, but no head turns fast enough.
        clearance = np.linalg.norm(grid[:, None, :2] - cameras[:, :2], axis=2).min(axis=1)
        order = np.lexsort([errors, clearance < 0.3 * span])
        seen = grid[order[np.isfinite(errors[order])]]
        if len(seen):
            apart = seen[np.linalg.norm(seen - seen[0], axis=1) > 0.25 * span]
            return Targets([seen[0], *apart[: int(len(cameras) >= 4)]])
    raise ValueError('the site has no targets, and no place was found that a pair sees; add some')


def target_model(circle: Circle, index: int, name: str, settings: WorldSettings) -> Element:
    """A ball whose boxes have the label `index` + 1. It passes through walls."""
    model = Element('model', name=name)
    inwards = circle.centre - circle.start
    heading = math.atan2(inwards[1], inwards[0]) - circle.sense * math.pi / 2
    sdf.add(model, 'pose', [*circle.start, 0, 0, heading])
    ball = {'sphere': {'radius': settings.target_size / 2}}
    sdf.add_visual(sdf.add_link(model, 'ball'), ball, _COLOURS[index % len(_COLOURS)])
    sdf.add_system(model, 'Label', label=index + 1)
    topic = f'/{truth_topic(index)}'
    sdf.add_system(
        model,
        'VelocityControl',
        topic=f'{topic}/cmd_vel',
        initial_linear=(settings.speed, 0, 0),
        initial_angular=(0, 0, circle.sense * settings.speed / settings.circle_radius),
    )
    sdf.add_system(
        model,
        'OdometryPublisher',
        dimensions=3,
        odom_frame='map',
        robot_base_frame=name,
        odom_publish_frequency=0.5 / STEP,
        odom_topic=topic,
        odom_covariance_topic=f'{topic}/with_covariance',
        tf_topic=f'{topic}/tf',
    )
    return model
