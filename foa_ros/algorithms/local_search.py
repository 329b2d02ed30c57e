"""Anytime search for any objective and layout, by moves that are each an assignment problem.

First as much priority as possible is covered. For a sum, short runs of annealing follow: noise on
the cost matrices, which fades. For a bottleneck, only costs above the best worst cost count, and a
target that stays above it weighs more and more. There is no guarantee, but the outcome is never
worse than its start. A move costs about the same at any size of scene.
"""

import numpy as np

from foa_ros.algorithms.bounds import meets, quick_bound
from foa_ros.algorithms.interleave import match_pairs, outer_halves
from foa_ros.algorithms.moves import WHOLE_SCENE, Window
from foa_ros.algorithms.nearest import fill
from foa_ros.algorithms.problem import Problem, at_least, tracked
from foa_ros.algorithms.reasons import settle_pairable
from foa_ros.algorithms.request import Outcome, Request
from foa_ros.model.arrays import Floats, Ints

_MOVES = 2500  # the effort when there is no time limit
_MOVES_PER_TARGET = 100
_MAX_MATCHED_START = 300
_COVER_SHARE = 0.4
_DESCENT, _ANNEALING, _PUSH = 4, 24, 12  # moves in one run


def local_search(request: Request) -> Outcome:
    return Outcome(search_from(request, []), 'local_search')


def search_from(request: Request, starts: list[Ints]) -> Ints:
    problem = request.problem
    problem.floors()
    problem.tabulate(request.deadline.left / 8)
    pairs = problem.best_of(
        [*(fill(problem, s, request.deadline) for s in starts), *_starts(request)]
    )
    settle_pairable(problem, pairs, request.deadline.share(0.2))
    if not problem.may_pair.any():
        return pairs
    search = _Search(request, pairs)
    search.cover()
    search.improve()
    return search.best


def _starts(request: Request) -> list[Ints]:
    problem, deadline = request.problem, request.deadline
    starts = []
    if request.start is not None:
        starts.append(fill(problem, request.start, deadline))
        if deadline.is_set and 2 * len(tracked(request.start)) > problem.most_pairs():
            return starts
    if problem.sight.is_complete:
        starts.append(fill(problem, _interleaved(problem, deadline.left), deadline.share(0.3)))
    if not starts or not deadline.passed:
        share = deadline.share(0.4) if starts else deadline
        starts.append(fill(problem, problem.no_pairs(), share))
    return starts


def _interleaved(problem: Problem, seconds: float) -> Ints:
    """INTERLEAVE's pairs; where matching them takes too long, dealt in order along the line."""
    left, right = outer_halves(problem)
    if problem.n <= _MAX_MATCHED_START and problem.n**2 * 2e-6 < seconds:
        return match_pairs(problem, left, right)
    targets = np.flatnonzero(problem.may_pair)
    targets = targets[np.argsort(-problem.priorities[targets], kind='stable')[: len(left)]]
    along = problem.scene.camera_line.locate(problem.scene.target_points[targets])[0]
    pairs = problem.no_pairs()
    pairs[targets[np.argsort(along)]] = np.column_stack([left, right])
    return problem.allowed_part(pairs)


class _Search:
    def __init__(self, request: Request, start: Ints) -> None:
        self._problem, self._deadline, self._rng = request.problem, request.deadline, request.rng()
        self.best, self._best_score = start, self._problem.score(start)
        effort = min(_MOVES, _MOVES_PER_TARGET * self._problem.n)
        self._moves_left = np.inf if self._deadline.is_set else effort
        self._most_priority = self._problem.most_priority()

    def cover(self) -> None:
        """Walk among the assignments of equal priority, in search of one with more."""
        problem, deadline = self._problem, self._deadline.share(_COVER_SHARE)
        pairs, priority = self.best, self._best_score.priority
        patience = 0
        while not at_least(priority, self._most_priority) and not deadline.passed:
            waiting = problem.waiting(pairs)
            if (patience := patience + 1) > min(300, 40 * len(waiting)):
                break
            target = int(self._rng.choice(waiting))
            trial = pairs.copy()
            Window(problem, trial, self._rng, target).force_in(trial, target, greed=0.0)
            if len(waiting) < WHOLE_SCENE:
                trial = fill(problem, trial, deadline)
            if at_least(reached := problem.priority_of(trial), priority):
                if not at_least(priority, reached):
                    patience = 0
                pairs, priority = trial, reached
                self._offer(trial)

    def improve(self) -> None:
        if len(tracked(self.best)) == 0:
            return
        self._floor = quick_bound(self._problem, self._best_score.priority)
        if self._problem.objective.bottleneck:
            self._push_worst()
        else:
            self._anneal()

    def _goes_on(self) -> bool:
        if self._moves_left <= 0 or self._deadline.passed:
            return False
        return not meets(self._best_score.cost, self._floor)

    def _offer(self, pairs: Ints) -> bool:
        score = self._problem.score(pairs)
        if is_better := score.beats(self._best_score):
            self.best, self._best_score = pairs.copy(), score
        return is_better

    def _run(self, window: Window, pairs: Ints, noises: Floats) -> None:
        """One move for each level of noise."""
        for number, noise in enumerate(noises.tolist()):

            def shape(costs: Floats, *_: Ints, noise: float = noise) -> Floats:
                if noise:
                    costs += noise * np.log(self._rng.standard_exponential(costs.shape) + 1e-30)
                return costs

            if self._deadline.passed:
                return
            window.step(number, pairs, shape)
            self._moves_left -= 1

    def _anneal(self) -> None:
        problem, rng = self._problem, self._rng
        fading = np.append(np.geomspace(1, 0.1, _ANNEALING - 8), np.zeros(8))
        heat = 0.02
        # Plain descent goes on for as long as it gains more than annealing for each move.
        gain_rates = [np.inf, 0.0]
        while self._goes_on():
            before, pairs = self._best_score.cost, self.best.copy()
            window = Window(problem, pairs, rng)
            anneals = gain_rates[1] >= gain_rates[0]
            typical = abs(before) / len(tracked(pairs))
            if anneals and rng.random() < 0.3:
                window.force_in(pairs, int(rng.choice(window.targets)), greed=0.98)
                pairs = fill(problem, pairs, self._deadline)
                noises = np.zeros(2 * _DESCENT)
            else:
                noises = heat * typical * fading if anneals else np.zeros(_DESCENT)
            self._run(window, pairs, noises)
            if noises[0]:
                changed = (np.sort(pairs) != np.sort(self.best)).any(axis=1).sum()
                heat = min(heat * 1.3, 3.0) if changed < 0.3 * len(window.targets) else heat / 1.3
            self._offer(pairs)
            rate = max(before - self._best_score.cost, 0.0) / len(noises)
            earlier = gain_rates[anneals]
            gain_rates[anneals] = rate if earlier == np.inf else 0.7 * earlier + 0.3 * rate
            if gain_rates[0] < 2e-5 * typical * len(window.targets):
                gain_rates[0] = 0.0

    def _push_worst(self) -> None:
        problem, rng = self._problem, self._rng
        pairs, weights = self.best.copy(), np.ones(problem.n)
        scale = goal = 0.0

        def shape(costs: Floats, targets: Ints, *_: Ints) -> Floats:
            excess = (costs - goal) / scale
            above = np.maximum(excess, 0.0)
            return np.asarray(
                weights[targets] * (above + 0.01 * (excess > 0))
                + 0.05 * np.exp(np.minimum(3 * excess, 0.0))
                + 0.003 * rng.random(costs.shape)
            )

        while self._goes_on():
            rows, costs = tracked(pairs), problem.costs_of(pairs)
            window = Window(problem, pairs, rng, int(rows[costs.argmax()]))
            for number in range(_PUSH if problem.n <= WHOLE_SCENE else _DESCENT):
                scale = abs(self._best_score.cost) + 1e-12
                goal = self._best_score.cost - scale * 0.005
                window.step(number, pairs, shape)
                self._moves_left -= 1
                rows, costs = tracked(pairs), problem.costs_of(pairs)
                if costs.max() < self._best_score.cost:
                    self._offer(pairs)
                weights *= 0.98
                weights[rows[costs > goal]] += 0.3
                weights += 0.02
                if self._deadline.passed:
                    return
