"""The geometric bound: the least total of the floors of any set of targets with enough priority."""

import numpy as np

from foa_ros.algorithms.matching.threshold import least_threshold
from foa_ros.algorithms.problem import PRIORITY_TOLERANCE, Problem
from foa_ros.model.arrays import Floats


def geometric_bound(problem: Problem, priority: float) -> float:
    """Every target gets the best that any pair could give it, as if cameras could be shared."""
    least = least_worst if problem.objective.bottleneck else least_sum
    return least(problem.floors, problem.priorities, priority, problem.most_pairs())


def least_sum(floors: Floats, priorities: Floats, wanted: float, most: int) -> float:
    """No set of at most `most` targets with `wanted` priority sums to less; inf if none exists."""
    possible = np.isfinite(floors)
    floors, priorities = floors[possible], priorities[possible]
    needed = wanted * (1 - 2 * PRIORITY_TOLERANCE)
    highest = np.sort(priorities)[::-1][:most]
    if len(highest) == 0 or highest.sum() < needed:
        return np.inf if needed > 0 else 0.0
    last = highest[-1]
    steps = np.abs(np.append(priorities[priorities != last], 0.0) - last)
    if highest.sum() - steps.min() < needed:
        # Only the highest priorities reach it, so the choice is among those that tie for last.
        forced = priorities > last
        tying = np.sort(floors[priorities == last])[: len(highest) - forced.sum()]
        return float(floors[forced].sum() + tying.sum())
    gains = floors < 0
    by_count = np.sort(floors[gains])[:most].sum()
    order = np.argsort(floors[~gains] * (highest[0] / priorities[~gains]))
    price, worth = floors[~gains][order], priorities[~gains][order]
    missing = needed - priorities[gains].sum() - (np.cumsum(worth) - worth)
    return float(by_count + price @ np.clip(missing / worth, 0.0, 1.0))


def least_worst(floors: Floats, priorities: Floats, wanted: float, most: int) -> float:
    """As `least_sum`, for the worst cost of the set."""
    needed = wanted * (1 - 2 * PRIORITY_TOLERANCE)

    def holds(threshold: float) -> bool:
        return bool(np.sort(priorities[floors <= threshold])[::-1][:most].sum() >= needed)

    return least_threshold(floors, holds)
