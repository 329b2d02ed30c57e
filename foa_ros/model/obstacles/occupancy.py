"""An occupancy grid as an obstacle of unlimited height."""

import numpy as np
from numpy.typing import ArrayLike

from foa_ros.model import checks
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.geometry import IDENTITY, pan_tilt, rotation_matrices
from foa_ros.model.obstacles.base import MAX_OUTLINE, Obstacle, Outline, finite_points, shortened
from foa_ros.model.obstacles.grid_tracing import GridTracer, pooled

OCCUPIED = 65  # of 100, the threshold with which Nav2 saves maps
BODY_RADIUS = 0.5  # metres
MAX_CELLS = 100_000_000
_MAX_TILT = np.radians(5.0)
_TOUCH = 1e-7  # cells; a cell includes its border, so nothing leaks between two corners
_BODY_SAMPLES = 64


class OccupancyMap(Obstacle):
    """The occupied cells of a map hide at any height. Nothing off the map hides.

    A robot does not hide itself: a camera or target that is in an occupied cell, or has one
    within `body_radius` in all four directions of the grid, sees through all cells that near.

    Args:
        cells: `cells[row, column]` as in a nav_msgs/OccupancyGrid: 0 to 100, or -1 for unknown,
            with columns along the map's +x and rows along its +y. Booleans are true if occupied.
        resolution: The side of a cell, in metres.
        position: The outer corner of `cells[0, 0]`.
        orientation: The map's turn about that corner: a yaw, or a quaternion x, y, z, w.
        threshold: The least value of an occupied cell.
        unknown_hides: Whether unknown cells hide as occupied ones do.
        body_radius: In metres.
    """

    def __init__(
        self,
        cells: ArrayLike,
        resolution: float,
        position: ArrayLike = (0.0, 0.0),
        orientation: ArrayLike = IDENTITY,
        *,
        threshold: float = OCCUPIED,
        unknown_hides: bool = False,
        body_radius: float = BODY_RADIUS,
    ) -> None:
        super().__init__()
        grid = _checked_cells(cells)
        self.resolution = checks.number(resolution, "the map's resolution", 1e-6, 1e6)
        self.position = finite_points([position], "the map's origin")[0]  # type: ignore[arg-type]
        self.yaw = _yaw_of(orientation)
        self.unknown = grid < 0
        threshold = checks.number(threshold, 'threshold', 1, 100)
        self.occupied = grid.copy() if grid.dtype == bool else grid >= threshold
        if unknown_hides:
            self.occupied |= self.unknown
        # At least the cell's own diagonal, or an end could never leave a large cell.
        self._body = max(checks.number(body_radius, 'body_radius') / self.resolution, 1.42)
        cos, sin = np.cos(self.yaw), np.sin(self.yaw)
        self._axes = np.array([[cos, sin], [-sin, cos]])
        self._bordered = np.pad(self.occupied, 1)
        self._tracer = GridTracer(self.occupied)
        checks.freeze_arrays(self)

    def __repr__(self) -> str:
        rows, columns = self.occupied.shape
        return f'<map of {columns} x {rows} cells of {self.resolution:g} m>'

    def to_cells(self, points: Floats) -> Floats:
        """Rows (column, row), in which `cells[0, 0]` spans 0 to 1."""
        return np.asarray((points[:, :2] - self.position[:2]) @ self._axes.T / self.resolution)

    def from_cells(self, cells: Floats) -> Floats:
        return np.asarray(cells * self.resolution @ self._axes + self.position[:2])

    def blocks(self, starts: Floats, ends: Floats) -> Bools:
        starts, ends = self.to_cells(starts), self.to_cells(ends)
        starts, ends, is_left = shortened(starts, ends, self._own(starts), self._own(ends))
        owners = np.flatnonzero(is_left)
        # At a height between those of a free cell, 0, and an occupied one, 1.
        first, last = (np.vstack([p[owners].T, np.full(len(owners), 0.5)]) for p in (starts, ends))
        return self._tracer.blocked(first, last, owners, len(starts), self._is_solid)

    def contains(self, points: Floats) -> Bools:
        """In an occupied or an unknown cell."""
        cells = np.floor(self.to_cells(points))
        inside = np.asarray(((cells >= 0) & (cells < self.occupied.shape[::-1])).all(axis=1))
        column, row = cells[inside].astype(int).T
        inside[inside] = self.occupied[row, column] | self.unknown[row, column]
        return inside

    def outline(self, limit: int = MAX_OUTLINE) -> Outline:
        """The borders of the occupied cells, which are merged in blocks if there are too many."""
        grid, size = self.occupied, 1
        while (borders := _borders(grid, max(limit, 4))) is None:
            grid, size = pooled(grid, 2), 2 * size
        corners = np.minimum(borders[:limit] * size, self.occupied.shape[::-1])
        feet = np.full((len(corners), 2, 1), self.position[2])
        segments = np.concatenate([self.from_cells(corners), feet], axis=2)
        return Outline(segments, np.full(len(segments), np.inf))

    def _is_solid(self, points: Floats) -> Bools:
        rows, columns = self._bordered.shape
        left, right, below, above = (
            np.clip(points[axis] + (1 + side), 0, size - 1).astype(int)
            for axis, size in enumerate((columns, rows))
            for side in (-_TOUCH, _TOUCH)
        )
        cells, below, above = self._bordered.ravel(), below * columns, above * columns
        return np.asarray(
            cells[below + left] | cells[below + right] | cells[above + left] | cells[above + right]
        )

    def _own(self, points: Floats) -> Floats:
        """For each end, the radius in cells within which nothing hides it."""
        places, index = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
        reach = np.linspace(0, self._body, min(int(self._body) + 2, _BODY_SAMPLES))
        around = places[:, None, None] + np.array([1, 1j, -1, -1j])[:, None] * reach
        is_met = np.asarray(self._is_solid(np.stack([around.real, around.imag])).any(axis=2))
        return np.asarray(self._body * is_met[index].all(axis=1))


def _checked_cells(cells: ArrayLike) -> np.ndarray:
    is_whole = isinstance(cells, np.ndarray) and cells.dtype.kind in 'bi'
    grid = np.asarray(cells) if is_whole else checks.float_array(cells, "the map's cells")
    if grid.ndim != 2 or not 0 < grid.size <= MAX_CELLS:
        raise ValueError(
            f'a map needs rows and columns of 1 to {MAX_CELLS:,} cells, not shape {grid.shape}'
        )
    if not is_whole and np.asarray(cells).dtype == bool:
        return grid.astype(bool)
    return grid if is_whole else np.nan_to_num(grid, nan=-1.0)


def _yaw_of(orientation: ArrayLike) -> float:
    turn = checks.float_array(orientation, "the map's orientation")
    if turn.shape not in ((), (4,)) or not (np.abs(turn) < 1e6).all():
        raise ValueError(
            f"the map's orientation must be a yaw or a quaternion, not {turn.tolist()}"
        )
    if turn.shape == ():
        return float(turn)
    if np.abs(turn).max() < 1e-9:
        return 0.0  # a message whose orientation was never set
    (matrix,) = rotation_matrices(turn[None])
    if matrix[2, 2] < np.cos(_MAX_TILT):
        raise ValueError(f'the map is not level: its orientation is {turn.tolist()}')
    return float(pan_tilt(matrix[:, 0])[0])


def _borders(grid: Bools, limit: int) -> Floats | None:
    """Straight runs between occupied and free cells, as (column, row); None if over `limit`."""
    runs, padded = [], np.pad(grid, 1)
    for cells in (padded, padded.T):
        is_border = cells[1:] != cells[:-1]
        run_ends = is_border[:, 1:] != is_border[:, :-1]
        if (limit := limit - int(np.count_nonzero(run_ends)) // 2) < 0:
            return None
        runs.append(np.argwhere(run_ends).reshape(-1, 2, 2))
    return np.concatenate([runs[0][..., ::-1], runs[1]]).astype(float)
