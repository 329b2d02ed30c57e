"""Carry an earlier result over to a new scene, by the ids of its cameras and targets."""

from collections.abc import Sequence

import numpy as np

from foa_ros.algorithms.problem import Problem
from foa_ros.algorithms.request import Hints
from foa_ros.model.arrays import Ints
from foa_ros.model.names import places_of
from foa_ros.model.result import UNTRACKED, Result
from foa_ros.model.scene import Scene


def _places(ids: Sequence[str], among: Sequence[str]) -> Ints:
    """Where each id stands, or UNTRACKED; one more UNTRACKED at the end maps that to itself."""
    if ids == among:
        return np.append(np.arange(len(ids)), UNTRACKED)
    index = places_of(among)
    return np.array([*(index.get(name, UNTRACKED) for name in ids), UNTRACKED])


def _carried(previous: Result, pairs: Ints, scene: Scene) -> Ints:
    """`pairs` of the earlier scene, in this one's indices. A camera that is gone is UNTRACKED."""
    cameras = _places(previous.camera_ids, scene.cameras.ids)
    rows = _places(scene.targets.ids, previous.target_ids)[:-1]
    return cameras[np.vstack([pairs, [UNTRACKED, UNTRACKED]])[rows]]


def hints_from(previous: Result, problem: Problem, is_sticky: bool) -> Hints:
    scene, objective, warm = problem.scene, problem.objective, previous.warm_start
    start = _carried(previous, previous.pairs if warm is None else warm.best_pairs, scene)
    favoured = _carried(previous, previous.pairs, scene) if is_sticky else None
    if previous.objective != objective.name:
        return Hints(start, favoured=favoured)
    prices = None
    if warm is not None and warm.camera_prices is not None:
        places = _places(scene.cameras.ids, previous.camera_ids)[:-1]
        prices = np.append(warm.camera_prices, np.nan)[places]
    return Hints(start, prices, objective.sign * previous.value, favoured)
