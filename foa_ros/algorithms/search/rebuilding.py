"""When a beam rebuilds a window of the best assignment, and how wide it is."""

from collections.abc import Callable

import numpy as np

from foa_ros.algorithms.problem import tracked
from foa_ros.algorithms.search import params
from foa_ros.algorithms.search.beam import beam_search
from foa_ros.algorithms.search.state import Search
from foa_ros.model.arrays import Floats, Ints


class Rebuilder:
    """Beams get about half of the effort. Where one holds all targets, they come early and grow."""

    def __init__(self, search: Search) -> None:
        self._search, count = search, search.problem.n
        self._width, self._next_move = params.WINDOW_WIDTH, 4 * count
        if count <= params.BEAM_TARGETS:
            # A bottleneck needs longer, for a threshold worth cutting at.
            self._width, self._next_move = (
                params.LEAST_WIDTH,
                64 if search.problem.objective.bottleneck else 16,
            )

    @property
    def is_due(self) -> bool:
        return self._search.moves >= self._next_move and self._affordable() >= params.LEAST_WIDTH

    def _affordable(self) -> float:
        return (self._search.deadline.left - params.BEAM_SECONDS) / params.SECONDS_PER_WIDTH

    def rebuild(
        self, shape: Callable[[Floats], Floats], focus: int | None = None, is_soft: bool = False
    ) -> Ints | None:
        """The best with the targets around `focus` rebuilt; None if the beam found no way."""
        search = self._search
        problem, rng, rows = search.problem, search.rng, tracked(search.best)
        width = int(min(params.MAX_SOFT_WIDTH if is_soft else self._width, self._affordable()))
        width = max(width, params.LEAST_WIDTH)
        search.moves += width * params.MOVES_PER_WIDTH
        self._next_move = search.moves + width * (1 if is_soft else params.MOVES_PER_WIDTH)
        if len(rows) <= params.BEAM_TARGETS and not is_soft:
            self._width = min(2 * width, params.MAX_WIDTH)
        points = problem.scene.target_points
        offsets = points[rows] - points[rng.choice(rows) if focus is None else focus]
        remoteness = np.linalg.norm(offsets, axis=1) * rng.random(len(rows))
        rows = rows[np.argsort(remoteness)[: params.BEAM_TARGETS]]
        is_spare = problem.free_cameras(search.best) & problem.sight.cameras_of_any(rows)
        spare = rng.permutation(np.flatnonzero(is_spare))[: params.BEAM_SPARE_CAMERAS]
        cameras = np.concatenate([search.best[rows].ravel(), spare])
        table = shape(problem.cost(rows[:, None, None], cameras[:, None], cameras))
        softest, sharpest = params.SOFT if is_soft else params.SHARP
        sharpness = sharpest if width == params.LEAST_WIDTH else rng.uniform(softest, sharpest)
        chosen = beam_search(table, width, sharpness, search.deadline)
        if chosen is None:
            return None
        pairs = search.best.copy()
        pairs[rows] = cameras[chosen]
        search.offer(pairs)
        return pairs
