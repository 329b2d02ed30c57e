"""Who sees which point, traced once, and the scenes that are made from that alone."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from foa_ros.algorithms.problem import row_blocks
from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.scene import Cameras, Scene, Targets
from foa_ros.model.sight import Sight
from foa_ros.model.site import Site

_TRACED_AT_ONCE = 100_000  # sight lines between two reports of progress


@dataclass(frozen=True)
class Views:
    """`sees` is by point and camera. It holds ranges, turn limits and all obstacles."""

    points: Floats
    positions: Floats
    noise: Floats
    sees: Bools
    min_baseline: float
    min_angle: float

    @classmethod
    def traced(cls, site: Site, points: Floats, tell: Callable[[float], object]) -> 'Views':
        """For the site's assignable cameras. `tell` gets the share that is done."""
        bare = replace(site, targets=Targets([])).scene()
        cameras, limits = bare.cameras, (bare.min_baseline, bare.min_angle)
        sees = np.empty((len(points), len(cameras)), dtype=bool)
        for rows in row_blocks(*sees.shape, cells=_TRACED_AT_ONCE):
            tell(rows.start / len(points))
            sight = Sight(Scene(cameras, points[rows], walls=bare.walls, obstacles=bare.obstacles))
            sees[rows] = sight.sees(np.arange(len(sight.counts))[:, None], np.arange(len(cameras)))
        return cls(points, bare.camera_points, cameras.bearing_noise, sees, *limits)

    def at(self, points: Ints | slice) -> 'Views':
        return replace(self, points=self.points[points], sees=self.sees[points])

    def of(self, cameras: Ints) -> 'Views':
        positions, noise = self.positions[cameras], self.noise[cameras]
        return replace(self, positions=positions, noise=noise, sees=self.sees[:, cameras])

    def scene(self) -> Scene:
        """With the site's costs for these points, and no obstacle left to trace."""
        return Scene(
            Cameras(self.positions, bearing_noise=self.noise),
            self.points,
            min_baseline=self.min_baseline,
            min_angle=self.min_angle,
            visible=self.sees,
        )
