"""The terrain, the map and the buildings of a site, and where its cameras stand among them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from foa_ros.files.options import ReadOptions
from foa_ros.files.places.buildings_file import load_buildings
from foa_ros.files.places.ground import Ground
from foa_ros.files.places.map_file import load_map
from foa_ros.files.places.placing import positions_of
from foa_ros.files.places.terrain_file import Paths, load_terrain
from foa_ros.files.tables.rows import Rows
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.geodesy import Origin
from foa_ros.model.obstacles.base import Obstacle
from foa_ros.model.obstacles.occupancy import OccupancyMap
from foa_ros.model.obstacles.walls import FACADE_TOLERANCE, Buildings


@dataclass(frozen=True)
class Surroundings:
    """What is given here takes the place of a site file's key of the same name."""

    terrain: Paths | None = None
    map: str | Path | None = None
    buildings: str | Path | None = None
    unknown_hides: bool | None = None
    # Above the ground, for those that state no `height_above_ground` of their own.
    camera_height: float | None = None
    target_height: float | None = None

    def load(self, origin: Origin | None, options: ReadOptions) -> tuple[Ground, list[Obstacle]]:
        terrain = load_terrain(self.terrain, origin, options) if self.terrain else None
        obstacles: list[Obstacle] = [terrain] if terrain else []
        if self.map:
            obstacles.append(load_map(self.map, options, unknown_hides=bool(self.unknown_hides)))
        if self.buildings:
            obstacles += load_buildings(self.buildings, origin, terrain, options)
        return Ground(origin, terrain), obstacles


def is_inside(obstacle: Obstacle, points: Floats) -> Bools:
    """In a building or in occupied cells, and deeper than a camera on a facade is."""
    if not isinstance(obstacle, Buildings | OccupancyMap):
        return np.zeros(len(points), dtype=bool)
    steps = FACADE_TOLERANCE * np.array([[1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]])
    around = (points + steps[:, None]).reshape(-1, 3)
    inside = obstacle.contains(around)
    if isinstance(obstacle, OccupancyMap):  # it also contains the unknown, which may be open ground
        column, row = obstacle.to_cells(around[inside]).astype(int).T
        inside[inside.copy()] = obstacle.occupied[row, column]
    return np.asarray(inside.reshape(len(steps), -1).all(axis=0))


def tell_of_misplaced(
    rows: Rows, kind: str, obstacles: list[Obstacle], options: ReadOptions
) -> None:
    """Those that stand inside a building, or off a map."""
    rows = rows.take(rows.has('east'))
    points = positions_of(rows)
    for obstacle in obstacles:
        if isinstance(obstacle, Buildings):
            which = is_inside(obstacle, points)
            state = 'is inside a building, which hides it; on the roof it needs that height'
        elif isinstance(obstacle, OccupancyMap):
            cells = obstacle.to_cells(points)
            which = np.any((cells < 0) | (cells > obstacle.occupied.shape[::-1]), axis=1)
            state = 'is off the map, where nothing hides'
        else:
            continue
        if which.any():
            options.notify(f'{rows.first(which)}: a {kind} {state} ({which.sum()} in all)')
