"""The Lagrangian bound: charge a price for each camera, and let every target choose freely.

For any prices of at least 0, the sum of the targets' cheapest choices less the sum of all prices is
a lower bound. Sinkhorn's iteration at falling temperatures finds good prices. For a bottleneck, the
same bound proves that the pairs up to some threshold cannot serve enough targets.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from foa_ros.algorithms.bounds import params
from foa_ros.algorithms.bounds.budget import Budget
from foa_ros.algorithms.bounds.clusters import cluster_table
from foa_ros.algorithms.bounds.geometric import least_sum, least_worst
from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.matching.sinkhorn import sinkhorn
from foa_ros.algorithms.matching.threshold import least_threshold
from foa_ros.algorithms.problem import Problem, Score, at_least, row_blocks
from foa_ros.algorithms.shortlists import Candidates, Shortlists
from foa_ros.model.arrays import Floats

_MAX_CHANGE = 12.0  # temperatures in one round of steps, so that the weights fit in 32 bits


class Lagrangian:
    """Bounds for all assignments with the priority of `score`; -inf where time ran out at once."""

    def __init__(self, problem: Problem, score: Score, deadline: Deadline) -> None:
        self._problem, self._score, self._deadline = problem, score, deadline
        self._targets, self._most = np.flatnonzero(problem.may_pair), problem.most_pairs()
        self._priorities = problem.priorities[self._targets]

    def bound(self, budget: Budget) -> float:
        problem, is_sum = self._problem, not self._problem.objective.bottleneck
        if budget.table == 'shortlists' and is_sum:
            return self._sum_on_shortlists(budget.width)
        if budget.table == 'clusters':
            lists = cluster_table(problem, budget.width, self._deadline)
        else:
            lists = self._candidates().shortlists(budget.width, np.zeros(problem.m), self._deadline)
        if lists is None:
            return -np.inf
        if not is_sum:
            return self._bottleneck(lists)
        is_full = budget.table == 'full'
        return self._sum(
            lists, params.FULL_TEMPERATURES if is_full else params.CLUSTER_TEMPERATURES
        )

    def bound_at(self, prices: Floats) -> float:
        """Of a sum, at prices that are already good. It is quick, and ignores the deadline."""
        prices = np.fmax(prices, 0.0)
        lists = self._candidates().shortlists(params.QUICK_WIDTH, prices, Deadline())
        return self._dual(lists, prices)

    def _candidates(self) -> Candidates:
        return Candidates(self._problem, self._targets, np.arange(self._problem.m))

    def _sum(self, lists: Shortlists, temperatures: Floats) -> float:
        prices: Floats = np.zeros(len(lists.supply))
        best, cost = self._dual(lists, prices), self._score.cost
        for temperature in temperatures * (cost - best) / self._most:
            if self._deadline.passed or self._problem.meets(cost, best):
                break
            prices = self._improved(lists, prices, temperature)
            best = max(best, self._dual(lists, prices))
        return best

    def _sum_on_shortlists(self, width: int) -> float:
        """As prices rise, other cameras become promising, so each temperature lists them anew."""
        candidates, cost = self._candidates(), self._score.cost
        prices: Floats = np.zeros(self._problem.m)
        best, gap, steering = -np.inf, None, self._deadline.share(params.STEERING_TIME)
        narrow = max(int(width * params.STEERING_WIDTH), 2)
        for temperature in params.SHORTLIST_TEMPERATURES:
            if (lists := candidates.shortlists(narrow, prices, steering)) is None:
                break
            best = max(best, self._dual(lists, prices))
            if self._problem.meets(cost, best):
                return best
            gap = gap or (cost - best) / self._most
            prices = self._improved(lists, prices, temperature * gap)
        return max(best, self._dual(candidates.shortlists(width, prices, self._deadline), prices))

    def _bottleneck(self, lists: Shortlists) -> float:
        floors = np.minimum(lists.table.min(axis=(1, 2)), lists.rest)
        low = least_worst(floors, self._priorities, self._score.priority, self._most)
        prices: Floats = np.zeros(len(lists.supply))
        tries = iter(range(params.THRESHOLDS))

        def may_hold(threshold: float) -> bool | None:
            nonlocal prices
            if self._deadline.passed or next(tries, None) is None:
                return None
            # Pairs up to the threshold are free. So is a target that may have one off its list.
            is_open = lists.rest <= threshold
            table = np.where(lists.table <= threshold, np.float32(0), np.float32(np.inf))
            table[is_open] = np.inf
            within = replace(lists, table=table, rest=np.where(is_open, 0.0, np.inf))
            for _ in range(params.ROUNDS):
                before, prices = prices, self._improved(within, prices, 1.0)
                # Prices rise without end only where cameras are short, so the rise proves it first.
                rise = np.maximum(prices - before, 0.0)
                if self._dual(within, rise) > 1e-6:
                    return False
                if self._deadline.passed or rise.max() < params.SETTLED:
                    break
            return True

        high = self._score.cost
        costs = [part[(part >= low) & (part < high)] for part in (lists.table, lists.rest)]
        return max(low, min(least_threshold(np.concatenate(costs), may_hold), high))

    def _dual(self, lists: Shortlists | None, prices: Floats) -> float:
        """The dual function. No sum of costs is less, whatever the prices, if none is negative."""
        if lists is None:
            return -np.inf
        floors = lists.rest.copy()
        for rows in row_blocks(len(floors), lists.table[0].size):
            charge = prices[lists.cameras[rows]]
            priced = (lists.table[rows] + charge[:, :, None]).min(axis=1) + charge
            floors[rows] = np.minimum(floors[rows], priced.min(axis=1))
        least = least_sum(floors, self._priorities, self._score.priority, self._most)
        return least - float(prices @ lists.supply) * (1 + 1e-13)  # that outweighs the rounding

    def _improved(self, lists: Shortlists, prices: Floats, temperature: float) -> Floats:
        table, cameras = lists.table, lists.cameras
        kernel, least = np.empty(table.shape, dtype=np.float32), np.empty(len(table))

        def usage_at(weights: Floats) -> Floats:
            listed = weights.astype(np.float32)[cameras]
            wanted = listed * np.matmul(kernel, listed[:, :, None])[:, :, 0]
            totals = wanted.sum(axis=1, dtype=float)
            scales = 2 * self._shares(least / temperature - np.log(totals)) / totals
            taken = wanted * scales[:, None]
            return np.bincount(cameras.ravel(), taken.ravel(), len(prices)) / lists.supply

        with np.errstate(all='ignore'):
            for rows in row_blocks(len(table), table[0].size):
                charge = prices[cameras[rows]]
                priced = table[rows] + charge[:, :, None] + charge[:, None]
                least[rows] = priced.min(axis=(1, 2))
                kernel[rows] = (least[rows, None, None] - priced) / temperature
            np.exp(np.fmax(kernel, -60, out=kernel), out=kernel)
            low, start = np.maximum(-prices / temperature, -_MAX_CHANGE), np.zeros(len(prices))
            rise = sinkhorn(
                usage_at, start, params.STEPS, self._deadline, low=low, high=_MAX_CHANGE
            )
        return np.maximum(prices + temperature * np.nan_to_num(rise), 0.0)

    def _shares(self, costs: Floats) -> Floats:
        """How much of each target a soft choice tracks, to reach the wanted priority."""
        possible, unit = np.isfinite(costs), self._priorities.max()
        priorities, wanted = self._priorities / unit, self._score.priority / unit
        if at_least(wanted * (1 + 1e-9), priorities[possible].sum()):
            return possible.astype(float)
        costs = np.where(possible, costs, np.inf)
        reach = (np.abs(costs[possible]).max() + 50) / priorities.min()

        def excess(reward: float) -> float:
            return float(priorities @ expit(reward * priorities - costs)) - wanted

        if not excess(-reach) < 0 < excess(reach):
            return possible.astype(float)
        reward = brentq(excess, -reach, reach, xtol=0.01, disp=False)
        return np.asarray(expit(reward * priorities - costs))
