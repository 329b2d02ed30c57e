"""From how much each target wants each camera to an assignment, by two assignment problems."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment

from foa_ros.algorithms.matching.bipartite import match_sum
from foa_ros.algorithms.problem import Problem
from foa_ros.model.arrays import Floats, Ints


def round_beliefs(
    problem: Problem,
    targets: Ints,
    cameras: Ints,
    beliefs: Floats,
    offered: Ints,
    shape: Callable[[Floats, Floats], Floats] = lambda costs, _: costs,
) -> Ints:
    """Each target gets a camera from its row of `cameras` by belief, and then any partner left.

    Partners are chosen by the `shape` of their costs and beliefs. `offered` must be sorted.
    """
    believed = np.zeros((len(targets), len(offered)))
    np.put_along_axis(believed, np.searchsorted(offered, cameras), beliefs, axis=1)
    first = linear_sum_assignment(believed, maximize=True)[1]
    left = np.delete(np.arange(len(offered)), first)
    costs = problem.cost(targets[:, None], offered[first, None], offered[left])
    second = match_sum(shape(costs, believed[:, left]), np.ones(len(targets)), is_smooth=False)
    pairs, served = problem.no_pairs(), second >= 0
    pairs[targets[served]] = offered[np.column_stack([first, left[second]])[served]]
    return pairs
