"""Walls that have a height, and buildings, which are walls with a roof."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from foa_ros.model import checks
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.geometry import crosses_wall
from foa_ros.model.obstacles.base import MAX_OUTLINE, Obstacle, Outline, finite_points, shortened
from foa_ros.model.obstacles.box_tree import BoxTree

FACADE_TOLERANCE = 0.1  # metres by which a camera on a facade may lie within the footprint


def _heights_and_bases(heights: ArrayLike, bases: ArrayLike, count: int) -> tuple[Floats, Floats]:
    heights = checks.one_each(heights, 'heights', count)
    bases = checks.one_each(bases, 'bases', count)
    if not (heights > 0).all():
        raise ValueError(f'heights must be above 0, not {heights[~(heights > 0)][0]}')
    if not checks.usable_positions(bases[:, None]).all():
        raise ValueError('bases must be finite')
    return heights, bases


def _columns(low: Floats, high: Floats, tops: Floats) -> BoxTree:
    return BoxTree(
        np.column_stack([low, np.full(len(tops), -np.inf)]), np.column_stack([high, tops])
    )


class Walls(Obstacle):
    """Upright walls. A sight line may pass over one, but not under it.

    Args:
        segments: `((x1, y1), (x2, y2))` for each wall.
        heights: From the base to the top, for all or for each; by default unlimited.
        bases: The z of the ground on which they stand, for all or for each.
    """

    def __init__(
        self, segments: ArrayLike, heights: ArrayLike = np.inf, bases: ArrayLike = 0.0
    ) -> None:
        super().__init__()
        self.segments = checks.segments(segments, 'walls')
        self.heights, self.bases = _heights_and_bases(heights, bases, len(self.segments))
        self._tops = self.bases + self.heights
        self._tree = _columns(self.segments.min(axis=1), self.segments.max(axis=1), self._tops)
        checks.freeze_arrays(self)

    def __repr__(self) -> str:
        return f'<{len(self.segments)} walls>'

    def blocks(self, starts: Floats, ends: Floats) -> Bools:
        hidden = np.zeros(len(starts), dtype=bool)
        line, wall = self._tree.touched(starts, ends)
        crosses = crosses_wall(starts[line].T, ends[line].T, self.segments[wall].transpose(1, 2, 0))
        line, wall = line[crosses], wall[crosses]
        (x1, y1), (x2, y2) = self.segments[wall].transpose(1, 2, 0)
        before, after = (
            np.abs((x2 - x1) * (points[line, 1] - y1) - (y2 - y1) * (points[line, 0] - x1))
            for points in (starts, ends)
        )
        height = starts[line, 2] + (ends[line, 2] - starts[line, 2]) * before / (before + after)
        hidden[line[height < self._tops[wall]]] = True
        return hidden

    def outline(self, limit: int = MAX_OUTLINE) -> Outline:
        """The longest walls."""
        lengths = np.linalg.norm(self.segments[:, 1] - self.segments[:, 0], axis=1)
        kept = np.sort(np.argsort(-lengths, kind='stable')[:limit])
        feet = np.repeat(self.bases[kept, None, None], 2, axis=1)
        return Outline(np.concatenate([self.segments[kept], feet], axis=2), self.heights[kept])


class Buildings(Obstacle):
    """Solid blocks with flat roofs. What is inside one sees nothing and is not seen.

    Args:
        footprints: For each building a list of rings: its outer one, then any courtyards. A ring
            is a list of (x, y). A footprint without courtyards may be the ring itself.
        heights: From the base to the roof, for all or for each; by default unlimited.
        bases: The z of the ground on which they stand, for all or for each.
    """

    def __init__(
        self, footprints: Iterable[ArrayLike], heights: ArrayLike = np.inf, bases: ArrayLike = 0.0
    ) -> None:
        super().__init__()
        self.footprints = tuple(_rings(item, index) for index, item in enumerate(footprints))
        self.heights, self.bases = _heights_and_bases(heights, bases, len(self.footprints))
        self._counts = np.array([sum(map(len, rings)) for rings in self.footprints], dtype=int)
        self._firsts = np.cumsum(self._counts) - self._counts
        rings = [ring for footprint in self.footprints for ring in footprint]
        corners = np.concatenate([np.empty((0, 2)), *rings])
        lengths = np.array([len(ring) for ring in rings], dtype=int)
        following = np.arange(1, len(corners) + 1)
        following[np.cumsum(lengths) - 1] -= lengths
        self._walls = Walls(
            np.stack([corners, corners[following]], axis=1),
            np.repeat(self.heights, self._counts),
            np.repeat(self.bases, self._counts),
        )
        self._tree = _columns(
            np.minimum.reduceat(corners, self._firsts),
            np.maximum.reduceat(corners, self._firsts),
            self.bases + self.heights,
        )
        checks.freeze_arrays(self)

    def __repr__(self) -> str:
        return f'<{len(self.footprints)} buildings>'

    def blocks(self, starts: Floats, ends: Floats) -> Bools:
        starts, ends, _ = shortened(starts, ends, FACADE_TOLERANCE, FACADE_TOLERANCE)
        return self._walls.blocks(starts, ends) | self.contains(starts) | self.contains(ends)

    def contains(self, points: Floats) -> Bools:
        """Under a roof, by the even-odd rule."""
        point, building = self._tree.touched(points, points)
        is_under = points[point, 2] < self.bases[building] + self.heights[building]
        point, building = point[is_under], building[is_under]
        counts = self._counts[building]
        pair = np.repeat(np.arange(len(point)), counts)
        edge = np.arange(len(pair)) + (self._firsts[building] - np.cumsum(counts) + counts)[pair]
        (x1, y1), (x2, y2) = self._walls.segments[edge].transpose(1, 2, 0)
        x, y = points[point[pair], :2].T
        is_left = ((x2 - x1) * (y - y1) > (y2 - y1) * (x - x1)) == (y2 > y1)
        crossings = np.bincount(pair[((y1 > y) != (y2 > y)) & is_left], minlength=len(point))
        inside = np.zeros(len(points), dtype=bool)
        inside[point[crossings % 2 == 1]] = True
        return inside

    def outline(self, limit: int = MAX_OUTLINE) -> Outline:
        return self._walls.outline(limit)


def _rings(footprint: ArrayLike, index: int) -> tuple[Floats, ...]:
    """Without the corner that closes each ring."""
    try:
        parts = list(footprint)  # type: ignore[arg-type]
        is_one_ring = np.ndim(parts[0][0]) == 0  # type: ignore[index]
    except (TypeError, IndexError, KeyError, ValueError):
        raise ValueError(
            f'footprints[{index}] must be a list of (x, y), or of such lists'
        ) from None
    rings = []
    for part in [parts] if is_one_ring else parts:
        ring = finite_points(part, f'footprints[{index}]: corner')[:, :2]  # type: ignore[arg-type]
        rings.append(ring[:-1] if len(ring) and (ring[0] == ring[-1]).all() else ring)
        if len(rings[-1]) < 3:
            raise ValueError(f'footprints[{index}]: a ring needs at least three corners')
    return tuple(rings)
