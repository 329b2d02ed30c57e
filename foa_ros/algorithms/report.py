"""From an algorithm's pairs to a `Result`: first what they are worth, then what can be proven."""

from dataclasses import replace

import numpy as np

from foa_ros.algorithms.bounds.budget import Budget
from foa_ros.algorithms.bounds.prove import prove_bound
from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.problem import Problem, Score, at_least, tracked
from foa_ros.algorithms.reasons import reasons_for
from foa_ros.algorithms.request import Outcome, Proof
from foa_ros.model.arrays import Bools
from foa_ros.model.objectives import ERROR
from foa_ros.model.result import Result
from foa_ros.model.triangles import Triangles


def describe(problem: Problem, outcome: Outcome, has_pair: Bools) -> Result:
    """A result whose bound is infinite."""
    scene, objective, pairs = problem.scene, problem.objective, outcome.pairs
    rows = tracked(pairs)
    triangles = Triangles(scene, rows, pairs[rows, 0], pairs[rows, 1])
    angles, errors = np.full((2, problem.n), np.nan)
    angles[rows], errors[rows] = triangles.angle(), ERROR.of(triangles)
    return Result(
        pairs=pairs,
        angles=angles,
        errors=errors,
        objective=objective.name,
        value=objective.sign * problem.score(pairs).cost + 0.0,
        bound=-objective.sign * np.inf,
        optimal=False,
        algorithm=outcome.algorithm,
        seconds=0.0,
        reasons=reasons_for(problem, pairs, has_pair),
        camera_ids=scene.cameras.ids,
        target_ids=scene.targets.ids,
        groups=outcome.groups,
    )


def prove(
    problem: Problem, result: Result, proof: Proof | None, budget: Budget | None, deadline: Deadline
) -> Result:
    """The result with its bound. Without a `budget`, no time goes into finding prices."""
    sign = problem.objective.sign
    score = Score(problem.priority_of(result.pairs), sign * result.value)
    if proof and not at_least(score.priority, proof.priority):
        proof = None
    budget = (
        None if proof and (proof.is_attained or problem.meets(score.cost, proof.cost)) else budget
    )
    prices = None if result.warm_start is None else result.warm_start.camera_prices
    bound = prove_bound(problem, score, proof.cost if proof else -np.inf, prices, budget, deadline)
    tracks_most = (
        len(tracked(result.pairs)) == problem.n
        or bool(proof and proof.priority_is_most)
        or at_least(score.priority, problem.most_priority())
    )
    return replace(
        result, bound=sign * bound + 0.0, optimal=tracks_most and bool(bound == score.cost)
    )
