"""The interface that all obstacles share, and the cache of their answers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from foa_ros.model import checks
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.geometry import in_3d

MAX_OUTLINE = 2000
_BATCH = 4096  # sight lines traced at once, which bounds the memory
_MAX_CACHED = 50_000  # about 7 MB


@dataclass(frozen=True)
class Outline:
    """Upright panels that stand on `segments` (k, 2, 3) and are `heights` (k,) high.

    A height is infinite where the obstacle has no top, and 0 for a line on the terrain.
    """

    segments: Floats
    heights: Floats


class Obstacle(ABC):
    """Something fixed that blocks sight lines, in the scene's frame.

    A new kind implements `blocks` and `outline`. It must not change once built, because `hides`
    remembers its answers: keep the same object from one scene to the next.
    """

    def __init__(self) -> None:
        self._cache: dict[bytes, bool] = {}

    @abstractmethod
    def blocks(self, starts: Floats, ends: Floats) -> Bools:
        """Which of the lines between finite points of shape (n, 3) are blocked."""

    @abstractmethod
    def outline(self, limit: int = MAX_OUTLINE) -> Outline:
        """At most `limit` segments to draw it with; detail is given up to stay within that."""

    def contains(self, points: Floats) -> Bools:
        """Which points of shape (n, 3) are where no target can be, as inside a building."""
        return np.zeros(len(points), dtype=bool)

    def hides(self, cameras: ArrayLike, targets: ArrayLike) -> Bools:
        """Whether each target is hidden from the camera in the same row. Both are positions."""
        starts, ends = finite_points(cameras, 'camera'), finite_points(targets, 'target')
        if len(starts) != len(ends):
            raise ValueError(f'{len(starts)} cameras and {len(ends)} targets make no sight lines')
        if not 0 < len(starts) <= _MAX_CACHED // 2:
            return self._in_batches(starts, ends)
        keys = np.ascontiguousarray(np.hstack([starts, ends])).view('V48').ravel().tolist()
        cache = self._cache
        known = np.array([cache.get(key, -1) for key in keys], dtype=np.int8)
        new = known < 0
        known[new] = self._in_batches(starts[new], ends[new])
        if len(cache) + new.sum() > _MAX_CACHED:
            cache = self._cache = {}  # not cleared: another thread may be reading it
        hidden = known.astype(bool)
        cache.update(zip(keys, hidden.tolist(), strict=True))
        return hidden

    def _in_batches(self, starts: Floats, ends: Floats) -> Bools:
        hidden = np.zeros(len(starts), dtype=bool)
        for first in range(0, len(starts), _BATCH):
            rows = slice(first, first + _BATCH)
            hidden[rows] = self.blocks(starts[rows], ends[rows])
        return hidden


def finite_points(value: ArrayLike, kind: str) -> Floats:
    """Shape (n, 3); a 2-D position lies at height 0."""
    points = in_3d(checks.points(value, kind))
    if not checks.usable_positions(points).all():
        raise ValueError(f'{kind} positions must be finite and within {checks.MAX_COORDINATE:g} m')
    return points


def shortened(
    starts: Floats, ends: Floats, at_start: Floats | float, at_end: Floats | float
) -> tuple[Floats, Floats, Bools]:
    """Lines less a length in plan view at each end, and whether anything is left of each."""
    offsets = ends - starts
    lengths = np.hypot(offsets[:, 0], offsets[:, 1])
    is_left = lengths > at_start + at_end
    steps = offsets * (is_left / np.where(is_left, lengths, 1.0))[:, None]
    return (
        starts + steps * np.reshape(at_start, (-1, 1)),
        ends - steps * np.reshape(at_end, (-1, 1)),
        is_left,
    )


def span_in_box(
    starts: Floats, offsets: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """The shares of each line at which it enters and leaves a box; it misses if enter > leave.

    This is the slab test. Coordinates come first, and the arrays broadcast.
    """
    with np.errstate(over='ignore'):
        inverse = 1 / np.where(np.abs(offsets) < 1e-200, 1e-200, offsets)
        first, second = (low - starts) * inverse, (high - starts) * inverse
    enter, leave = np.minimum(first, second).max(axis=0), np.maximum(first, second).min(axis=0)
    return np.maximum(enter, 0.0), np.minimum(leave, 1.0)
