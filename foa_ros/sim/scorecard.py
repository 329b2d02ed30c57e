"""What users care about, measured against the simulation's truth."""

import math
from collections.abc import Mapping, Sequence

from foa_ros.model.arrays import Floats

_REMEMBERED_STEPS = 50


class Scorecard:
    def __init__(self) -> None:
        self._truth: dict[int, dict[str, Floats]] = {}  # by stamp: the targets not yet located
        self._present: set[str] = set()
        self._orders: Mapping[str, str] = {}
        self._seconds = self._squares = self._predicted_squares = 0.0
        self._chances = self._located = self._switches = 0

    def add_truth(self, stamp: int, ids: Sequence[str], positions: Floats, seconds: float) -> None:
        self._truth[stamp], self._present = dict(zip(ids, positions, strict=True)), set(ids)
        if len(self._truth) > _REMEMBERED_STEPS:
            del self._truth[next(iter(self._truth))]
        self._chances += len(ids)
        self._seconds += seconds

    def add_fix(self, stamp: int, target: str, position: Floats, predicted_error: float) -> None:
        true = self._truth.get(stamp, {}).pop(target, None)
        if true is not None and math.isfinite(distance := math.dist(true, position)):
            self._located += 1
            self._squares += distance * distance
            self._predicted_squares += predicted_error * predicted_error

    def add_orders(self, orders: Mapping[str, str]) -> None:
        self._switches += sum(
            target in self._present and orders.get(camera) != target
            for camera, target in self._orders.items()
        )
        self._orders = orders

    def figures(self) -> dict[str, float]:
        located = self._located or math.nan
        return {
            'rms_error': math.sqrt(self._squares / located),
            'predicted_rms_error': math.sqrt(self._predicted_squares / located),
            'located_share': self._located / max(self._chances, 1),
            'switches_per_minute': 60 * self._switches / (self._seconds or math.inf),
        }
