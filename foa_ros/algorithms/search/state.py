"""What the phases of a search share: the best so far, and the effort that is left."""

from foa_ros.algorithms.bounds import quick_bound
from foa_ros.algorithms.problem import SECONDS_PER_COST, at_least
from foa_ros.algorithms.request import Request
from foa_ros.model.arrays import Ints

# Effort is counted in moves. Without a time limit there are this many:
_MOVES, _MOVES_PER_TARGET = 3000, 100
_SHARE_WHEN_WARM = 1 / 3  # of those, for a search that starts from an earlier answer
_LONGEST_LOOK = 0.1  # estimated seconds for all pairs of one target


class Search:
    def __init__(self, request: Request, start: Ints) -> None:
        self.problem, self.deadline, self.rng = request.problem, request.deadline, request.rng()
        self.best, self.score = start, self.problem.score(start)
        self.moves, self.kept, self.favoured = 0, request.kept, request.favoured
        self.earlier_cost, self.earlier_prices = request.earlier_cost, request.prices
        share = 1.0 if request.start is None else _SHARE_WHEN_WARM
        self._most_moves = min(_MOVES, _MOVES_PER_TARGET * self.problem.n) * share
        self.floor = quick_bound(self.problem, self.score.priority)
        self._eased = request.eased
        self._examined: set[int] = set()

    def ease_off(self) -> None:
        """For a phase that has taken most of the gain: leave more time for staying close."""
        if self._eased is not None:
            self.deadline = self.deadline.at_most(self._eased.left)

    def goes_on(self) -> bool:
        spent = self.deadline.passed if self.deadline.is_set else self.moves >= self._most_moves
        return not (spent or self.problem.meets(self.score.cost, self.floor))

    def first_choice(self, target: int) -> Ints | None:
        """A tracked target's best pair, which may raise `floor`; once, and if there is time."""
        seconds = float(self.problem.sight.counts[target]) ** 2 / 2 * SECONDS_PER_COST
        if target in self._examined or seconds > min(self.deadline.left / 2, _LONGEST_LOOK):
            return None
        self._examined.add(target)
        pair = self.problem.best_pair(target)
        self.floor = quick_bound(self.problem, self.score.priority)
        return pair

    def offer(self, pairs: Ints) -> None:
        if (score := self.problem.score(pairs)).beats(self.score):
            if not at_least(self.score.priority, score.priority):
                self.floor = quick_bound(self.problem, score.priority)
            self.best, self.score = pairs.copy(), score
