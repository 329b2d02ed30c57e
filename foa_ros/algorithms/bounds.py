"""The best bound that can be proven for an assignment in the time at hand."""

import warnings

import numpy as np

from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.price_bound import bound_from_search, price_bound
from foa_ros.algorithms.prices.plans import Plan
from foa_ros.algorithms.problem import Problem, Score, at_least
from foa_ros.algorithms.request import Proof
from foa_ros.algorithms.selection import least_sum, least_worst

_ROUNDING = 1e-6  # of a cost; nearly parallel rays lose about nine digits


def quick_bound(problem: Problem, priority: float) -> float:
    """Every target gets the best that any pair could give it."""
    least = least_worst if problem.objective.bottleneck else least_sum
    return least(problem.floors(), problem.priorities, priority, problem.most_pairs())


def prove_bound(
    problem: Problem, score: Score, proof: Proof | None, plan: Plan | None, deadline: Deadline
) -> float:
    """A cost that no assignment with the priority of `score` beats."""
    if score.priority == 0:
        return 0.0 if not problem.may_pair.any() else _bound_of_any(problem)
    bound = -np.inf
    if proof and at_least(score.priority, proof.priority):
        bound = _unrefuted(proof.cost, problem, score)
    if bound == -np.inf:
        bound = _unrefuted(quick_bound(problem, score.priority), problem, score)
    if plan is not None and not problem.meets(score.cost, bound):
        bound = max(bound, _unrefuted(price_bound(problem, score, plan, deadline), problem, score))
    if (plan is None or plan.menu == 'near') and not problem.meets(score.cost, bound):
        bound = max(bound, _unrefuted(bound_from_search(problem, score), problem, score))
    return score.cost if problem.meets(score.cost, bound) else bound


def _unrefuted(bound: float, problem: Problem, score: Score) -> float:
    """A bound that the answer itself beats is wrong, and must not pass for a proof of the best."""
    if problem.meets(bound, score.cost + _ROUNDING * abs(score.cost)):
        return bound
    sign, name = problem.objective.sign, problem.objective.name
    warnings.warn(
        f'a bound of {sign * bound:.9g} on {name} was dropped, since the answer reaches '
        f'{sign * score.cost:.9g}; the pairs are valid, but please report this scene as a bug',
        RuntimeWarning,
        stacklevel=1,
    )
    return -np.inf


def _bound_of_any(problem: Problem) -> float:
    """With nothing tracked, the bound must hold for every assignment."""
    if problem.objective.bottleneck:
        return min(0.0, float(problem.floors().min()))
    return quick_bound(problem, 0.0)
