"""A Lagrangian bound: charge a price for each camera, and let every target choose freely.

For any prices of at least 0, the targets' cheapest choices less the sum of all prices is a lower
bound. Good prices come from Sinkhorn's iteration on softened choices. The bound itself is always
evaluated exactly, so it never depends on how well that converged.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.problem import Problem, Score, at_least, row_blocks
from foa_ros.algorithms.selection import least_sum, least_worst
from foa_ros.model.arrays import Floats

_LEVELS, _COOLING, _SWEEPS = 12, 0.5, 25
_THRESHOLD_STEPS, _THRESHOLD_LEVELS = 7, 4
_ROUNDING = 1e-13


def table_cells(problem: Problem) -> int:
    counts = problem.sight.counts[problem.may_pair]
    return len(counts) * int(counts.max(initial=0)) ** 2


def price_bound(problem: Problem, score: Score, deadline: Deadline) -> float:
    """No assignment with the priority of `score` costs less; -inf if time ran out at once."""
    market = _Market(problem, score.priority)
    table = np.empty((len(market.targets), market.width, market.width))
    for rows in row_blocks(len(table), table[0].size):
        cameras = market.cameras[rows]
        targets = market.targets[rows, None, None]
        table[rows] = problem.cost(targets, cameras[:, :, None], cameras[:, None])
        if deadline.passed:
            return -np.inf
    floors = table.min(axis=(1, 2))
    if problem.objective.bottleneck:
        return _threshold_bound(market, table, floors, score.cost, deadline)
    best = market.least(floors)
    softness = (score.cost - best) / market.most
    prices: Floats = np.zeros(problem.m)
    for _ in range(_LEVELS):
        if deadline.passed or best >= score.cost - 1e-10 * abs(score.cost):
            break
        softness *= _COOLING
        prices = market.adjust(table, prices, softness, deadline)
        best = max(best, market.bound(table, prices))
    return best


def _threshold_bound(
    market: '_Market', table: Floats, floors: Floats, reached: float, deadline: Deadline
) -> float:
    """Raise a threshold while prices prove that its pairs cannot serve enough targets."""
    low, high = least_worst(floors, market.priorities, market.wanted, market.most), reached
    prices: Floats = np.zeros(market.camera_count)
    for _ in range(_THRESHOLD_STEPS):
        if deadline.passed or low >= high:
            break
        middle = (low + high) / 2
        within = np.where(table <= middle, np.float32(0), np.float32(np.inf))
        for _ in range(_THRESHOLD_LEVELS):
            prices = market.adjust(within, prices, 1.0, deadline)
            if (is_refuted := market.bound(within, prices) > 1e-6) or deadline.passed:
                break
        if is_refuted:
            low = float(table.min(where=table > middle, initial=reached))
        else:
            high = middle
    return low


class _Market:
    """The targets, and the cameras that each sees, padded by repeating the first."""

    def __init__(self, problem: Problem, wanted: float) -> None:
        self.targets = np.flatnonzero(problem.may_pair)
        self.priorities, self.wanted = problem.priorities[self.targets], wanted
        self.most, self.camera_count = problem.most_pairs(), problem.m
        counts = problem.sight.counts[self.targets]
        self.width = int(counts.max())
        self._real = np.arange(self.width) < counts[:, None]
        self.cameras = np.empty(self._real.shape, dtype=int)
        for row, target in zip(self.cameras, self.targets.tolist(), strict=True):
            seen = problem.sight.cameras_of(target)
            row[: len(seen)], row[len(seen) :] = seen, seen[0]

    def least(self, floors: Floats) -> float:
        return least_sum(floors, self.priorities, self.wanted, self.most)

    def bound(self, table: Floats, prices: Floats) -> float:
        floors = np.empty(len(table))
        for rows in row_blocks(len(table), table[0].size):
            charge = prices[self.cameras[rows]]
            floors[rows] = ((table[rows] + charge[:, :, None]).min(axis=1) + charge).min(axis=1)
        return self.least(floors) - float(prices.sum()) * (1 + _ROUNDING)

    def adjust(self, table: Floats, prices: Floats, softness: float, deadline: Deadline) -> Floats:
        """Raise the price of each camera that is wanted more than once, and lower the others."""
        kernel, floors = np.empty(table.shape, dtype=np.float32), np.empty(len(table))
        with np.errstate(all='ignore'):
            for rows in row_blocks(len(table), table[0].size):
                charge = prices[self.cameras[rows]]
                priced = table[rows] + charge[:, :, None] + charge[:, None]
                floors[rows] = priced.min(axis=(1, 2))
                kernel[rows] = (floors[rows, None, None] - priced) / softness
            np.exp(np.fmax(kernel, -60, out=kernel), out=kernel)
            rise = np.zeros(self.camera_count)
            for _ in range(_SWEEPS):
                appeal = (np.exp(-rise)[self.cameras] * self._real).astype(np.float32)
                demand = appeal * np.matmul(kernel, appeal[:, :, None])[:, :, 0]
                whole = demand.sum(axis=1, dtype=float)
                share = self._shares(floors / softness - np.log(whole))
                weights = (demand * (2 * share / whole)[:, None]).ravel()
                usage = np.bincount(self.cameras.ravel(), weights, self.camera_count)
                rise = np.clip(rise + np.log(usage + 1e-3), np.maximum(-prices / softness, -12), 12)
                if deadline.passed:
                    break
        return np.maximum(prices + softness * np.nan_to_num(rise), 0.0)

    def _shares(self, costs: Floats) -> Floats:
        """How much of each target the softened choice takes, to reach the wanted priority."""
        possible = np.isfinite(costs)
        if at_least(self.wanted * (1 + 1e-9), self.priorities[possible].sum()):
            return possible.astype(float)
        costs = np.where(possible, costs, np.inf)
        reach = (np.abs(costs[possible]).max() + 50) / self.priorities.min()

        def excess(reward: float) -> float:
            return float(self.priorities @ expit(reward * self.priorities - costs)) - self.wanted

        if not excess(-reach) < 0 < excess(reach):
            return possible.astype(float)
        reward = brentq(excess, -reach, reach, xtol=0.01 / self.priorities.max(), disp=False)
        return np.asarray(expit(reward * self.priorities - costs))
