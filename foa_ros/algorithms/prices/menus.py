"""What each target may choose from, once cameras have prices in place of owners."""

from dataclasses import dataclass

import numpy as np

from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.problem import Problem, row_blocks
from foa_ros.model.arrays import Floats, Ints


@dataclass(frozen=True)
class Menu:
    """A row for each target that may have a pair. A good is a camera, or a block of them."""

    goods: Ints
    table: Floats  # for each two goods of a row, a cost that no pair from them beats
    supply: Floats  # how many cameras each good stands for
    rest: Floats | float = np.inf  # no pair that is left out costs less, with its prices

    def floors(self) -> Floats:
        return np.minimum(self.table.min(axis=(1, 2)), self.rest)

    def up_to(self, threshold: float) -> 'Menu':
        """Pairs that cost no more become free, and the others forbidden.

        A target that may have such a pair off the menu is served at no charge.
        """
        is_open = np.broadcast_to(self.rest <= threshold, len(self.table))
        within = np.where(self.table <= threshold, np.float32(0), np.float32(np.inf))
        within[is_open] = np.inf
        return Menu(self.goods, within, self.supply, np.where(is_open, 0.0, np.inf))

    def next_above(self, threshold: float) -> float:
        """Below this, `up_to` gives the same menu."""
        parts = self.table, np.asarray(self.rest)
        return min(float(part.min(where=part > threshold, initial=np.inf)) for part in parts)


def camera_menu(problem: Problem, cameras: Ints, deadline: Deadline) -> Menu | None:
    """The true costs among these cameras; None if time ran out."""
    targets, width = np.flatnonzero(problem.may_pair), cameras.shape[1]
    table = np.empty((len(targets), width, width))
    for rows in row_blocks(len(table), width**2):
        table[rows] = problem.pair_table(targets[rows], cameras[rows])
        if deadline.passed:
            return None
    return Menu(cameras, table, np.ones(problem.m))


def seeing_cameras(problem: Problem) -> Ints:
    """All that see each target. A short row is padded with one that does not."""
    targets = np.flatnonzero(problem.may_pair)
    cameras = np.empty((len(targets), problem.sight.counts[targets].max()), dtype=int)
    for row, target in zip(cameras, targets.tolist(), strict=True):
        seen = problem.sight.cameras_of(target)
        row[: len(seen)], row[len(seen) :] = seen, np.count_nonzero(seen == np.arange(len(seen)))
    return cameras
