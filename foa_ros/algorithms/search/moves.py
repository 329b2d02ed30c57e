"""Large moves. Each is one assignment problem over a window of targets, and changes `pairs`."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment

from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.matching.bipartite import match_sum
from foa_ros.algorithms.problem import Problem, tracked
from foa_ros.algorithms.search import params
from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.result import UNTRACKED

# What a move minimises, given the true costs and their (broadcasting) target and camera indices.
Shaping = Callable[[Floats, Ints, Ints, Ints], Floats]


class Window:
    """Some targets, with the spare cameras that they may take."""

    def __init__(
        self, problem: Problem, pairs: Ints, rng: np.random.Generator, focus: int | None = None
    ) -> None:
        self._problem, self._rng = problem, rng
        self.targets = self._choose(pairs, focus)
        sight = problem.sight
        self._useful = None if sight.is_complete else sight.cameras_of_any(self.targets)

    def _choose(self, pairs: Ints, focus: int | None) -> Ints:
        """The neighbours of one target, who compete for its cameras, or else a random sample."""
        problem, rng = self._problem, self._rng
        targets = np.flatnonzero(problem.may_pair)
        if len(targets) <= params.WHOLE_SCENE:
            return targets
        points = problem.scene.target_points
        centre = int(rng.choice(targets)) if focus is None else focus
        offsets = points[targets] - points[centre]
        remoteness = np.einsum('ij,ij->i', offsets, offsets)
        if not self._is_local(pairs, centre, remoteness) and rng.random() < 0.5:
            remoteness = np.where(targets == centre, -1.0, rng.random(len(targets)))
        else:
            remoteness *= rng.random(len(targets))
        if len(held := tracked(pairs)) < len(targets) / 2:
            # Most targets wait; without this, a window would hold few cameras to trade.
            waiting = ~np.isin(targets, held) & (targets != centre)
            remoteness[waiting & (rng.random(len(targets)) > len(held) / len(targets))] = np.inf
        return targets[np.argpartition(remoteness, params.WINDOW)[: params.WINDOW]]

    def _is_local(self, pairs: Ints, centre: int, remoteness: Floats) -> bool:
        """Whether only its neighbours can want this target's cameras."""
        problem, scene = self._problem, self._problem.scene
        if problem.sight.counts[centre] < problem.m / 4:
            return True
        reach = ((scene.camera_points[pairs[centre]] - scene.target_points[centre]) ** 2).sum(1)
        return bool((remoteness < reach.max()).sum() < params.WINDOW)

    def spare_cameras(self, pairs: Ints) -> Ints:
        free = self._problem.free_cameras(pairs)
        spare = np.flatnonzero(free if self._useful is None else free & self._useful)
        count = max(params.SPARE_CAMERAS, 6000 // len(self.targets))
        return spare if len(spare) <= count else self._rng.choice(spare, count, replace=False)

    def swap_partners(self, pairs: Ints, shape: Shaping, guide: Ints | None = None) -> None:
        """Each target keeps one camera, and the others are dealt anew.

        It keeps the one that it also has in `guide`, or else one at random.
        """
        rows = self.targets[pairs[self.targets, 0] != UNTRACKED]
        side = self._rng.integers(2, size=len(rows))
        if guide is not None:
            shared = (pairs[rows, :, None] == guide[rows, None]).any(axis=2)
            side = np.where(shared[:, 0] == shared[:, 1], side, shared[:, 1])
        anchors = pairs[rows, side]
        offered = np.concatenate([pairs[rows, 1 - side], self.spare_cameras(pairs)])
        index = rows[:, None], anchors[:, None], offered
        columns = linear_sum_assignment(shape(self._problem.cost(*index), *index))[1]
        pairs[rows, 1 - side] = offered[columns]

    def swap_pairs(self, pairs: Ints, shape: Shaping) -> None:
        """The pairs stay together and are dealt anew, to waiting targets too."""
        offered = pairs[self.targets]
        offered = offered[offered[:, 0] != UNTRACKED]
        index = self.targets[:, None], offered[:, 0], offered[:, 1]
        costs = shape(self._problem.cost(*index), *index)
        columns = match_sum(costs, self._problem.priorities[self.targets], is_smooth=False)
        pairs[self.targets] = np.vstack([offered, [UNTRACKED, UNTRACKED]])[columns]

    def step(self, number: int, pairs: Ints, shape: Shaping, guide: Ints | None = None) -> None:
        """The moves in turn; every other one can lead straight towards `guide`."""
        if number % 4 == 3:
            self.swap_pairs(pairs, shape)
        else:
            self.swap_partners(pairs, shape, None if number % 2 else guide)

    def descend(self, pairs: Ints, moves: int, deadline: Deadline | None = None) -> None:
        for number in range(moves):
            if deadline is not None and deadline.passed:
                break
            self.step(number, pairs, lambda costs, *_: costs)

    def kick(self, pairs: Ints, target: int, greed: float) -> None:
        """Give `target` a new pair at others' expense, and repair their loss where possible.

        With `greed` 0 the pair is any that is allowed; with 1 it is the best of a sample.
        """
        problem, rng = self._problem, self._rng
        pairs[target] = UNTRACKED
        free = problem.free_cameras(pairs)
        cameras = problem.sight.cameras_of(target)
        held_outside = ~free[cameras] & ~np.isin(cameras, pairs[self.targets])
        cameras = self._sample(cameras[~held_outside], target)
        costs = problem.cost(target, cameras[:, None], cameras)
        allowed = np.flatnonzero(np.isfinite(costs))
        if len(allowed) == 0:
            return
        first, second = np.divmod(allowed, len(cameras))
        order = np.argsort(costs.ravel()[allowed])[: max(3, int(len(allowed) * (1 - greed)))]
        taken = 2 - free[cameras[first[order]]].astype(int) - free[cameras[second[order]]]
        choice = order[np.argmin(taken + 3 * rng.random(len(order)))]
        self.take(pairs, target, cameras[[first[choice], second[choice]]])

    def _sample(self, cameras: Ints, target: int) -> Ints:
        """The nearest, without which a hard target has no good pair, and others at random."""
        cameras = self._rng.permutation(cameras)
        if len(cameras) <= params.WINDOW:
            return cameras
        near = self._problem.nearest_first(target, cameras)[: params.NEAR_CAMERAS]
        return np.concatenate([near, cameras[~np.isin(cameras, near)]])[: params.WINDOW]

    def take(self, pairs: Ints, target: int, cameras: Ints) -> None:
        """Give `target` these cameras, and repair the loss of those who had them."""
        problem = self._problem
        pairs[target] = UNTRACKED
        rows = self.targets[pairs[self.targets, 0] != UNTRACKED]
        rows = np.union1d(rows, np.flatnonzero(np.isin(pairs, cameras).any(axis=1)))
        lost = np.isin(pairs[rows], cameras)
        side = np.where(lost.any(axis=1), lost[:, 0], self._rng.integers(2, size=len(rows)))
        anchors, released = pairs[rows, side], pairs[rows, 1 - side]
        pairs[target] = cameras
        offered = np.concatenate([released[~lost.any(axis=1)], self.spare_cameras(pairs)])
        pairs[rows] = UNTRACKED
        rows, anchors = rows[~lost.all(axis=1)], anchors[~lost.all(axis=1)]
        costs = problem.cost(rows[:, None], anchors[:, None], offered)
        columns = match_sum(costs, problem.priorities[rows], is_smooth=False)
        served = columns >= 0
        pairs[rows[served]] = np.column_stack([anchors[served], offered[columns[served]]])
