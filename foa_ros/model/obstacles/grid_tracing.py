"""Trace many lines over a grid at once, skipping empty space with a pyramid of maxima.

A piece of a line that is higher than everything around it is dropped. Any other is cut in four,
until it spans one cell. A line ends as soon as any of its points is found solid. So the cost
follows the length over which a line grazes something, not its whole length.
"""

from collections.abc import Callable

import numpy as np

from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.obstacles.base import span_in_box

_SPLIT = 4
_MARGIN = 1e-6  # cells


def pooled(grid: np.ndarray, size: int) -> np.ndarray:
    """The maximum of each block of size x size cells."""
    blocks = grid[::size, ::size].copy()
    for row in range(size):
        for column in range(size):
            part = grid[row::size, column::size]
            covered = blocks[: part.shape[0], : part.shape[1]]
            np.maximum(covered, part, out=covered)
    return blocks


def _dilated(grid: np.ndarray) -> np.ndarray:
    """The maximum of each cell and its eight neighbours."""
    for _ in range(2):
        wider = grid.copy()
        np.maximum(wider[1:], grid[:-1], out=wider[1:])
        np.maximum(wider[:-1], grid[1:], out=wider[:-1])
        grid = wider.T
    return np.ascontiguousarray(grid)


class GridTracer:
    """Points are (column, row, height), coordinates first.

    Nothing that `is_solid` finds within a cell of `tops[row, column]` may be higher than that.
    """

    def __init__(self, tops: np.ndarray) -> None:
        self._size = np.array(tops.shape[::-1], dtype=float)[:, None]
        # [k] bounds all within a block's width of each block of 4^(k + 1) cells across.
        self._ceilings: list[np.ndarray] = []
        while not self._ceilings or max(tops.shape) > _SPLIT:
            tops = pooled(tops, _SPLIT)
            self._ceilings.append(_dilated(tops))

    def blocked(
        self,
        starts: Floats,
        ends: Floats,
        owners: Ints,
        count: int,
        is_solid: Callable[[Floats], Bools],
    ) -> Bools:
        """Which of `count` lines meet something. `owners` gives the line of each straight piece."""
        hidden = np.zeros(count, dtype=bool)
        offsets: Floats = ends - starts
        enter, leave = span_in_box(starts[:2], offsets[:2], np.zeros((2, 1)), self._size)
        on = enter <= leave
        starts = starts[:, on] + enter[on] * offsets[:, on]
        offsets, owners = offsets[:, on] * (leave[on] - enter[on]), owners[on]
        longest = np.abs(offsets[:2]).max(initial=1.0)
        for level in range(int(np.ceil(np.log(longest) / np.log(_SPLIT))), 0, -1):
            middles = starts + offsets / 2
            lowest = np.minimum(starts[2], starts[2] + offsets[2])
            near = np.flatnonzero(lowest < self._ceiling(middles, level))
            hidden[owners[near[is_solid(middles.take(near, axis=1))]]] = True
            near = near[~hidden[owners[near]]]
            starts, offsets, owners = _split(
                starts.take(near, axis=1), offsets.take(near, axis=1), owners[near], level
            )
        for share in _shares_to_test(starts, offsets):
            hidden[owners[is_solid(starts + share * offsets)]] = True
        return hidden

    def _ceiling(self, points: Floats, level: int) -> np.ndarray:
        level = min(level, len(self._ceilings))
        grid = self._ceilings[level - 1]
        if level == len(self._ceilings):
            return np.asarray(grid.max())
        column, row = (np.clip(points[:2], 0, self._size - 1) / _SPLIT**level).astype(int)
        return np.asarray(grid[row, column])


def _split(
    starts: Floats, offsets: Floats, owners: Ints, level: int
) -> tuple[Floats, Floats, Ints]:
    """Into as few equal pieces as span at most 4^(level - 1) cells each."""
    spans = np.abs(offsets[:2]).max(axis=0) / _SPLIT ** (level - 1)
    counts = np.maximum(np.ceil(spans - _MARGIN), 1).astype(int)
    place = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    offsets = np.repeat(offsets / counts, counts, axis=1)
    return np.repeat(starts, counts, axis=1) + place * offsets, offsets, np.repeat(owners, counts)


def _shares_to_test(starts: Floats, offsets: Floats) -> list[Floats]:
    """Where pieces of at most one cell cross a column's and a row's border, and between those."""
    border = np.floor(np.maximum(starts[:2], starts[:2] + offsets[:2]))
    steps = np.where(np.abs(offsets[:2]) < _MARGIN**2, np.inf, offsets[:2])
    across, along = np.clip((border - starts[:2]) / steps, 0.0, 1.0)
    return [across, along, (across + along) / 2]
