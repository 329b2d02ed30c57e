"""Leave cameras on their targets, as far as a given share of the objective pays for it.

Each kept camera earns a bonus inside the search's own moves. From the earlier assignment, the
bonus falls until the cost is within the allowance, so the switches that gain most come first.
Then it rises again, to take back those that were not needed. Proposals from belief propagation or
from the dynamic program are tried first: they find long chains of switches that those moves miss.
"""

import numpy as np

from foa_ros.algorithms.problem import Problem, at_least, tracked
from foa_ros.algorithms.request import Outcome, Proposer, Request
from foa_ros.algorithms.search.moves import Shaping, Window
from foa_ros.algorithms.search.params import WHOLE_SCENE
from foa_ros.algorithms.switching import params
from foa_ros.algorithms.switching.crossover import costs_by_target, nearest_within
from foa_ros.algorithms.switching.repair import adopted, repaired
from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.result import UNTRACKED


def search_share(problem: Problem) -> float:
    """The share of a time limit for the algorithm; the rest is for `stay_close`."""
    return params.SEARCH_SHARE[problem.objective.bottleneck]


def stay_close(request: Request, outcome: Outcome, earlier: Ints, stickiness: float) -> Ints:
    """An assignment near `earlier` that costs at most that share more than the outcome.

    `earlier` may hold forbidden pairs, and single cameras whose partner is gone.
    """
    best, share, most = outcome.pairs, stickiness, stickiness
    if request.deadline.is_set and outcome.is_from_search:
        share, most = stickiness * np.array(params.HURRIED[request.problem.objective.bottleneck])
    goal = _Goal(request, best, share)
    if (earlier != UNTRACKED).all() and goal.is_met(earlier):
        return earlier
    start = repaired(request, earlier)
    if goal.is_met(start):
        return start
    approach = _Approach(request, goal, earlier)
    # A proposal would drop the targets that the search did not track, and switch their cameras.
    proposer = outcome.proposer if np.isin(tracked(start), tracked(best)).all() else None
    if proposer and (pairs := approach.go_by_proposals(proposer, start)) is not None:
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

    def go_by_proposals(self, proposer: Proposer, start: Ints) -> Ints | None:
        """The first proposal that meets the goal, less the switches that it can do without."""
        goal = self._goal
        offers = proposer(self._earlier, goal.ceiling)
        while not self._request.deadline.passed and (pairs := next(offers, None)) is not None:
            if goal.is_met(pairs):
                pairs = goal.nearest_to(start, pairs)
                rows = tracked(pairs)
                switches = (self._owners[pairs[rows]] != rows[:, None]).sum()
                bonuses = np.geomspace(*params.TIDYING_BONUSES, min(switches, len(params.RISE)))
                return goal.nearest_to(start, self._drawn_back(pairs, bonuses, params.REFUSALS))
        return None

    def go_from(self, start: Ints) -> Ints:
        """As far towards the goal as time and the moves allow."""
        goal, deadline = self._goal, self._request.deadline
        pairs, bonus, seconds = start, params.FIRST_BONUS, deadline.left
        for number in range(params.MOVES * (1 + self._problem.n // params.TARGETS_PER_MOVES)):
            if deadline.passed or bonus < params.LEAST_BONUS:
                break
            before, pairs = pairs, self._moved(number, pairs, self._with_bonus(bonus))
            if np.array_equal(pairs, before):
                bonus *= params.FALL
            elif goal.is_met(pairs):
                pairs = self._drawn_back(
                    goal.nearest_to(before, pairs), bonus * params.RISE, params.REFUSALS
                )
                return goal.nearest_to(start, pairs)
            if deadline.is_set:
                spent = 1 - max(deadline.left, 0.0) / seconds
                bonus = min(bonus, params.FIRST_BONUS * params.FALL_BY_DEADLINE**spent)
        return pairs

    def come_from_best(self, wanted: Ints) -> Ints:
        """For when the earlier assignment lies in another valley."""
        bonuses = np.geomspace(params.LEAST_BONUS, params.FIRST_BONUS, 20)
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
        """One move, or else pairs from the best for the targets that moves cannot help."""
        problem, goal = self._problem, self._goal
        if not at_least(problem.priority_of(pairs), goal.priority):
            missing = np.setdiff1d(tracked(goal.best), tracked(pairs))
            return adopted(self._request, pairs, goal.best, missing)
        if number % 10 == 9 and problem.objective.bottleneck:
            # A target that is still too costly may need both of its cameras changed.
            stuck = tracked(pairs)[problem.costs_of(pairs) > goal.ceiling]
            return adopted(self._request, pairs, goal.best, stuck)
        pairs = pairs.copy()
        window = Window(problem, pairs, self._rng, self._furthest_behind(pairs))
        window.step(number, pairs, shape, goal.best)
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
