"""Lower a bottleneck: only the worst costs count, and stubborn targets weigh more and more."""

import numpy as np

from foa_ros.algorithms.nearest import fill
from foa_ros.algorithms.problem import at_least, tracked
from foa_ros.algorithms.search.moves import Window
from foa_ros.algorithms.search.rebuilding import Rebuilder
from foa_ros.algorithms.search.state import Search
from foa_ros.model.arrays import Floats, Ints

_MOVES_PER_WINDOW = 4
_AMBITION = 0.015  # the goal lies this share below the best
_WEIGHT_GAIN, _WEIGHT_DECAY = 0.8, 0.05
_LEAPS = (0.005, 0.01, 0.02, 0.04)  # as `_AMBITION`, for a beam
_FEW_TARGETS = 12
_ALONE, _RIVALS = 0.5, 2
_STUCK_WEIGHT = 3.0  # a target that weighs this much is given a whole new pair
_TRUST_KEPT = 0.95  # after each window, of the trust that the earlier worst cost can be regained


def lower_worst(search: Search) -> None:
    problem, rng, rebuilder = search.problem, search.rng, Rebuilder(search)
    pairs, weights = search.best.copy(), np.ones(problem.n)
    # Among many targets that are all tracked, a kick undoes more than it finds.
    may_kick = len(tracked(pairs)) <= _FEW_TARGETS or len(problem.waiting(pairs)) > 0
    # Near a right angle every target has many good pairs, and a beam must go by their costs.
    is_soft = problem.objective.measure.best_angle == np.pi

    # One badly served newcomer would lift the goal so high that the moves scramble all others.
    earlier_worst, trust = np.inf, 1.0
    if search.kept is not None and len(tracked(search.kept)):
        earlier_worst = max(problem.score(search.kept).cost, search.floor)
        weights[problem.waiting(search.kept)] += _STUCK_WEIGHT

    def excess(costs: Floats) -> Floats:
        level = search.score.cost - trust * max(search.score.cost - earlier_worst, 0.0)
        return (costs - level) / (abs(level) + 1e-12) + _AMBITION

    def penalty(costs: Floats, targets: Ints, *_: Ints) -> Floats:
        over = excess(costs)
        missed = weights[targets] * (np.maximum(over, 0.0) + 0.01 * (over > 0))
        # Below the goal, a slope keeps room for later moves, and noise breaks the ties.
        slope = 0.03 * np.exp(np.minimum(10 * over, 0.0))
        return np.asarray(missed + slope + 0.001 * rng.random(costs.shape))

    def within_reach(costs: Floats) -> Floats:
        """A beam does better with few triples to choose from, so it may aim well past the best."""
        over = excess(costs) - _AMBITION
        cut = min(max(-rng.choice(_LEAPS) * is_soft, over.min(axis=(1, 2)).max()), -1e-12)
        return np.where(over <= cut, over, np.inf)

    while search.goes_on():
        worst = int(tracked(pairs)[problem.costs_of(pairs).argmax()])
        if rebuilder.is_due:
            rebuilt = rebuilder.rebuild(within_reach, worst, is_soft)
            pairs = pairs if rebuilt is None else rebuilt
        window = Window(problem, pairs, rng, worst)
        if may_kick and weights[worst] > _STUCK_WEIGHT:
            # The way out may also be a new pair for a rival, or for a target that waits.
            target = worst if rng.random() < 0.5 else int(rng.choice(window.targets))
            pairs, weights[worst] = _kicked(search, window, pairs, target), 1.0
        elif (
            weights[worst] > _STUCK_WEIGHT and (weights > _ALONE * weights[worst]).sum() <= _RIVALS
        ):
            # Alone at the top, it is held back by its own two cameras, not by a shortage.
            wanted = search.first_choice(worst)
            pairs, weights[worst] = _kicked(search, window, pairs, worst, wanted), 1.0
        for number in range(_MOVES_PER_WINDOW):
            if search.deadline.passed:
                break
            window.step(number, pairs, penalty)
            search.moves += 1
            costs = problem.costs_of(pairs)
            if costs.max() < search.score.cost:
                search.offer(pairs)
            weights += _WEIGHT_DECAY * (1 - weights)
            weights[tracked(pairs)[excess(costs) > 0]] += _WEIGHT_GAIN
        trust *= _TRUST_KEPT


def _kicked(
    search: Search, window: Window, pairs: Ints, target: int, wanted: Ints | None = None
) -> Ints:
    trial = pairs.copy()
    if wanted is None:
        window.force_in(trial, target, greed=0.98)
    else:
        window.take(trial, target, wanted)
    trial = fill(search.problem, trial, search.deadline)
    return trial if at_least(search.problem.priority_of(trial), search.score.priority) else pairs
