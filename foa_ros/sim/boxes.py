"""The outlines of simulated targets, and how a detector's boxes wander about them."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from foa_ros.fleet.errors import left_and_up
from foa_ros.model.arrays import Floats, Ints
from foa_ros.sim.imaging import size_of
from foa_ros.sim.robots import drifted
from foa_ros.sim.settings import SimSettings

_LASTING = 1.0  # seconds for which a box keeps its fault


def height_of(number: int, settings: SimSettings) -> float:
    spread = settings.height_spread and settings.height_spread * _draw(settings.seed, number)
    return settings.target_height * max(1 + spread, 0.1)


@lru_cache(maxsize=8192)
def _draw(seed: int, number: int) -> float:
    return float(np.random.default_rng([seed, 7, number]).normal())


class WanderingBoxes:
    def __init__(self, seed: int) -> None:
        self._rng = np.random.default_rng([seed, 8])
        self._faults: dict[tuple[int, str], Floats] = {}  # left, up, width and height, in σ

    def of(
        self,
        cameras: Ints,
        names: Sequence[str],
        offsets: Floats,
        heights: Floats,
        settings: SimSettings,
    ) -> tuple[Floats, Floats]:
        """The offsets of their centres, and their sizes in metres. A target is an ellipsoid."""
        ways = offsets / (np.linalg.norm(offsets, axis=1, keepdims=True) + 1e-9)
        widths, rises = np.full(len(ways), size_of(settings)[0]), ways[:, 2] ** 2
        sizes = np.column_stack([widths, np.sqrt(heights**2 * (1 - rises) + widths**2 * rises)])
        if not (settings.box_wander and len(ways)):
            return offsets, sizes
        keys, rng = list(zip(cameras.tolist(), names, strict=True)), self._rng
        earlier = np.array([self._faults.get(key, rng.normal(size=4)) for key in keys])
        faults = drifted(earlier, 1 / settings.rate, _LASTING, rng)
        self._faults, faults = dict(zip(keys, faults, strict=True)), faults * settings.box_wander
        offsets = offsets + np.einsum('nk,nki->ni', faults[:, :2], left_and_up(ways))
        return offsets, np.maximum(sizes + faults[:, 2:], sizes / 2)
