"""What each further camera would buy on one patch of the points, for all cameras in one pass.

A line joins a point to a camera that sees it. For a team, each line has the error of its camera
with the best partner in the team, so the work follows what is visible, and not all pairs.

The loss of a camera matters to a point only if it is of the best pair there, and to a line only if
it is the best partner. So every single loss is scored in the same pass, from the runners-up.

A tally has the number of blind points and the sum of the other errors along its first axis.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from foa_ros.algorithms.problem import Problem, row_blocks
from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.objectives import SUM_OF_ERRORS
from foa_ros.planning.views import Views

_PAIR_WORK = 4  # a pair's error costs about as much as this many lines of a pass


def _tally(errors: Floats) -> Floats:
    is_blind = np.isinf(errors)
    return np.array([is_blind, np.where(is_blind, 0.0, errors)], dtype=float)


def _change(old: Floats, offered: Floats) -> Floats:
    return _tally(np.minimum(old, offered)) - _tally(old)


def _summed(tallies: Floats, bins: Ints, count: int) -> Floats:
    return np.array([np.bincount(bins, part, count) for part in tallies])


@dataclass
class _Partners:
    """For each line: the error with its best partner, that one's seat, and the next best error."""

    best: Floats
    seat: Ints
    spare: Floats

    def meet(self, seat: int, errors: Floats) -> None:
        np.minimum(self.spare, np.maximum(self.best, errors), out=self.spare)
        # Seats come in rising order, and this is much faster than a masked write.
        np.maximum(self.seat, (errors < self.best) * np.int32(seat), out=self.seat)
        np.minimum(self.best, errors, out=self.best)

    def at(self, lines: Ints) -> '_Partners':
        return _Partners(self.best[lines], self.seat[lines], self.spare[lines])

    def without(self, seats: Ints) -> Floats:
        return np.where(self.seat == seats, self.spare, self.best)


class Patch:
    """The first `fixed` cameras are in every team, and take the first seats.

    The errors of the `memory` cameras that were last in a team are kept. `work` counts the effort.
    """

    def __init__(self, views: Views, fixed: int, memory: int) -> None:
        self._problem, self._sees = Problem(views.scene(), SUM_OF_ERRORS), views.sees
        self._point, self._camera = (part.astype(np.int32) for part in np.nonzero(views.sees))
        self._fixed, self._memory, self.work = fixed, memory, 0
        self._kept: dict[int, Floats] = {}
        none = np.full(len(self._point), np.inf, dtype=np.float32)
        self._standing = _Partners(none, np.zeros(len(none), dtype=np.int32), none.copy())
        for camera in range(fixed):
            self._standing.meet(camera, self._paired_with(camera))

    def additions(self, team: Sequence[int]) -> Floats:
        """The tally of the team with each candidate as one more: shape (2, candidates)."""
        best = self._standing.best.copy()
        for camera in team:
            np.minimum(best, self._recalled(camera), out=best)
        own = np.flatnonzero(self._seats(team).take(self._camera) >= 0)
        errors = self._least(self._point[own], best[own])
        lines = np.flatnonzero(best < errors.take(self._point))
        changes = _change(errors[self._point[lines]], best[lines])
        gains = _summed(changes, self._camera[lines], self._problem.m)[:, self._fixed :]
        return np.asarray(_tally(errors).sum(axis=1)[:, None] + gains)

    def losses(self, team: Sequence[int]) -> Floats:
        """The tally of the team without the camera of each seat: shape (2, seats)."""
        _, errors, pair, fallbacks = self._judged(team)
        return self._lost(errors, pair, fallbacks, self._fixed + len(team))

    def additions_with_losses(self, team: Sequence[int]) -> Floats:
        """Shape (2, candidates, seats + 1). The last seat is that of the added camera itself."""
        partners, errors, pair, fallbacks = self._judged(team)
        cameras, seats = self._problem.m - self._fixed, self._fixed + len(team) + 1
        may_gain = partners.best < fallbacks.max(axis=0).take(self._point)
        lines = np.flatnonzero(may_gain & (self._camera >= self._fixed))
        point, camera = self._point[lines], self._camera[lines] - self._fixed
        partners = partners.at(lines)
        self.work += cameras * seats
        usual, pair_here = _change(errors[point], partners.best), pair.take(point, axis=1)
        tallies = np.zeros((2, cameras, seats))
        tallies += self._lost(errors, pair, fallbacks, seats)[:, None]
        tallies[..., :-1] += _summed(usual, camera, cameras)[..., None]
        is_other = (partners.seat != pair_here).all(axis=0)
        for seat, change in (
            (pair_here[0], _change(fallbacks[0, point], partners.without(pair_here[0])) - usual),
            (pair_here[1], _change(fallbacks[1, point], partners.without(pair_here[1])) - usual),
            (partners.seat, (_change(errors[point], partners.spare) - usual) * is_other),
        ):
            # A blind point has no pair, and so no seat whose loss is special.
            bins = camera * (seats + 1) + seat + 1
            sums = _summed(change, bins, cameras * (seats + 1))
            tallies += sums.reshape(2, cameras, seats + 1)[..., 1:]
        return tallies

    def _judged(self, team: Sequence[int]) -> tuple[_Partners, Floats, Ints, Floats]:
        """Also each point's error, the seats of its pair or -1, and its error without either."""
        standing = self._standing
        partners = _Partners(standing.best.copy(), standing.seat.copy(), standing.spare.copy())
        for seat, camera in enumerate(team, start=self._fixed):
            partners.meet(seat, self._recalled(camera))
        seats = self._seats(team).take(self._camera)
        own = np.flatnonzero((seats >= 0) & (partners.best < np.inf))
        point, seats, mine = self._point[own], seats[own], partners.at(own)
        errors, pair = self._least(point, mine.best), np.full((2, self._problem.n), -1)
        winners = np.flatnonzero(mine.best == errors[point])
        winners = winners[np.diff(point[winners], prepend=-1) > 0]
        pair[:, point[winners]] = seats[winners], mine.seat[winners]
        fallbacks = [
            self._least(point, np.where(seats == lost, np.inf, mine.without(lost)))
            for lost in pair.take(point, axis=1)
        ]
        return partners, errors, pair, np.array(fallbacks)

    @staticmethod
    def _lost(errors: Floats, pair: Ints, fallbacks: Floats, seats: int) -> Floats:
        whole = _tally(errors)
        rises = (_tally(fallbacks) - whole[:, None]).reshape(2, -1)
        return np.asarray(
            whole.sum(axis=1)[:, None] + _summed(rises, pair.ravel() + 1, seats + 1)[:, 1:]
        )

    def _seats(self, team: Sequence[int]) -> Ints:
        seats = np.full(self._problem.m, -1, dtype=np.int32)
        seats[[*range(self._fixed), *team]] = np.arange(self._fixed + len(team))
        return seats

    def _least(self, point: Ints, errors: Floats) -> Floats:
        """By point, from lines in the order of their points."""
        least = np.full(self._problem.n, np.inf, dtype=np.float32)
        starts = np.flatnonzero(np.diff(point, prepend=-1))
        least[point[starts]] = np.minimum.reduceat(errors, starts)
        return least

    def _recalled(self, camera: int) -> Floats:
        errors = self._kept.pop(camera, None)
        if errors is None and len(self._kept) >= self._memory:
            del self._kept[next(iter(self._kept))]
        self._kept[camera] = self._paired_with(camera) if errors is None else errors
        return self._kept[camera]

    def _paired_with(self, camera: int) -> Floats:
        errors = np.full(len(self._point), np.inf, dtype=np.float32)
        shared = np.flatnonzero(self._sees[:, camera].take(self._point))
        for rows in row_blocks(len(shared), 1):
            lines = shared[rows]
            point, other = self._point[lines].astype(int), self._camera[lines].astype(int)
            errors[lines] = self._problem.cost(point, camera, other)
        self.work += _PAIR_WORK * len(shared)
        return errors
