"""From an algorithm's pairs to a `Result`: first what they are worth, then what can be proven."""

from dataclasses import replace

import numpy as np

from foa_ros.algorithms.bounds import prove_bound
from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.prices.plans import Plan
from foa_ros.algorithms.problem import Problem, Score, at_least, tracked
from foa_ros.algorithms.reasons import reasons_for, settle_pairable
from foa_ros.algorithms.request import Outcome, Proof
from foa_ros.model.objectives import ERROR
from foa_ros.model.result import Result
from foa_ros.model.triangles import Triangles


def describe(problem: Problem, outcome: Outcome, deadline: Deadline) -> Result:
    """A result whose bound is infinite."""
    scene, objective, pairs = problem.scene, problem.objective, outcome.pairs
    settle_pairable(problem, pairs, deadline)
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
        reasons=reasons_for(problem, pairs),
        camera_ids=scene.cameras.ids,
        target_ids=scene.targets.ids,
        groups=outcome.groups,
    )


def prove(
    problem: Problem, result: Result, proof: Proof | None, plan: Plan | None, deadline: Deadline
) -> Result:
    """The result with its bound. Without a `plan`, no time goes into finding camera prices."""
    sign = problem.objective.sign
    score = Score(problem.priority_of(result.pairs), sign * result.value)
    if proof and not at_least(score.priority, proof.priority):
        proof = None
    plan = None if proof and proof.is_attained else plan
    bound = prove_bound(problem, score, proof, plan, deadline)
    tracks_most = (
        len(tracked(result.pairs)) == problem.n
        or bool(proof and proof.priority_is_most)
        or at_least(score.priority, problem.most_priority())
    )
    return replace(
        result, bound=sign * bound + 0.0, optimal=tracks_most and bool(bound == score.cost)
    )
