"""The proven optimum of a tiny scene, by dynamic programming over the sets of cameras in use.

It costs O(n m² 2^m), for any objective and limits, and O(m² 2^m) if every target can be tracked.
"""

from collections.abc import Iterator
from functools import cache
from math import comb

import numpy as np

from foa_ros.algorithms.problem import PRIORITY_TOLERANCE, Problem
from foa_ros.algorithms.request import Outcome, Proof, Request
from foa_ros.model.arrays import Floats, Ints

_MAX_CAMERAS = 14
_MAX_STEPS, _STEPS_PER_SECOND = 2e7, 1e8
_STEPS_PER_LAYER = 3000  # the overhead of NumPy's calls


def _useful_cameras(problem: Problem) -> Ints:
    return np.flatnonzero(problem.sight.cameras_of_any(np.flatnonzero(problem.may_pair)))


def is_tiny(request: Request) -> bool:
    n, m = int(request.problem.may_pair.sum()), len(_useful_cameras(request.problem))
    if m > _MAX_CAMERAS:
        return False
    layers = [comb(m, 2 * k) * comb(2 * k, 2) + _STEPS_PER_LAYER for k in range(1, m // 2 + 1)]
    steps = sum(size * max(n - before, 0) for before, size in enumerate(layers))
    # Any caller can afford the smallest scenes, whatever its limit.
    return steps <= min(_MAX_STEPS, max(request.deadline.left, 0.006) * _STEPS_PER_SECOND)


def exhaustive(request: Request) -> Outcome:
    problem = request.problem
    targets, cameras = np.flatnonzero(problem.may_pair), _useful_cameras(problem)
    if len(targets) == 0:
        return Outcome(problem.no_pairs(), 'exhaustive', Proof(0.0, 0.0, priority_is_most=True))
    options = cameras[np.column_stack(np.triu_indices(len(cameras), 1))]
    costs, priorities = problem.cost_matrix(targets, *options.T), problem.priorities[targets]

    def least_sum(shaped: Floats) -> Ints:
        chosen = _best_choice(shaped, priorities, len(cameras), np.add)[0]
        pairs = problem.no_pairs()
        pairs[targets[chosen >= 0]] = options[chosen[chosen >= 0]]
        return pairs

    def propose(earlier: Ints, ceiling: float) -> Iterator[Ints]:
        """With a bonus for each kept camera. The last bonus is too small to pass the ceiling."""
        kept = (options[:, :, None] == earlier[targets, None, None]).sum(axis=(2, 3))
        if problem.objective.bottleneck:
            yield least_sum(np.where(costs <= ceiling, -kept, np.inf))
            return
        for share in (1.0, 0.4, 0.45 / len(targets)):
            yield least_sum(costs - share * (ceiling - score.cost) * kept)

    worst = np.inf
    if problem.objective.bottleneck:
        # Of the assignments with the best worst cost, the least sum serves the others best.
        worst = _best_choice(costs, priorities, len(cameras), np.maximum)[1]
    pairs = least_sum(np.where(costs <= worst, costs, np.inf))
    score = problem.score(pairs)
    proof = Proof(score.cost, score.priority, priority_is_most=True, is_attained=True)
    return Outcome(pairs, 'exhaustive', proof, proposer=propose)


@cache
def _layer(m: int, k: int) -> tuple[Ints, Ints, Ints]:
    """The sets of 2k cameras as bit masks, each set's pairs, and what each pair leaves of it.

    The last two have a column for each set, which starts with the option -1: no pair at all.
    """
    bits = np.arange(1 << m)[:, None] >> np.arange(m) & 1
    sets = np.flatnonzero(bits.sum(axis=1) == 2 * k)
    first, second = np.triu_indices(m, 1)
    masks = (1 << first) | (1 << second)
    inside = np.nonzero(sets[:, None] & masks == masks)[1].reshape(len(sets), -1)
    options = np.vstack([np.full(len(sets), -1), inside.T])
    return sets, options, sets ^ np.append(masks, 0)[options]


def _best_choice(
    costs: Floats, priorities: Floats, m: int, combine: np.ufunc, may_skip: bool = False
) -> tuple[Ints, float]:
    """A pair or -1 for each target, and the total. A state is the set of cameras used so far."""
    may_skip |= 2 * len(costs) > m
    neutral = 0.0 if combine is np.add else -np.inf
    priority, total = np.zeros(1 << m), np.full(1 << m, np.inf)
    total[0], choices = neutral, np.full((len(costs), 1 << m), -1, dtype=np.int8)
    for target, (row, worth) in enumerate(zip(costs, priorities, strict=True)):
        # The largest sets come first, so that the smaller ones are still as before this target.
        for k in range(min(target + 1, m // 2), 0 if may_skip else target, -1):
            sets, options, before = _layer(m, k)
            totals = combine(total[before], np.append(row, neutral)[options])
            columns = np.arange(len(sets))
            if may_skip:
                gained = np.where(totals < np.inf, priority[before] + worth, 0.0)
                gained[0] = priority[sets]
                totals[gained < gained.max(axis=0) * (1 - PRIORITY_TOLERANCE)] = np.inf
                priority[sets] = gained[totals.argmin(axis=0), columns]
            best = totals.argmin(axis=0)
            total[sets], choices[target, sets] = totals[best, columns], options[best, columns]
    most = priority >= priority.max() * (1 - PRIORITY_TOLERANCE)
    ends = np.flatnonzero(most) if may_skip else _layer(m, len(costs))[0]
    state = int(ends[total[ends].argmin()])
    if (least := float(total[state])) == np.inf:
        return _best_choice(costs, priorities, m, combine, may_skip=True)
    chosen, (first, second) = np.full(len(costs), -1), np.triu_indices(m, 1)
    for target in reversed(range(len(costs))):
        if (pair := choices[target, state]) >= 0:
            chosen[target], state = pair, state ^ (1 << first[pair] | 1 << second[pair])
    return chosen, least
