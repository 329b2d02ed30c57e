"""Integer programming by HiGHS, with one variable for each allowed triple.

Given time, it proves the optimum of any objective; the time can grow exponentially. It starts from
`local_search`, whose answer stands if HiGHS finds no better. HiGHS overruns its own time limit, so
under one it runs in a child process that is ended on time.
"""

import multiprocessing
from dataclasses import replace
from typing import Any

import numpy as np
import scipy
from scipy import optimize, sparse

from foa_ros.algorithms.baselines.greedy import triple_count
from foa_ros.algorithms.bounds.geometric import geometric_bound
from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.exact.child_process import call_in_child
from foa_ros.algorithms.problem import PRIORITY_TOLERANCE, Problem, at_least
from foa_ros.algorithms.request import Outcome, Proof, Request, refuse_past
from foa_ros.algorithms.search.local_search import local_search
from foa_ros.model.arrays import Floats, Ints

MAX_TRIPLES = 300_000
_SCALE = 1e5  # lifts the objective far above HiGHS's absolute tolerances
_START_SECONDS = 0.02  # of search for each target, however long the limit
_MIN_SECONDS = 0.05  # less than this is gone before HiGHS has read the model


def is_available() -> bool:
    version = tuple(int(part) for part in scipy.__version__.split('.')[:2])
    return version >= (1, 10)


def milp(request: Request) -> Outcome:
    problem, deadline = request.problem, request.deadline
    if not is_available():
        raise ValueError(
            f"algorithm 'milp' needs SciPy 1.10 or newer, and this is {scipy.__version__}; "
            "'auto' works without it"
        )
    refuse_past(MAX_TRIPLES, triple_count(problem), 'milp', 'triples')
    brief = (
        deadline.share(0.2).at_most(_START_SECONDS * problem.n)
        if deadline.left > 2 * _MIN_SECONDS
        else deadline
    )
    start = local_search(replace(request, deadline=brief))
    if deadline.left < _MIN_SECONDS:
        return start
    problem = start.problem or problem
    # A worker of a process pool may have no children.
    if deadline.is_set and not multiprocessing.current_process().daemon:
        found = call_in_child(lambda: _solve(problem, start.pairs, deadline.share(0.8)), deadline)
    else:
        found = _solve(problem, start.pairs, deadline)
    return (
        replace(found, problem=problem) if found else replace(start, algorithm='milp+local_search')
    )


def allowed_triples(problem: Problem) -> tuple[Ints, Floats]:
    """Rows of target, camera, camera, and their costs."""
    triples: list[Ints] = [np.empty((0, 3), dtype=int)]
    costs: list[Floats] = [np.empty(0)]
    for target in np.flatnonzero(problem.may_pair).tolist():
        for first, second, block in problem.pair_blocks(target, problem.sight.cameras_of(target)):
            rows, columns = np.nonzero(np.isfinite(block))
            triples.append(
                np.column_stack([np.full(len(rows), target), first[rows], second[columns]])
            )
            costs.append(block[rows, columns])
    return np.vstack(triples), np.concatenate(costs)


def _solve(problem: Problem, start: Ints, deadline: Deadline) -> Outcome:
    triples, costs = allowed_triples(problem)
    if len(triples) == 0:
        return Outcome(start, 'milp', Proof(0.0, 0.0, priority_is_most=True))
    model = _Model(problem, triples, deadline)
    is_most = at_least(problem.priority_of(start), problem.most_priority())
    if not is_most:
        found, answer = model.run(
            -problem.priorities[triples[:, 0]] / problem.priorities.min(), 0.0
        )
        start, is_most = problem.best_of([start, found]), answer.status == 0
    score = problem.score(start)
    if problem.objective.bottleneck:
        return _lower_bottleneck(model, costs, start, is_most)
    # A triple that costs more than the others can make up for would only spoil the scaling.
    size = float(np.abs(problem.costs_of(start)).sum())
    useful = costs <= score.cost - problem.n * min(costs.min(), 0.0) + 1e-9 * size
    unit = (size or 1.0) / _SCALE
    found, answer = model.run(np.where(useful, costs / unit, np.inf), score.priority)
    best = problem.best_of([start, found])
    # Within its tolerances, HiGHS may have left out a target of tiny priority.
    if answer.status == 0 and at_least(problem.priority_of(found), score.priority):
        return Outcome(best, 'milp', Proof(problem.score(best).cost, score.priority, is_most))
    dual = answer.get('mip_dual_bound')
    bound = -np.inf if dual is None else (dual - 1e-2) * unit
    proof = Proof(max(bound, geometric_bound(problem, score.priority)), score.priority, is_most)
    name = 'milp' if best is found else 'milp+local_search'
    return Outcome(best, name, proof, is_from_search=best is not found)


def _lower_bottleneck(model: '_Model', costs: Floats, best: Ints, is_most: bool) -> Outcome:
    """Ask for a strictly better worst cost until HiGHS proves that there is none."""
    problem = model.problem
    while True:
        score = problem.score(best)
        steep = np.exp(np.minimum(8 * (costs - score.cost) / (abs(score.cost) or 1.0), 0.0))
        found, answer = model.run(np.where(costs < score.cost, steep, np.inf), score.priority, 0.05)
        if answer.status == 2:
            return Outcome(best, 'milp', Proof(score.cost, score.priority, is_most))
        if not problem.score(found).beats(score):
            return Outcome(best, 'milp+local_search', is_from_search=True)
        best = found


class _Model:
    """Each target and each camera is in at most one of the chosen triples."""

    def __init__(self, problem: Problem, triples: Ints, deadline: Deadline) -> None:
        self.problem, self._triples, self._deadline = problem, triples, deadline

    def run(self, costs: Floats, priority: float, gap: float = 0.0) -> tuple[Ints, Any]:
        """The cheapest choice with that much priority, and SciPy's report on it."""
        problem, usable = self.problem, np.isfinite(costs)
        triples, pairs = self._triples[usable], problem.no_pairs()
        if len(triples) == 0:
            return pairs, optimize.OptimizeResult(status=2)
        rows = (triples + np.array([0, problem.n, problem.n])).ravel().astype(np.int32)
        columns = np.repeat(np.arange(len(triples), dtype=np.int32), 3)
        shape = problem.n + problem.m, len(triples)
        usage = sparse.csr_matrix((np.ones(len(rows)), (rows, columns)), shape=shape)
        worth = problem.priorities / problem.priorities.min()
        needed = priority / problem.priorities.min() * (1 - PRIORITY_TOLERANCE)
        least = np.zeros(shape[0])
        least[: problem.n] = problem.may_pair & (worth[problem.may_pair].sum() - worth < needed)
        constraints = [
            optimize.LinearConstraint(usage, least, 1),
            optimize.LinearConstraint(worth[triples[:, 0]][None], needed, np.inf),
        ]
        options = {'mip_rel_gap': gap, 'presolve': False}
        if self._deadline.is_set:
            options['time_limit'] = max(self._deadline.left, 1e-3)
        answer = optimize.milp(
            costs[usable], constraints=constraints, integrality=1, bounds=(0, 1), options=options
        )
        if answer.x is not None:
            chosen = triples[answer.x > 0.5]
            pairs[chosen[:, 0]] = chosen[:, 1:]
        return pairs, answer
