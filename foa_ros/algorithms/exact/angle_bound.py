"""The bound of an algorithm that cannot prove a sum of angles, from `exact` or from its prices."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from foa_ros.algorithms.exact.assignment_model import MIN_PARALLEL, matrix_cells, widest_angles
from foa_ros.algorithms.exact.bearings import NotSeparableError, find_bearings
from foa_ros.algorithms.matching.presolve import least_cost
from foa_ros.algorithms.problem import Problem
from foa_ros.algorithms.request import Algorithm, Outcome, Proof, Request
from foa_ros.model.arrays import Floats

Evidence = tuple[Proof | None, Floats | None]  # a proof, and camera prices for the next frame

_MAX_CELLS_AFTER = 30_000  # an `exact` this small may run when the time is already spent
_MIN_BY_PRICES = 500  # targets from which `exact` would take longer than all else
_NEARLY_OPTIMAL = 0.01  # a gap this small is worth knowing exactly


def bound_before(request: Request, run: Algorithm) -> tuple[Outcome, Callable[[], Evidence]]:
    """For an algorithm that uses up whatever time is left."""
    evidence = _by_exact(request)
    outcome = run(request)
    return outcome, lambda: evidence if outcome.proof is None else (outcome.proof, outcome.prices)


def bound_quick(request: Request, run: Algorithm) -> tuple[Outcome, Callable[[], Evidence]]:
    """For a quick algorithm: afterwards in a small scene, and in a second thread in a large one."""
    problem = request.problem
    if matrix_cells(problem) <= _MAX_CELLS_AFTER:
        return run(request), lambda: _by_exact(request)
    if problem.n < MIN_PARALLEL:
        return bound_before(request, run)
    find = _by_prices if problem.n >= _MIN_BY_PRICES and _is_open_line(problem) else _by_exact
    with ThreadPoolExecutor(1) as pool:
        bounding = pool.submit(find, request)
        outcome, evidence = run(request), bounding.result()
    if find is _by_prices and not _is_clearly_behind(problem, outcome, evidence[0]):
        evidence = _by_exact(request)
    return outcome, lambda: evidence


def _is_open_line(problem: Problem) -> bool:
    is_open = problem.is_pure_geometry and 2 * problem.n <= problem.m
    return is_open and problem.scene.camera_line.is_straight


def _is_clearly_behind(problem: Problem, outcome: Outcome, proof: Proof | None) -> bool:
    cost = problem.score(outcome.pairs).cost
    return proof is not None and cost - proof.cost > _NEARLY_OPTIMAL * abs(proof.cost)


def _by_exact(request: Request) -> Evidence:
    try:
        relaxed = widest_angles(request)
    except NotSeparableError:
        return None, None
    return relaxed.proof, relaxed.prices


def _by_prices(request: Request) -> Evidence:
    """The prices that `exact` starts from prove nearly its optimum, with no camera assigned.

    They are found anew: stale ones would only slow `exact`, but would loosen this bound.
    """
    problem = request.problem
    bearings, targets = find_bearings(problem), np.arange(problem.n)
    total, prices = -bearings.slack, np.full(problem.m, np.nan)
    for cameras, sign in zip(problem.outer_halves(), (1.0, -1.0), strict=True):
        cost = bearings.of(targets, cameras)
        cost *= sign
        if not bearings.on_line or (found := least_cost(cost)) is None:
            return None, None
        total, prices[cameras] = total + found[0], found[1]
    return Proof(total, math.fsum(problem.priorities.tolist())), prices
