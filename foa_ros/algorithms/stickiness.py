"""Leave cameras on their targets, as far as a given share of the objective pays for it.

Each kept camera earns a bonus inside the search's own moves. From the earlier assignment, the
bonus falls until the cost is within the allowance, so the switches that gain most come first.
Then it rises again, to take back those that were not needed. Where the search has left shortlists,
beliefs that favour kept cameras find the long chains of switches that those moves miss.
"""

import numpy as np

from foa_ros.algorithms.exchanges import best_of_both, costs_by_target, nearest_within
from foa_ros.algorithms.favouring import proposals
from foa_ros.algorithms.mending import adopted, mended
from foa_ros.algorithms.problem import Shaping, at_least, tracked
from foa_ros.algorithms.request import Request
from foa_ros.algorithms.search.moves import WHOLE_SCENE, Window
from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.result import UNTRACKED

_FIRST_BONUS, _LEAST_BONUS = 1.2, 5e-4  # in units of a target's part of the allowance
_FALL = 0.85  # after a move that changes nothing
_FALL_BY_DEADLINE = 0.015  # it has fallen at least this far when the time is up
_RISE = np.geomspace(1, 30, 16)  # of the bonus, once the cost is within the allowance
_REFUSALS = 4  # moves past the allowance that end the rise
_LARGEST_GROUP = 12  # targets that may take over their pairs from the best at once
_TIDYING_BONUSES = (0.03, 0.9)  # the first and the last, after beliefs have met the goal
_MOVES, _TARGETS_PER_MOVES = 100, 220  # at most this many moves for so many targets


def stay_close(request: Request, best: Ints, earlier: Ints, share: float, most: float) -> Ints:
    """An assignment near `earlier` that costs at most `share` more than `best`.

    Where only a leap to `best` would achieve that, it may cost up to `most` more.
    `earlier` may hold forbidden pairs, and single cameras whose partner is gone.
    """
    goal = _Goal(request, best, share)
    if (earlier != UNTRACKED).all() and goal.is_met(earlier):
        return earlier
    start = mended(request, earlier)
    if goal.is_met(start):
        return start
    approach = _Approach(request, goal, earlier)
    if (pairs := approach.go_by_beliefs(start)) is not None:
        return pairs
    pairs = approach.go_from(start)
    if (lenient := _Goal(request, best, most)).is_met(pairs):
        return pairs
    return _Approach(request, lenient, earlier).come_from_best(pairs)


class _Goal:
    """The priority of the best assignment, at a cost below a ceiling."""

    def __init__(self, request: Request, best: Ints, share: float) -> None:
        self._problem, self.best, score = request.problem, best, request.problem.score(best)
        self.priority, self.allowance = score.priority, share * abs(score.cost)
        self.ceiling = score.cost + self.allowance

    def is_met(self, pairs: Ints) -> bool:
        score = self._problem.score(pairs)
        return at_least(score.priority, self.priority) and score.cost <= self.ceiling

    def nearest_to(self, wanted: Ints, good: Ints) -> Ints:
        mixed = nearest_within(self._problem, good, wanted, self.ceiling)
        return mixed if self.is_met(mixed) else good  # rounding can tip it over


class _Approach:
    def __init__(self, request: Request, goal: _Goal, earlier: Ints) -> None:
        self._request, self._problem, self._rng = request, request.problem, request.rng()
        self._goal, self._earlier = goal, earlier
        self._owners = np.full(self._problem.m + 1, UNTRACKED)
        self._owners[earlier] = np.arange(self._problem.n)[:, None]
        sharers = 1 if self._problem.objective.bottleneck else len(tracked(goal.best)) + 1
        self._unit = goal.allowance / np.sqrt(sharers)

    def go_by_beliefs(self, start: Ints) -> Ints | None:
        """The first proposal that meets the goal, less the switches that it can do without."""
        problem, goal = self._problem, self._goal
        offers = proposals(problem, start, self._earlier, goal.best, goal.ceiling)
        while not self._request.deadline.passed and (pairs := next(offers, None)) is not None:
            if goal.is_met(pairs):
                pairs = goal.nearest_to(start, pairs)
                rows = tracked(pairs)
                switches = (self._owners[pairs[rows]] != rows[:, None]).sum()
                bonuses = np.geomspace(*_TIDYING_BONUSES, min(switches, len(_RISE)))
                return goal.nearest_to(start, self._drawn_back(pairs, bonuses, _REFUSALS))
        return None

    def go_from(self, start: Ints) -> Ints:
        """As far towards the goal as time and the moves allow."""
        goal, deadline = self._goal, self._request.deadline
        pairs, bonus, seconds = start, _FIRST_BONUS, deadline.left
        for number in range(_MOVES * (1 + self._problem.n // _TARGETS_PER_MOVES)):
            if deadline.passed or bonus < _LEAST_BONUS:
                break
            before, pairs = pairs, self._moved(number, pairs, self._with_bonus(bonus))
            if np.array_equal(pairs, before):
                bonus *= _FALL
            elif goal.is_met(pairs):
                pairs = self._drawn_back(goal.nearest_to(before, pairs), bonus * _RISE, _REFUSALS)
                return goal.nearest_to(start, pairs)
            if deadline.is_set:
                spent = 1 - max(deadline.left, 0.0) / seconds
                bonus = min(bonus, _FIRST_BONUS * _FALL_BY_DEADLINE**spent)
        return pairs

    def come_from_best(self, wanted: Ints) -> Ints:
        """For when the earlier assignment lies in another valley."""
        bonuses = np.geomspace(_LEAST_BONUS, _FIRST_BONUS, 20)
        return self._drawn_back(self._goal.nearest_to(wanted, self._goal.best), bonuses)

    def _with_bonus(self, bonus: float) -> Shaping:
        goal, owners = self._goal, self._owners

        def shape(costs: Floats, targets: Ints, first: Ints, second: Ints) -> Floats:
            if self._problem.objective.bottleneck:
                over = np.maximum(costs - goal.ceiling, 0.0)
                costs = over + goal.allowance * (over > 0)
            kept = (owners[first] == targets).astype(float) + (owners[second] == targets)
            return np.asarray(costs - bonus * self._unit * kept)

        return shape

    def _moved(self, number: int, pairs: Ints, shape: Shaping) -> Ints:
        """One move, or what the best has to offer; both are worth only what the bonus leaves."""
        problem, goal = self._problem, self._goal
        if not at_least(problem.priority_of(pairs), goal.priority):
            missing = np.setdiff1d(tracked(goal.best), tracked(pairs))
            return adopted(self._request, pairs, goal.best, missing)
        if number % 10 == 9 and problem.objective.bottleneck:
            # A target that is still too costly may need both of its cameras changed.
            stuck = tracked(pairs)[problem.costs_of(pairs) > goal.ceiling]
            return adopted(self._request, pairs, goal.best, stuck)
        if number % 5 == 4:
            return best_of_both(problem, pairs, goal.best, shape, _LARGEST_GROUP)
        pairs = pairs.copy()
        window = Window(problem, pairs, self._rng, self._furthest_behind(pairs))
        window.step(number % 5, pairs, shape, goal.best)
        return pairs

    def _drawn_back(self, pairs: Ints, bonuses: Floats, refusals: float = np.inf) -> Ints:
        for number, bonus in enumerate(bonuses):
            if self._request.deadline.passed or refusals <= 0:
                break
            trial = pairs.copy()
            window = Window(self._problem, trial, self._rng)
            window.step(number, trial, self._with_bonus(bonus), self._earlier)
            if self._goal.is_met(trial):
                pairs = trial
            else:
                refusals -= 1
        return pairs

    def _furthest_behind(self, pairs: Ints) -> int | None:
        """A target that costs much more than it need; windows only matter in large scenes."""
        problem, rows = self._problem, tracked(pairs)
        if problem.n <= WHOLE_SCENE or len(rows) == 0:
            return None
        costs = problem.costs_of(pairs)
        if problem.objective.bottleneck:
            return int(rows[costs.argmax()])
        behind = costs - costs_by_target(problem, self._goal.best)[rows]
        return int(rows[(behind * self._rng.random(len(rows))).argmax()])
