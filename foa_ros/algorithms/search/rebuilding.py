"""When a beam rebuilds a window of the best assignment, and how wide it is."""

from collections.abc import Callable

import numpy as np

from foa_ros.algorithms.problem import tracked
from foa_ros.algorithms.search.beam import beam_search
from foa_ros.algorithms.search.state import Search
from foa_ros.model.arrays import Floats, Ints

_TARGETS, _SPARE_CAMERAS = 26, 30
_LEAST_WIDTH, _WINDOW_WIDTH, _MAX_SOFT_WIDTH, _MAX_WIDTH = 16, 40, 32, 640
_FIRST_MOVE = 16  # a bottleneck needs longer, for a threshold worth cutting at
_MOVES_PER_WIDTH = 2  # about what a beam costs
_SETUP_SECONDS, _SECONDS_PER_WIDTH = 0.005, 3e-4
# A sharp beam seeks the least sum. A soft one seeks any choice at all, where few are allowed.
_SHARP, _SOFT = (0.7, 2.0), (0.15, 0.45)


class Rebuilder:
    """Beams get about half of the effort. Where one holds all targets, they come early and grow."""

    def __init__(self, search: Search) -> None:
        self._search, count = search, search.problem.n
        self._width, self._next_move = _WINDOW_WIDTH, 4 * count
        if count <= _TARGETS:
            is_sum = not search.problem.objective.bottleneck
            self._width, self._next_move = _LEAST_WIDTH, _FIRST_MOVE * (1 if is_sum else 4)

    @property
    def is_due(self) -> bool:
        return self._search.moves >= self._next_move and self._affordable() >= _LEAST_WIDTH

    def _affordable(self) -> float:
        return (self._search.deadline.left - _SETUP_SECONDS) / _SECONDS_PER_WIDTH

    def rebuild(
        self, shape: Callable[[Floats], Floats], focus: int | None = None, is_soft: bool = False
    ) -> Ints | None:
        """The best with the targets around `focus` rebuilt; None if the beam found no way."""
        search = self._search
        problem, rng, rows = search.problem, search.rng, tracked(search.best)
        width = int(min(_MAX_SOFT_WIDTH if is_soft else self._width, self._affordable()))
        width = max(width, _LEAST_WIDTH)
        search.moves += width * _MOVES_PER_WIDTH
        self._next_move = search.moves + width * (1 if is_soft else _MOVES_PER_WIDTH)
        if len(rows) <= _TARGETS and not is_soft:
            self._width = min(2 * width, _MAX_WIDTH)
        points = problem.scene.target_points
        offsets = points[rows] - points[rng.choice(rows) if focus is None else focus]
        remoteness = np.linalg.norm(offsets, axis=1) * rng.random(len(rows))
        rows = rows[np.argsort(remoteness)[:_TARGETS]]
        is_spare = problem.free_cameras(search.best) & problem.sight.cameras_of_any(rows)
        spare = rng.permutation(np.flatnonzero(is_spare))[:_SPARE_CAMERAS]
        cameras = np.concatenate([search.best[rows].ravel(), spare])
        table = shape(problem.cost(rows[:, None, None], cameras[:, None], cameras))
        softest, sharpest = _SOFT if is_soft else _SHARP
        sharpness = sharpest if width == _LEAST_WIDTH else rng.uniform(softest, sharpest)
        chosen = beam_search(table, width, sharpness, search.deadline)
        if chosen is None:
            return None
        pairs = search.best.copy()
        pairs[rows] = cameras[chosen]
        search.offer(pairs)
        return pairs
