"""The PTAS: cut each half of the line into k groups, and try every type of pairing.

A type gives m(s, t), the number of pairs that join L_s to R_t. One pairing of each type is
built, with cameras paired in order, and matched to the targets. The first is INTERLEAVE's, and
k = n tries every pairing of the halves. For equidistant cameras, k > 16 and large n, the sum of
angles is at least (1 - ε)(√k - 4)/(√k - 2) of the optimum. Each type costs one assignment problem,
and there are up to (n/k + 1)^(k²) types.
"""

import math
from bisect import bisect_right, insort
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from foa_ros.algorithms.baselines.nearest import filled
from foa_ros.algorithms.paper.interleave import check_size, match_pairing
from foa_ros.algorithms.request import Outcome, Request

# Work is counted in cells of cost matrices, of which a core does about 15 million a second.
DEFAULT_WORK = 5e6
MAX_WORK = 2e9
_WORK_PER_SECOND = 1e7
_OVERHEAD_PER_TYPE = 600


def ptas(request: Request) -> Outcome:
    problem = request.problem
    check_size(problem, 'ptas')
    left, right = problem.outer_halves()  # L and R
    # Where k does not divide n, the groups differ by end. The scene itself says which comes first.
    if problem.scene.camera_line.locate(problem.scene.target_points)[0].sum() < 0:
        left, right = right[::-1], left[::-1]
    k = _choose_groups(request, len(left))
    if k > 2:
        problem = problem.tabulated(request.deadline.left / 4)
    best, best_score = problem.no_pairs(), problem.score(problem.no_pairs())
    for right_groups in pairing_types(group_sizes(len(left), k)):
        # One pairing of this type: the cameras bound for R_t take its cameras in order.
        pairs = match_pairing(problem, left[np.argsort(right_groups, kind='stable')], right)
        if (score := problem.score(pairs)).beats(best_score):
            best, best_score = pairs, score
        if request.deadline.passed:
            break
    return replace(filled(request, best, 'ptas'), groups=k)


def group_sizes(count: int, groups: int) -> list[int]:
    return [count // groups + (group < count % groups) for group in range(groups)]


def log_type_count(count: int, groups: int) -> float:
    """The natural logarithm of the number of types, by Good's estimate for contingency tables."""

    def log_ways(items: int, boxes: int) -> float:
        return math.lgamma(items + boxes) - math.lgamma(items + 1) - math.lgamma(boxes)

    rows = sum(log_ways(size, groups) for size in group_sizes(count, groups))
    return 2 * rows - log_ways(count, groups**2)


def pairing_types(sizes: list[int]) -> Iterator[list[int]]:
    """Each type once, as the right group of each left camera, rising within each left group."""
    labels = [group for group, size in enumerate(sizes) for _ in range(size)]
    group_ends = np.repeat(np.cumsum(sizes), sizes).tolist()
    while True:
        yield labels
        tail: list[int] = []
        for place in reversed(range(len(labels))):
            insort(tail, labels[place])
            start = bisect_right(tail, labels[place])
            stop = start + group_ends[place] - place
            if stop <= len(tail):
                labels = labels[:place] + tail[start:stop] + tail[:start] + tail[stop:]
                break
        else:
            return


def _choose_groups(request: Request, count: int) -> int:
    work_per_type = request.problem.n * count + _OVERHEAD_PER_TYPE
    if request.problem.objective.bottleneck:
        work_per_type *= 8  # a threshold search, not one matching

    def fits(groups: int, work: float) -> bool:
        return groups == 1 or log_type_count(count, groups) <= math.log(work / work_per_type)

    def largest_within(work: float) -> int:
        return next(k for k in range(1, count + 2) if k >= count or not fits(k + 1, work))

    if request.groups is None:
        affordable = max(request.deadline.left * _WORK_PER_SECOND, 1.0)
        return largest_within(
            min(affordable, MAX_WORK) if request.deadline.is_set else DEFAULT_WORK
        )
    groups = max(1, min(request.groups, count))
    if not request.deadline.is_set and not fits(groups, MAX_WORK):
        exponent, fraction = divmod(log_type_count(count, groups) / math.log(10), 1)
        raise ValueError(
            f'groups={groups} gives about {10**fraction:.1f}e{exponent:.0f} pairing types for '
            f'{count} pairs, and the limit at this size is {MAX_WORK // work_per_type:,.0f}; use '
            f"groups={largest_within(MAX_WORK)} or fewer, a time_limit, or algorithm 'exact'"
        )
    return groups
