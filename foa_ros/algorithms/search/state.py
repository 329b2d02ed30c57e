"""What the phases of a search share: the best so far, its bound, and the effort that is left."""

import numpy as np

from foa_ros.algorithms.bounds.geometric import geometric_bound
from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.problem import SECONDS_PER_COST, Problem, at_least
from foa_ros.algorithms.request import Proposer, Request
from foa_ros.algorithms.search import params
from foa_ros.model.arrays import Floats, Ints


class Search:
    def __init__(self, request: Request, problem: Problem, start: Ints) -> None:
        self.problem, self.deadline, self.rng = problem, request.deadline, request.rng()
        self.hints, self.kept = request.hints, request.kept
        self.best, self.score, self.moves = start, problem.score(start), 0
        self.floor = geometric_bound(problem, self.score.priority)
        self.prices: Floats | None = None
        self.proposer: Proposer | None = None
        usual = min(params.USUAL_MOVES, params.MOVES_PER_TARGET * problem.n)
        share = 1.0 if self.kept is None else params.WARM_SHARE
        self._most_moves = share * max(usual, params.LEAST_MOVES_PER_TARGET * problem.n)
        self._examined: set[int] = set()

    def goes_on(self) -> bool:
        spent = self.deadline.passed if self.deadline.is_set else self.moves >= self._most_moves
        return not (spent or self.problem.meets(self.score.cost, self.floor))

    def offer(self, pairs: Ints) -> None:
        if (score := self.problem.score(pairs)).beats(self.score):
            if not at_least(self.score.priority, score.priority):
                self.floor = geometric_bound(self.problem, score.priority)
            self.best, self.score = pairs.copy(), score

    def best_pair(self, target: int) -> Ints | None:
        """Of a tracked target, once, and if there is time. Its cost becomes the target's floor."""
        problem, cameras = self.problem, self.problem.sight.cameras_of(target)
        affordable = min(self.deadline.left / 2, params.BEST_PAIR_SECONDS)
        if target in self._examined or len(cameras) ** 2 / 2 * SECONDS_PER_COST > affordable:
            return None
        self._examined.add(target)
        cost, *pair = problem.best_pairs(target, cameras, 1, Deadline())[0]
        floors = np.where(np.arange(problem.n) == target, cost, problem.floors)
        self.problem = problem.with_floors(floors)
        self.floor = geometric_bound(self.problem, self.score.priority)
        return np.array(pair, dtype=int)
