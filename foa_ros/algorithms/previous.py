"""Carry an earlier result over to a new scene, by the ids of its cameras and targets."""

from collections.abc import Sequence

import numpy as np

from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.result import UNTRACKED, Result
from foa_ros.model.scene import Scene


def _places(ids: Sequence[str], among: Sequence[str]) -> Ints:
    """Where each id stands, or UNTRACKED; one more UNTRACKED at the end maps that to itself."""
    if ids == among:
        return np.append(np.arange(len(ids)), UNTRACKED)
    index = {name: place for place, name in enumerate(among)}
    return np.array([*(index.get(name, UNTRACKED) for name in ids), UNTRACKED])


def carried_pairs(previous: Result, pairs: Ints, scene: Scene) -> Ints:
    """`pairs` of the earlier scene, in this one's indices. A camera that is gone is UNTRACKED."""
    cameras = _places(previous.camera_ids, scene.cameras.ids)
    rows = _places(scene.targets.ids, previous.target_ids)[:-1]
    return cameras[np.vstack([pairs, [UNTRACKED, UNTRACKED]])[rows]]


def carried_prices(previous: Result, scene: Scene) -> Floats | None:
    if previous.warm_start is None or previous.warm_start.camera_prices is None:
        return None
    places = _places(scene.cameras.ids, previous.camera_ids)[:-1]
    return np.append(previous.warm_start.camera_prices, np.nan)[places]
