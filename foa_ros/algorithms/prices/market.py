"""Prices at which the targets' free choices from a menu about use up the cameras."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.prices.menus import Menu
from foa_ros.algorithms.problem import Problem, at_least, row_blocks
from foa_ros.algorithms.selection import least_sum, least_worst
from foa_ros.model.arrays import Floats

_SWEEPS, _MOMENTUM = 25, 0.8
_SLACK = 0.05  # added to a good's usage and to its supply, to bound a step
_MOST_CHANGE = 12.0  # softnesses in one adjustment, so that the weights fit in 32 bits
_ROUNDING = 1e-13


class Market:
    """For all assignments that track the `wanted` priority."""

    def __init__(self, problem: Problem, wanted: float) -> None:
        self._priorities, self._wanted = problem.priorities[problem.may_pair], wanted
        self.most = problem.most_pairs()

    def least_worst(self, menu: Menu) -> float:
        return least_worst(menu.floors(), self._priorities, self._wanted, self.most)

    def bound(self, menu: Menu, prices: Floats) -> float:
        """No sum of costs is less, whatever the prices are, as long as none is negative."""
        floors = np.empty(len(menu.table))
        for rows in row_blocks(len(floors), menu.table[0].size):
            charge = prices[menu.goods[rows]]
            priced = (menu.table[rows] + charge[:, :, None]).min(axis=1) + charge
            floors[rows] = priced.min(axis=1)
        least = least_sum(np.minimum(floors, menu.rest), self._priorities, self._wanted, self.most)
        return least - float(prices @ menu.supply) * (1 + _ROUNDING)

    def adjust(self, menu: Menu, prices: Floats, softness: float, deadline: Deadline) -> Floats:
        """Raise the price of each good that is wanted too often, and lower the others."""
        rise, step = np.zeros((2, len(prices)))
        with np.errstate(all='ignore'):
            weights, floors = _softened(menu, prices, softness)
            lowest = np.maximum(-prices / softness, -_MOST_CHANGE)
            for _ in range(_SWEEPS):
                if deadline.passed:
                    break
                appeal = np.exp(-rise).astype(np.float32)[menu.goods]
                demand = appeal * np.matmul(weights, appeal[:, :, None])[:, :, 0]
                whole = demand.sum(axis=1, dtype=float)
                share = self._shares(floors / softness - np.log(whole))
                taken = (demand * (2 * share / whole)[:, None]).ravel()
                usage = np.bincount(menu.goods.ravel(), taken, len(prices)) / menu.supply
                step = np.log((usage + _SLACK) / (1 + _SLACK)) + _MOMENTUM * step
                before, rise = rise, np.minimum(np.maximum(rise + step, lowest), _MOST_CHANGE)
                step = rise - before
        return np.maximum(prices + softness * np.nan_to_num(rise), 0.0)

    def _shares(self, costs: Floats) -> Floats:
        """How much of each target the softened choice takes, to reach the wanted priority."""
        possible, unit = np.isfinite(costs), self._priorities.max()
        priorities, wanted = self._priorities / unit, self._wanted / unit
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


def _softened(menu: Menu, prices: Floats, softness: float) -> tuple[Floats, Floats]:
    """The weight of each choice beside its target's cheapest, and what that one costs."""
    weights, floors = np.empty(menu.table.shape, dtype=np.float32), np.empty(len(menu.table))
    for rows in row_blocks(len(floors), menu.table[0].size):
        charge = prices[menu.goods[rows]]
        priced = menu.table[rows] + charge[:, :, None] + charge[:, None]
        floors[rows] = priced.min(axis=(1, 2))
        weights[rows] = (floors[rows, None, None] - priced) / softness
    return np.exp(np.fmax(weights, -60, out=weights), out=weights), floors
