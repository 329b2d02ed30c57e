"""The places at which a camera could stand, and those of a table at which none can."""

from collections.abc import Collection

import numpy as np

from foa_ros.files.places.ground import Ground
from foa_ros.files.places.placing import MAX_SITE_RADIUS, is_geodetic, positions_of
from foa_ros.files.places.surroundings import is_inside
from foa_ros.files.tables.rows import BadRows, Rows
from foa_ros.model.obstacles.base import Obstacle

CANDIDATE = 'candidate'  # the `kind` of their rows


def on_site(rows: Rows, ground: Ground, taken: Collection[str], bad: BadRows) -> Rows:
    """Those that stand on known ground, and whose id is not `taken`."""
    is_taken = np.array([name in taken for name in rows.texts('id')], dtype=bool)
    rows = bad.keep(rows, is_taken, 'the site has a camera of that id')
    if ground.origin:
        is_far = np.abs(positions_of(rows)).max(axis=1) > MAX_SITE_RADIUS
        rows = bad.keep(rows, is_far, 'is thousands of kilometres from the origin; is it in UTM?')
    if ground.terrain is None or len(rows) == 0:
        return rows
    points, terrain = positions_of(rows), ground.terrain
    below = np.where(is_geodetic(rows), terrain.elevation(points), terrain.surface(points))
    return bad.keep(rows, np.isnan(below), 'is off the terrain')


def in_the_open(rows: Rows, obstacles: list[Obstacle], bad: BadRows) -> Rows:
    """Of those that are set on the ground."""
    for obstacle in obstacles:
        rows = bad.keep(rows, is_inside(obstacle, positions_of(rows)), 'is inside an obstacle')
    return rows
