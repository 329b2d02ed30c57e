"""What the phases of a search share: the best so far, the effort that is left, and the beam."""

from collections.abc import Callable

import numpy as np

from foa_ros.algorithms.bounds import meets, quick_bound
from foa_ros.algorithms.problem import at_least, tracked
from foa_ros.algorithms.request import Request
from foa_ros.algorithms.search.beam import beam_search
from foa_ros.model.arrays import Floats, Ints

# Effort is counted in moves. Without a time limit there are this many:
_MOVES, _MOVES_PER_TARGET = 3000, 100
_BEAM_TARGETS, _BEAM_SPARES = 26, 30
_FIRST_WIDTH, _WINDOW_WIDTH, _MAX_WIDTH = 16, 40, 640
_FIRST_BEAM = 16  # the move at which it comes
_MOVES_PER_WIDTH = 2  # about what a beam costs
_BEAM_SECONDS, _SECONDS_PER_WIDTH = 0.005, 3e-4


class Search:
    def __init__(self, request: Request, start: Ints) -> None:
        self.problem, self.deadline, self.rng = request.problem, request.deadline, request.rng()
        self.best, self.score = start, self.problem.score(start)
        self.moves = 0
        self._most_moves = min(_MOVES, _MOVES_PER_TARGET * self.problem.n)
        self._floor = quick_bound(self.problem, self.score.priority)
        # Where one beam rebuilds the whole scene, a narrow and sharp one soon beats the moves.
        is_small = self.problem.n <= _BEAM_TARGETS
        self._width = _FIRST_WIDTH if is_small else _WINDOW_WIDTH
        self._next_beam = _FIRST_BEAM if is_small else 4 * self.problem.n

    def goes_on(self) -> bool:
        spent = self.deadline.passed if self.deadline.is_set else self.moves >= self._most_moves
        return not (spent or meets(self.score.cost, self._floor))

    def offer(self, pairs: Ints) -> None:
        if (score := self.problem.score(pairs)).beats(self.score):
            if not at_least(self.score.priority, score.priority):
                self._floor = quick_bound(self.problem, score.priority)
            self.best, self.score = pairs.copy(), score

    def rebuild_if_due(
        self, shape: Callable[[Floats], Floats], focus: int | None = None
    ) -> Ints | None:
        """The best with one window rebuilt by a beam, which gets about half of the effort."""
        width = int(min(self._width, (self.deadline.left - _BEAM_SECONDS) / _SECONDS_PER_WIDTH))
        if self.moves < self._next_beam or width < _FIRST_WIDTH:
            return None
        problem, rng, rows = self.problem, self.rng, tracked(self.best)
        self.moves += width * _MOVES_PER_WIDTH
        self._next_beam = self.moves + width * _MOVES_PER_WIDTH
        if len(rows) <= _BEAM_TARGETS:
            self._width = min(2 * width, _MAX_WIDTH)
        points = problem.scene.target_points
        offsets = points[rows] - points[rng.choice(rows) if focus is None else focus]
        remoteness = np.linalg.norm(offsets, axis=1) * rng.random(len(rows))
        rows = rows[np.argsort(remoteness)[:_BEAM_TARGETS]]
        spare = np.flatnonzero(problem.free_cameras(self.best) & problem.sight.cameras_of_any(rows))
        cameras = np.concatenate([self.best[rows].ravel(), rng.permutation(spare)[:_BEAM_SPARES]])
        table = shape(problem.cost(rows[:, None, None], cameras[:, None], cameras))
        sharpness = 2.0 if width == _FIRST_WIDTH else rng.uniform(0.7, 2.0)
        chosen = beam_search(table, width, sharpness, self.deadline)
        if chosen is None:
            return None
        pairs = self.best.copy()
        pairs[rows] = cameras[chosen]
        self.offer(pairs)
        return pairs
