"""The best bound that can be proven for an assignment in the time at hand."""

import warnings

import numpy as np

from foa_ros.algorithms.bounds.budget import Budget
from foa_ros.algorithms.bounds.geometric import geometric_bound
from foa_ros.algorithms.bounds.lagrangian import Lagrangian
from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.problem import Problem, Score
from foa_ros.model.arrays import Floats
from foa_ros.model.objectives import SUM_OF_ERRORS

_ROUNDING = 1e-6  # of a cost; nearly parallel rays lose about nine digits


def prove_bound(
    problem: Problem,
    score: Score,
    known: float,
    prices: Floats | None,
    budget: Budget | None,
    deadline: Deadline,
) -> float:
    """A cost that no assignment with the priority of `score` beats.

    `known` is such a cost already, or -inf. `prices` are the search's, and are mere hints.
    """
    bound = _unrefuted(known, problem, score)
    if bound > -np.inf and budget is None and score.priority:
        return score.cost if problem.meets(score.cost, bound) else bound
    problem = problem.with_floors(problem.floors)
    if score.priority == 0:  # the bound must hold for every assignment, the empty one too
        return (
            max(bound, min(0.0, geometric_bound(problem, 0.0))) if problem.may_pair.any() else 0.0
        )
    bound = max(bound, _unrefuted(geometric_bound(problem, score.priority), problem, score))
    lagrangian = Lagrangian(problem, score, deadline)
    if budget is not None and not problem.meets(score.cost, bound):
        bound = max(bound, _unrefuted(lagrangian.bound(budget), problem, score))
    is_open = not problem.meets(score.cost, bound)
    if is_open and prices is not None and problem.objective is SUM_OF_ERRORS:
        bound = max(bound, _unrefuted(lagrangian.bound_at(prices), problem, score))
    return score.cost if problem.meets(score.cost, bound) else bound


def _unrefuted(bound: float, problem: Problem, score: Score) -> float:
    """A bound that the answer itself beats is wrong, and must not pass for a proof of the best."""
    if bound == -np.inf or problem.meets(bound, score.cost + _ROUNDING * abs(score.cost)):
        return bound
    sign, name = problem.objective.sign, problem.objective.name
    warnings.warn(
        f'a bound of {sign * bound:.9g} on {name} was dropped, since the answer reaches '
        f'{sign * score.cost:.9g}; the pairs are valid, but please report this scene as a bug',
        RuntimeWarning,
        stacklevel=1,
    )
    return -np.inf
