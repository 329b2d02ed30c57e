"""Partition crossover: mix two assignments.

They differ by groups of targets that trade cameras only among themselves. Any such group can be
taken from either assignment, whatever is done with the others.
"""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from foa_ros.algorithms.problem import Problem, tracked
from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.result import UNTRACKED


def nearest_within(problem: Problem, good: Ints, wanted: Ints, ceiling: float) -> Ints:
    """`good`, with groups from `wanted` as far as no priority is lost and the ceiling holds."""
    groups = _groups(problem, good, wanted)
    is_kept = np.bincount(groups, _priorities(problem, wanted) - _priorities(problem, good)) >= 0
    before, after = costs_by_target(problem, good), costs_by_target(problem, wanted)
    if problem.objective.bottleneck:
        is_kept[groups[(after > ceiling) & (wanted[:, 0] != UNTRACKED)]] = False
    else:
        extra = np.bincount(groups, after - before)
        switches = np.bincount(groups, (wanted[:, :, None] != good[:, None]).all(axis=2).sum(1))
        order = np.argsort(extra / np.maximum(switches, 1))
        room = ceiling - before.sum()
        for group in order[is_kept[order] & (switches[order] > 0)].tolist():
            is_kept[group] = extra[group] <= room
            room -= extra[group] * is_kept[group]
    return np.where(is_kept[groups, None], wanted, good)


def costs_by_target(problem: Problem, pairs: Ints) -> Floats:
    """0 for a target that is untracked."""
    costs = np.zeros(problem.n)
    costs[tracked(pairs)] = problem.costs_of(pairs)
    return costs


def _priorities(problem: Problem, pairs: Ints) -> Floats:
    return np.where(pairs[:, 0] == UNTRACKED, 0.0, problem.priorities)


def _groups(problem: Problem, one: Ints, other: Ints) -> Ints:
    """A number for each target, which it shares with those whose cameras it takes."""
    targets = np.arange(problem.n)[:, None]
    holders = np.full(problem.m + 1, UNTRACKED)
    holders[one] = targets
    holders[UNTRACKED] = UNTRACKED
    givers = np.where(holders[other] == UNTRACKED, targets, holders[other]).ravel()
    links = np.ones(len(givers)), givers, np.arange(0, len(givers) + 1, 2)
    graph = csr_matrix(links, shape=(problem.n, problem.n))
    return np.asarray(connected_components(graph, directed=False)[1])
