"""Lower a bottleneck by constraint weighting, as in guided local search.

Moves minimise the weighted excess of the costs over a goal just below the best. A target's weight
grows while it stays above the goal, and one that is stuck is kicked to a whole new pair.
"""

import numpy as np

from foa_ros.algorithms.baselines.nearest import fill
from foa_ros.algorithms.problem import at_least, tracked
from foa_ros.algorithms.search import params
from foa_ros.algorithms.search.moves import Window
from foa_ros.algorithms.search.rebuilding import Rebuilder
from foa_ros.algorithms.search.state import Search
from foa_ros.model.arrays import Floats, Ints


def lower_bottleneck(search: Search) -> None:
    problem, rng, rebuilder = search.problem, search.rng, Rebuilder(search)
    pairs, weights = search.best.copy(), np.ones(problem.n)
    # Among many targets that are all tracked, a kick undoes more than it finds.
    may_kick = len(tracked(pairs)) <= params.FEW_TARGETS or len(problem.waiting(pairs)) > 0
    # Near a right angle every target has many good pairs, and a beam must go by their costs.
    is_soft = problem.objective.measure.best_angle == np.pi

    # One badly served newcomer would lift the goal so high that the moves scramble all others.
    earlier_worst, trust = np.inf, 1.0
    if search.kept is not None and len(tracked(search.kept)):
        earlier_worst = max(problem.score(search.kept).cost, search.floor)
        weights[problem.waiting(search.kept)] += params.STUCK_WEIGHT

    def excess(costs: Floats) -> Floats:
        level = search.score.cost - trust * max(search.score.cost - earlier_worst, 0.0)
        return (costs - level) / (abs(level) + 1e-12) + params.AMBITION

    def penalty(costs: Floats, targets: Ints, *_: Ints) -> Floats:
        over = excess(costs)
        missed = weights[targets] * (np.maximum(over, 0.0) + 0.01 * (over > 0))
        # Below the goal, a slope keeps room for later moves, and noise breaks the ties.
        slope = 0.03 * np.exp(np.minimum(10 * over, 0.0))
        return np.asarray(missed + slope + 0.001 * rng.random(costs.shape))

    def within_reach(costs: Floats) -> Floats:
        """A beam does better with few triples to choose from, so it may aim well past the best."""
        over = excess(costs) - params.AMBITION
        cut = min(
            max(-rng.choice(params.BEAM_AMBITIONS) * is_soft, over.min(axis=(1, 2)).max()), -1e-12
        )
        return np.where(over <= cut, over, np.inf)

    while search.goes_on():
        worst = int(tracked(pairs)[problem.costs_of(pairs).argmax()])
        if rebuilder.is_due:
            rebuilt = rebuilder.rebuild(within_reach, worst, is_soft)
            pairs = pairs if rebuilt is None else rebuilt
        window = Window(problem, pairs, rng, worst)
        if weights[worst] > params.STUCK_WEIGHT:
            if may_kick:
                # The way out may also be a new pair for a rival, or for a target that waits.
                target = worst if rng.random() < 0.5 else int(rng.choice(window.targets))
                pairs, weights[worst] = _kicked(search, window, pairs, target), 1.0
            elif (weights > weights[worst] / 2).sum() <= 2:
                # Alone at the top, it is held back by its own two cameras, not by a shortage.
                wanted = search.best_pair(worst)
                pairs, weights[worst] = _kicked(search, window, pairs, worst, wanted), 1.0
        for number in range(4):
            if search.deadline.passed:
                break
            window.step(number, pairs, penalty)
            search.moves += 1
            costs = problem.costs_of(pairs)
            if costs.max() < search.score.cost:
                search.offer(pairs)
            weights += params.WEIGHT_DECAY * (1 - weights)
            weights[tracked(pairs)[excess(costs) > 0]] += params.WEIGHT_GAIN
        trust *= params.TRUST_DECAY


def _kicked(
    search: Search, window: Window, pairs: Ints, target: int, wanted: Ints | None = None
) -> Ints:
    trial = pairs.copy()
    if wanted is None:
        window.kick(trial, target, params.KICK_GREED)
    else:
        window.take(trial, target, wanted)
    trial = fill(search.problem, trial, search.deadline)
    return trial if at_least(search.problem.priority_of(trial), search.score.priority) else pairs
