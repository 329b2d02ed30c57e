"""The true gap of an algorithm that cannot prove a sum of angles: `exact` runs beside it."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from foa_ros.algorithms.angle_sum import MIN_PARALLEL, widest_angles
from foa_ros.algorithms.bearings import NotSeparableError, find_bearings
from foa_ros.algorithms.priced_assignment import least_cost
from foa_ros.algorithms.request import Algorithm, Outcome, Proof, Request
from foa_ros.model.arrays import Floats

Evidence = tuple[Proof | None, Floats | None]  # a proof, and camera prices for the next frame

_MIN_BY_PRICES = 500  # targets from which `exact` would take longer than all else
_NEARLY_OPTIMAL = 0.01  # a gap this small is worth knowing exactly


def bound_before(request: Request, run: Algorithm) -> tuple[Outcome, Callable[[], Evidence]]:
    """For an algorithm that uses up whatever time is left."""
    evidence = _by_exact(request)
    outcome = run(request)
    return outcome, lambda: evidence if outcome.proof is None else (outcome.proof, outcome.prices)


def bound_after(request: Request, run: Algorithm) -> tuple[Outcome, Callable[[], Evidence]]:
    """For a quick algorithm, whose pairs should not wait. A large scene takes a second thread."""
    problem = request.problem
    if problem.n < MIN_PARALLEL:
        return run(request), lambda: _by_exact(request)
    find = _by_prices if problem.n >= _MIN_BY_PRICES else _by_exact
    with ThreadPoolExecutor(1) as pool:
        bounding = pool.submit(find, replace(request, problem=problem.for_another_thread()))
        outcome, evidence = run(request), bounding.result()
    if find is _by_prices and _may_be_optimal(request, outcome, evidence[0]):
        return outcome, lambda: _by_exact(request)
    return outcome, lambda: evidence


def _may_be_optimal(request: Request, outcome: Outcome, proof: Proof | None) -> bool:
    if proof is None or proof.is_attained:
        return False
    return request.problem.score(outcome.pairs).cost <= proof.cost * (1 - _NEARLY_OPTIMAL)


def _by_exact(request: Request) -> Evidence:
    try:
        relaxed = widest_angles(request)
    except NotSeparableError:
        return None, None
    return relaxed.proof, relaxed.prices


def _by_prices(request: Request) -> Evidence:
    """On an open line, `exact`'s prices prove nearly its optimum before any camera is assigned."""
    problem = request.problem
    is_open = problem.sight.is_complete and 2 * problem.n <= problem.m
    if not (is_open and problem.scene.camera_line.is_straight):
        return _by_exact(request)
    bearings, targets = find_bearings(problem), np.arange(problem.n)
    if not bearings.on_line:
        return _by_exact(request)
    prices = np.full(problem.m, np.nan) if request.prices is None else request.prices.copy()
    total = -bearings.slack
    for cameras, sign in zip(problem.outer_halves(), (1.0, -1.0), strict=True):
        cost = bearings.of(targets, cameras)
        cost *= sign
        if (found := least_cost(cost, prices[cameras])) is None:
            return _by_exact(request)
        total, prices[cameras] = total + found[0], found[1]
    return Proof(total, math.fsum(problem.priorities.tolist())), prices
