"""Which cameras the assigner doubts, and what it costs to rely on them."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from foa_ros.fleet.fleet import Fleet
from foa_ros.model.arrays import Floats
from foa_ros.model.camera_states import CALIBRATING, OK, Condition, Health, Learnt
from foa_ros.model.names import places_of

_HOLDS = 3.0  # seconds for which a tracker's word stands, so that a dead one bars no camera
# A price and no ban, so that a camera that nobody can replace stays. In seconds without sight.
_UNWELL, _UNSEEN = 60.0, 40.0
_WELL = Condition()


class Cover:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._told: tuple[Mapping[str, Condition], float] = {}, -math.inf  # and until when
        self._own: dict[str, str] = {}
        self.doubts: dict[str, Condition] = {}  # of those that are unwell, or miss a target
        self.learnt: dict[str, Learnt] = {}

    def see(self, health: Health, now: float) -> None:
        self._told = health.cameras, now + _HOLDS

    def advance(self, stuck: Collection[str], now: float) -> bool:
        """Whether the doubts have changed."""
        if now > self._told[1]:
            self._told = {}, -math.inf
        self._own = self._fleet.silences(now) | dict.fromkeys(stuck, 'stays_put')
        doubts = {c: Condition(*own[:2]) for c, own in self._told[0].items() if any(own[:2])}
        for camera, cause in self._own.items():
            doubts[camera] = doubts.get(camera, _WELL)._replace(cause=cause)
        self.learnt = {c: own.learnt for c, own in self._told[0].items() if own.learnt}
        earlier, self.doubts = self.doubts, doubts
        return earlier != doubts

    @property
    def causes(self) -> dict[str, str]:
        return Health(self.doubts).causes

    def health(self) -> Health:
        cameras = {camera: self._told[0].get(camera, _WELL) for camera in self._fleet.table.present}
        for camera in cameras.keys() & self._own.keys():
            cameras[camera] = cameras[camera]._replace(cause=self._own[camera])
        return Health(cameras)

    def seconds(self, targets: Sequence[str], cameras: Sequence[str]) -> Floats | None:
        """By target and camera; None while there is no doubt."""
        if not (self.doubts and targets):
            return None
        rows, seconds = places_of(targets), np.zeros((len(targets), len(cameras)))
        for column, camera in enumerate(cameras):
            if doubt := self.doubts.get(camera):
                seconds[[rows[name] for name in doubt.unseen if name in rows], column] = _UNSEEN
                seconds[:, column] += _UNWELL * (doubt.state not in (OK, CALIBRATING))
        return seconds if seconds.any() else None

    def unfound(self, pairs: Mapping[str, Collection[str]]) -> list[str]:
        """The targets that both of their cameras keep missing."""
        missing = {camera: doubt.unseen for camera, doubt in self.doubts.items()}
        return [t for t, pair in pairs.items() if all(t in missing.get(c, ()) for c in pair)]
