"""A lower bound on the switches of any solver, even one that knows every frame beforehand.

All targets are tracked, and each frame's sum of errors stays below its ceiling. Put a weight on
each ceiling and a price on each camera in each frame: the targets no longer compete, and each
one's cheapest history of pairs is a shortest path. For any weights and prices of at least 0, those
paths less all that is on sale are a bound. Good ones come from a softened problem on short lists.
The bound itself is exact and covers all cameras, so it does not depend on how well that converged.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from foa_ros import OBJECTIVES, Result, Scene
from foa_ros.algorithms.problem import Problem
from foa_ros.model.arrays import Floats, Ints

_LISTED_CAMERAS = 56
_LEVELS = ((0.2, 100), (0.12, 150), (0.1, 200))  # a softness in switches, and the steps at it
_WEIGHT_SCALE = 0.05  # a weight acts on all targets at once, so it must move slower than a price
_FORBIDDEN, _MOST_EXPONENT = 1e3, 25.0  # so that the softened problem fits in 32 bits


def least_switches(start: Result | None, scenes: Sequence[Scene], ceilings: Floats) -> float:
    """In all, from `start` to the last scene. With no `start`, the first scene's pairs are free."""
    _check_premises(start, scenes)
    run = Run(start, scenes, ceilings)
    guess = np.zeros(len(scenes) * (1 + run.camera_count))
    limits = [(-100.0, 100.0)] * len(scenes) + [(0.0, np.inf)] * (len(guess) - len(scenes))
    for softness, steps in _LEVELS:
        softened = _Softened(run, run.promising_cameras(*run.unpack(guess)))
        options = {'maxiter': steps, 'maxfun': steps, 'maxcor': 30, 'ftol': 0}
        guess = minimize(
            softened.loss, guess, (softness,), 'L-BFGS-B', True, bounds=limits, options=options
        ).x
    return run.bound(*run.unpack(guess))


def _check_premises(start: Result | None, scenes: Sequence[Scene]) -> None:
    """Without any of these, the bound could be too high."""
    if start is not None and start.reasons:
        raise ValueError('the start leaves a target untracked')
    camera_ids = scenes[0].cameras.ids if start is None else start.camera_ids
    seen = present = set(() if start is None else start.target_ids)
    for scene in scenes:
        if tuple(scene.cameras.ids) != tuple(camera_ids):
            raise ValueError('the cameras or their order change')
        if returned := (seen - present).intersection(scene.targets.ids):
            raise ValueError(f'target {min(returned)!r} leaves and returns')
        present = set(scene.targets.ids)
        seen = seen | present


class Run:
    """Errors and prices are in units of a target's mean share of the ceiling."""

    def __init__(self, start: Result | None, scenes: Sequence[Scene], ceilings: Floats) -> None:
        self._first_pairs = np.empty((0, 2), int) if start is None else start.pairs
        known = () if start is None else start.target_ids
        numbers = {name: number for number, name in enumerate(known)}
        self.present = [
            np.array([numbers.setdefault(name, len(numbers)) for name in scene.targets.ids])
            for scene in scenes
        ]
        self.scenes, self.target_count = scenes, len(numbers)
        self.camera_count = len(scenes[0].cameras)
        self._unit = ceilings.sum() / sum(map(len, self.present))
        self.ceilings = ceilings / self._unit

    def unpack(self, guess: Floats) -> tuple[Floats, Floats]:
        count = len(self.scenes)
        return np.exp(_WEIGHT_SCALE * guess[:count]), guess[count:].reshape(count, -1)

    def errors(self, frame: int, cameras: Ints) -> Floats:
        """Of each pair in each present target's row of `cameras`."""
        problem = Problem(self.scenes[frame], OBJECTIVES['sum_of_errors'])
        rows = np.broadcast_to(cameras, (problem.n, cameras.shape[1]))
        return problem.pair_table(np.arange(problem.n), rows) / self._unit

    def first_switches(self, cameras: Ints) -> Floats:
        """For each pair in each target's row of `cameras`: how many of its first two it lacks."""
        is_new = np.zeros(cameras.shape)
        known = len(self._first_pairs)
        is_new[:known] = (cameras[:known, :, None] != self._first_pairs[:, None]).all(axis=2)
        return np.asarray(is_new[:, :, None] + is_new[:, None])

    def promising_cameras(self, weights: Floats, prices: Floats) -> Ints:
        """For each target, its first two and those that cost it least extra in some frame."""
        cameras = np.arange(self.camera_count)[None]
        regrets = np.full((self.target_count, self.camera_count), np.inf)
        for frame, present in enumerate(self.present):
            priced = (self.errors(frame, cameras) + prices[frame]).min(axis=2) + prices[frame]
            extra = weights[frame] * (priced - priced.min(axis=1, keepdims=True))
            regrets[present] = np.minimum(regrets[present], extra)
        np.put_along_axis(regrets[: len(self._first_pairs)], self._first_pairs, -1.0, axis=1)
        return np.argsort(regrets, axis=1)[:, :_LISTED_CAMERAS]

    def bound(self, weights: Floats, prices: Floats) -> float:
        cameras = np.arange(self.camera_count)[None]
        paths = self.first_switches(cameras.repeat(self.target_count, axis=0))
        for frame, present in enumerate(self.present):
            keeping_one = paths[present].min(axis=2) + 1
            keeping_one = np.minimum(keeping_one, keeping_one.min(axis=1, keepdims=True) + 1)
            switched = np.minimum(keeping_one[:, :, None], keeping_one[:, None])
            priced = self.errors(frame, cameras) + prices[frame, :, None] + prices[frame]
            paths[present] = np.minimum(paths[present], switched) + weights[frame] * priced
        return float(paths.min(axis=(1, 2)).sum() - weights @ (self.ceilings + prices.sum(axis=1)))


class _Softened:
    """Each target's history as a hidden Markov chain over the pairs of its listed cameras."""

    def __init__(self, run: Run, cameras: Ints) -> None:
        self._run, self._cameras = run, cameras
        self._errors = [
            np.minimum(run.errors(frame, self._cameras[present]), _FORBIDDEN).astype(np.float32)
            for frame, present in enumerate(run.present)
        ]

    def loss(self, guess: Floats, softness: float) -> tuple[float, Floats]:
        """Minus the softened bound, and its gradient, by the forward-backward algorithm."""
        run = self._run
        weights, prices = run.unpack(guess)
        odds = float(np.exp(-1 / softness))
        value, history = -weights @ (run.ceilings + prices.sum(axis=1)), []
        forward = (run.first_switches(self._cameras) == 0).astype(np.float32)
        for frame, present in enumerate(run.present):
            charges = prices[frame, self._cameras[present]].astype(np.float32)
            priced = self._errors[frame] + charges[:, :, None] + charges[:, None]
            least = priced.min(axis=(1, 2), keepdims=True)
            regret = (priced - least) * float(weights[frame] / softness)
            appeal = np.exp(-np.minimum(regret, _MOST_EXPONENT))
            reached = _switched(forward[present], odds) * appeal
            mass = reached.sum(axis=(1, 2), keepdims=True)
            forward[present] = reached = reached / mass
            history.append((appeal, reached))
            value += weights[frame] * least.sum(dtype=float)
            value -= softness * np.log(mass, dtype=float).sum()
        backward = np.ones_like(forward)
        by_weight, by_price = np.empty_like(weights), np.empty_like(prices)
        for frame, present in reversed(list(enumerate(run.present))):
            appeal, reached = history.pop()
            chances = reached * backward[present]
            chances /= chances.sum(axis=(1, 2), keepdims=True)
            cameras, demand = self._cameras[present].ravel(), 2 * chances.sum(axis=2).ravel()
            excess = np.bincount(cameras, demand, run.camera_count) - 1
            overrun = (chances * self._errors[frame]).sum(dtype=float) - run.ceilings[frame]
            by_price[frame] = weights[frame] * excess
            by_weight[frame] = _WEIGHT_SCALE * weights[frame] * (overrun + prices[frame] @ excess)
            ahead = backward[present] * appeal
            backward[present] = _switched(ahead / ahead.sum(axis=(1, 2), keepdims=True), odds)
        return -float(value), -np.append(by_weight, by_price)


def _switched(chances: Floats, odds: float) -> Floats:
    """One frame later, where a switch has these odds against keeping a camera."""
    by_camera = chances.sum(axis=2)
    arriving = odds * (1 - odds) * by_camera + odds**2 / 4 * by_camera.sum(axis=1, keepdims=True)
    return np.asarray((1 - odds) ** 2 * chances + arriving[:, :, None] + arriving[:, None])
