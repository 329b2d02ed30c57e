"""The ground as an obstacle: an elevation model, and the curve of the Earth."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from foa_ros.model import checks
from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.obstacles.base import MAX_OUTLINE, Obstacle, Outline, finite_points
from foa_ros.model.obstacles.grid_tracing import GridTracer

EARTH_RADIUS = 6_371_000.0
MAX_WINDOW = 25_000_000  # cells in memory; a larger window is read at a coarser step
_WINDOW_MARGIN = 32  # cells, and a tenth of its size, so that moving targets seldom leave it
_MAX_SAG = 0.05  # metres between a sight line and the straight pieces that stand for it
_MAX_PIECES = 256
_GRAZE = 0.01  # metres by which a line may dip into the ground


class Elevations(Protocol):
    """A grid of heights, and where it lies in the scene.

    A place on the grid is (column, row, height), with the heights at whole columns and rows.
    """

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""

    @property
    def is_projected(self) -> bool:
        """Whether the scene's z is a height above the curved Earth, as on a map."""

    def to_grid(self, points: Floats) -> Floats: ...

    def from_grid(self, places: Floats) -> Floats: ...

    def read(self, rows: range, columns: range) -> Floats:
        """One height for each step of these ranges; NaN where there is none."""


@dataclass(frozen=True)
class _Array:
    heights: Floats
    resolution: float
    position: Floats
    is_projected: bool

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.heights), self.heights.shape[1]

    def to_grid(self, points: Floats) -> Floats:
        return (points - self.position) / np.array([self.resolution, self.resolution, 1])

    def from_grid(self, places: Floats) -> Floats:
        return places * np.array([self.resolution, self.resolution, 1]) + self.position

    def read(self, rows: range, columns: range) -> Floats:
        middles = (
            np.minimum(np.array(span) + span.step // 2, size - 1)
            for span, size in zip((rows, columns), self.shape, strict=True)
        )
        return self.heights[np.ix_(*middles)]


class _Window:
    """The part of the grid that is in memory. Its own places have their coordinates first."""

    def __init__(self, source: Elevations, low: Ints, high: Ints) -> None:
        self.low, self.high = low, high
        self.step = math.ceil(math.sqrt(np.prod(high - low, dtype=float) / MAX_WINDOW))
        columns, rows = (range(a, b, self.step) for a, b in zip(low, high, strict=True))
        heights = np.asarray(source.read(rows, columns), dtype=np.float32)
        self._last = np.array([[len(columns) - 1.0], [len(rows) - 1.0]])
        self._heights = np.pad(heights, (0, 1), mode='edge')
        self.tracer = GridTracer(np.fmax(heights, -np.inf, out=heights))

    def places(self, grid: Floats) -> Floats:
        cells = (grid[:, :2] - self.low - (self.step - 1) / 2) / self.step
        return np.vstack([cells.T, grid[:, 2]])

    def ground(self, places: Floats) -> Floats:
        """Bilinear between the heights; NaN off the window."""
        within = np.clip(places[:2], 0.0, self._last)
        cells = within.astype(int)
        across, along = (within - cells).astype(np.float32)
        heights, width = self._heights.ravel(), self._heights.shape[1]
        corner = cells[1] * width + cells[0]
        near, far = (
            (left := heights.take(at)) + across * (heights.take(at + 1) - left)
            for at in (corner, corner + width)
        )
        is_on = (np.abs(within - places[:2]) <= 0.5).all(axis=0)
        return np.where(is_on, near + along * (far - near), np.nan)

    def is_underground(self, places: Floats) -> Bools:
        return places[2] + _GRAZE < self.ground(places)


class Terrain(Obstacle):
    """The ground hides what lies behind it. Light is taken to travel straight.

    A camera or target below the ground counts as on it. Where the model has no height, only the
    Earth's curve hides, at sea level. Only the window that sight lines need is held in memory.

    Args:
        source: The heights. `Terrain.from_array` and `load_terrain` supply it.
    """

    def __init__(self, source: Elevations) -> None:
        super().__init__()
        self._source = source
        self._size = np.array(source.shape[::-1])
        self._window: _Window | None = None

    @classmethod
    def from_array(
        cls,
        heights: ArrayLike,
        resolution: float,
        position: ArrayLike = (0.0, 0.0),
        *,
        curved: bool = True,
    ) -> 'Terrain':
        """A terrain in the scene's own metres.

        Args:
            heights: `heights[row, column]`, with columns along +x and rows along +y; NaN for none.
            resolution: Metres between neighbouring heights.
            position: The x and y of `heights[0, 0]`.
            curved: Whether z is a height above a round Earth, or above a plane.
        """
        grid = checks.float_array(heights, 'heights')
        if grid.ndim != 2 or grid.size == 0:
            raise ValueError(f'heights must have rows and columns, not shape {grid.shape}')
        if (np.abs(grid) > checks.MAX_COORDINATE).any():
            raise ValueError('heights must be finite, or NaN where there is none')
        corner = finite_points([position], 'terrain')[0]  # type: ignore[arg-type]
        return cls(_Array(grid, checks.number(resolution, 'resolution', 1e-6, 1e6), corner, curved))

    def __repr__(self) -> str:
        return f'<terrain of {self._size[0]} x {self._size[1]} heights>'

    def elevation(self, points: ArrayLike) -> Floats:
        """The model's height under each point; NaN where it has none."""
        grid = self._to_grid(finite_points(points, 'terrain'))
        window = self._window_for(grid[self._is_on(grid)])
        return np.full(len(grid), np.nan) if window is None else window.ground(window.places(grid))

    def altitude(self, points: ArrayLike) -> Floats:
        """The height of each point itself, counted as the model's heights are."""
        return self._to_grid(finite_points(points, 'terrain'))[:, 2]

    def surface(self, points: ArrayLike) -> Floats:
        """The scene's z of the ground at each x and y; NaN where the model has none."""
        points = finite_points(points, 'terrain').copy()
        for _ in range(12):  # far from the origin of a site in degrees, z is not quite vertical
            ground = self.elevation(points)
            rise = np.nan_to_num(ground) - self.altitude(points)
            points[:, 2] += rise
            if not (np.abs(rise) > _GRAZE / 10).any():
                break
        return np.where(np.isnan(ground), np.nan, points[:, 2])

    def bounds(self) -> Floats:
        """The lowest and the highest x and y of the whole model."""
        corners = self._mesh(np.zeros(2), self._size - 1, 5).reshape(-1, 3)[:, :2]
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    def contains(self, points: Floats) -> Bools:
        return np.asarray(self.altitude(points) + _GRAZE < self.elevation(points))

    def blocks(self, starts: Floats, ends: Floats) -> Bools:
        # Over the grid a straight line is nearly a parabola, which three of its points fix.
        first, last = self._to_grid(starts), self._to_grid(ends)
        middle = self._to_grid((starts + ends) / 2)
        if self._source.is_projected:
            middle[:, 2] -= ((ends - starts)[:, :2] ** 2).sum(axis=1) / (8 * EARTH_RADIUS)
        window = self._window_for(np.vstack([first, middle, last]))
        place = np.transpose if window is None else window.places
        start, end = place(first).copy(), place(last).copy()
        bow = 4 * place(middle) - 2 * (start + end)
        for point in (start, end) if window else ():
            np.fmax(point[2], window.ground(point), out=point[2])  # type: ignore[union-attr]
        lines = _Parabolas(start, end, bow)
        lowest = lines.lowest()
        hidden = lowest[2] + _GRAZE < np.minimum(np.minimum(start[2], end[2]), 0.0)
        if window is None:
            return hidden
        hidden &= np.isnan(window.ground(lowest))
        return hidden | window.tracer.blocked(*lines.pieces(), len(starts), window.is_underground)

    def outline(self, limit: int = MAX_OUTLINE) -> Outline:
        """A wire mesh over the window in use, or over all of the model before any is."""
        window = self._window
        low, high = (np.zeros(2), self._size) if window is None else (window.low, window.high)
        mesh = self._mesh(low, high - 1, max(2, math.isqrt(limit // 2)))
        mesh[..., 2] = self.surface(mesh.reshape(-1, 3)).reshape(mesh.shape[:2])
        wires = [np.stack([m[:-1], m[1:]], axis=2) for m in (mesh, mesh.swapaxes(0, 1))]
        segments = np.reshape(wires, (-1, 2, 3))
        segments = segments[np.isfinite(segments).all(axis=(1, 2))][:limit]
        return Outline(segments, np.zeros(len(segments)))

    def _mesh(self, low: np.ndarray, high: np.ndarray, count: int) -> Floats:
        column, row = np.meshgrid(*np.linspace(low, high, count).T)
        places = np.column_stack([column.ravel(), row.ravel(), np.zeros(count**2)])
        return self._source.from_grid(places).reshape(count, count, 3)

    def _to_grid(self, points: Floats) -> Floats:
        """Each point once, since sight lines share their ends and a projection is slow."""
        order = np.lexsort(points.T)
        is_new = np.ones(len(points), dtype=bool)
        is_new[1:] = (np.diff(points[order], axis=0) != 0).any(axis=1)
        grid = np.empty(points.shape)
        grid[order] = self._source.to_grid(points[order[is_new]])[np.cumsum(is_new) - 1]
        # A projection fails far from its zone.
        return np.nan_to_num(grid, nan=-1e9, posinf=-1e9, neginf=-1e9)

    def _is_on(self, grid: Floats) -> Bools:
        return np.asarray(((grid[:, :2] >= -0.5) & (grid[:, :2] <= self._size - 0.5)).all(axis=1))

    def _window_for(self, grid: Floats) -> _Window | None:
        """The window in use, grown to hold these places. None as long as nothing was needed."""
        window = self._window
        if len(grid) == 0:
            return window
        low = np.clip(np.floor(grid[:, :2].min(axis=0)) - 1, 0, self._size).astype(int)
        high = np.clip(np.ceil(grid[:, :2].max(axis=0)) + 2, 0, self._size).astype(int)
        is_held = window is not None and (low >= window.low).all() and (high <= window.high).all()
        if is_held or (low == high).any():
            return window
        margin = _WINDOW_MARGIN + (high - low) // 10
        low, high = np.maximum(low - margin, 0), np.minimum(high + margin, self._size)
        if window is not None:
            low, high = np.minimum(low, window.low), np.maximum(high, window.high)
        self._window = grown = _Window(self._source, low, high)
        if window is not None and grown.step > 1:
            self._cache = {}  # the ground is no longer quite the same
        return grown


@dataclass(frozen=True)
class _Parabolas:
    """start + t (end - start) + t (1 - t) bow, for t from 0 to 1. Coordinates come first."""

    start: Floats
    end: Floats
    bow: Floats

    def at(self, shares: Floats, lines: Ints) -> Floats:
        start, end, bow = (part.take(lines, axis=1) for part in (self.start, self.end, self.bow))
        return start + shares * (end - start + (1 - shares) * bow)

    def lowest(self) -> Floats:
        shares = 0.5 + (self.end[2] - self.start[2]) / (2 * np.minimum(self.bow[2], -1e-9))
        return self.at(np.clip(shares, 0.0, 1.0), np.arange(len(shares)))

    def pieces(self) -> tuple[Floats, Floats, Ints]:
        """The starts and ends of straight pieces, and the line of each."""
        counts = np.ceil(np.sqrt(np.abs(self.bow[2]) / (4 * _MAX_SAG)))
        counts = np.clip(counts, 1, _MAX_PIECES).astype(int)
        lines = np.repeat(np.arange(len(counts)), counts)
        number = np.arange(len(lines)) - (np.cumsum(counts) - counts)[lines]
        starts, ends = (self.at((number + k) / counts[lines], lines) for k in (0, 1))
        return starts, ends, lines


def terrain_among(obstacles: Sequence[Obstacle]) -> Terrain | None:
    return next((item for item in obstacles if isinstance(item, Terrain)), None)
