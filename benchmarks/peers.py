"""Other ways to do the same work, each written as its own users would write it."""

import warnings
from time import perf_counter

import numpy as np
from scipy import optimize, sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import maximum_bipartite_matching

from foa_ros import OBJECTIVES, Scene
from foa_ros.algorithms.exact.milp import allowed_triples
from foa_ros.algorithms.problem import Problem
from foa_ros.model.arrays import Floats, Ints


def bearing_matrices(cameras: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """Costs of the left and the right half, for cameras in order on the x axis."""
    bearings = np.arctan2(cameras[:, 0] - targets[:, :1], np.abs(targets[:, 1:2]))
    return bearings[:, : len(targets)].copy(), -bearings[:, len(targets) :]


def plain_exact(matrices: tuple[Floats, Floats]) -> float:
    return -sum(matrix[linear_sum_assignment(matrix)].sum() for matrix in matrices)


def plain_interleave(cameras: Floats, targets: Floats, bottleneck: bool) -> float:
    left, right = bearing_matrices(cameras, targets)
    angles = -left - right
    if not bottleneck:
        return angles[linear_sum_assignment(angles, maximize=True)].sum()
    thresholds = np.sort(angles, axis=None)
    low, high = 0, len(thresholds) - 1
    while low < high:
        middle = (low + high + 1) // 2
        graph = sparse.csr_matrix(angles >= thresholds[middle])
        if (maximum_bipartite_matching(graph) >= 0).all():
            low = middle
        else:
            high = middle - 1
    return thresholds[low]


def assign3d(scene: Scene, objective: str, iterations: int = 100) -> tuple[float, float]:
    """Value and seconds of nrl-tracker's Lagrangian method; the tensor is built beforehand."""
    from pytcl.assignment_algorithms.three_dimensional.assignment import assign3d as peer

    problem = Problem(scene, OBJECTIVES[objective])
    half = np.arange(problem.n)
    tensor = np.array([problem.cost(t, half[:, None], half + problem.n) for t in half])
    began = perf_counter()
    answer = peer(tensor, method='lagrangian', max_iter=iterations)
    seconds = perf_counter() - began
    assert len(answer.tuples) == problem.n
    return problem.objective.sign * tensor[tuple(answer.tuples.T)].sum(), seconds


def _value(problem: Problem, chosen: Ints) -> float:
    assert len(chosen) == problem.n
    assert len(set(chosen[:, 1:].ravel())) == 2 * problem.n
    return problem.objective.sign * problem.objective.total(problem.cost(*chosen.T))


def highs(scene: Scene, objective: str, seconds: float, enough: float) -> tuple[float, float]:
    """The best sum (NaN if none) and the solver's own time. It stops at a sum of `enough`."""
    problem = Problem(scene, OBJECTIVES[objective])
    triples, costs = allowed_triples(problem)
    count, n = len(triples), problem.n
    rows, columns = (triples + np.array([0, n, n])).ravel(), np.repeat(np.arange(count), 3)
    usage = sparse.csr_matrix((np.ones(3 * count), (rows, columns)), (n + problem.m, count))
    constraints = [optimize.LinearConstraint(usage, np.arange(n + problem.m) < n, 1)]
    options = {'time_limit': seconds, 'presolve': False, 'objective_target': enough}
    began = perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter('ignore')  # SciPy warns that it hands the target on to HiGHS
        answer = optimize.milp(
            costs, constraints=constraints, integrality=1, bounds=(0, 1), options=options
        )
    spent_seconds = perf_counter() - began
    if answer.x is None:
        # SciPy drops the answer of a run that stopped at its target.
        return (enough if 'arget' in answer.message else np.nan), spent_seconds
    return _value(problem, triples[answer.x > 0.5]), spent_seconds


def cp_sat(scene: Scene, objective: str, seconds: float, enough: float) -> tuple[float, float]:
    """As `highs`."""
    from ortools.sat.python import cp_model

    problem = Problem(scene, OBJECTIVES[objective])
    triples, costs = allowed_triples(problem)
    scale = 1e5 / np.median(np.abs(costs))
    weights = np.rint(np.minimum(costs * scale, 1e9)).astype(int)
    model = cp_model.CpModel()
    chosen = np.array([model.new_bool_var('') for _ in triples], dtype=object)
    for camera in range(problem.m):
        model.add_at_most_one(chosen[(triples[:, 1:] == camera).any(axis=1)].tolist())
    totals = []
    for target in range(problem.n):
        own = triples[:, 0] == target
        model.add_exactly_one(chosen[own].tolist())
        totals.append(cp_model.LinearExpr.weighted_sum(chosen[own].tolist(), weights[own].tolist()))
    model.minimize(sum(totals))

    class StopWhenEnough(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            if self.objective_value <= enough * scale:
                self.stop_search()

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = 2
    solver.parameters.cp_model_presolve = False  # it would take most of the minute
    if solver.solve(model, StopWhenEnough()) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return np.nan, solver.wall_time
    return _value(problem, triples[[solver.boolean_value(v) for v in chosen]]), solver.wall_time
