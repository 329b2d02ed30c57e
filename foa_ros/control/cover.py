"""Which cameras the assigner doubts, and what it costs to rely on them."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.placement import as_angle, with_lost
from foa_ros.model.arrays import Floats
from foa_ros.model.camera_states import CALIBRATING, OK, Condition, Health, Learnt
from foa_ros.model.names import places_of

_HOLDS = 3.0  # seconds for which a tracker's word stands, so that a dead one bars no camera
# A price and no ban, so that a camera that nobody can replace stays. In seconds without sight.
_UNWELL, _UNSEEN = 60.0, 40.0
_IN_VAIN_FOR = 10.0  # seconds for which a search that has found nothing counts
_LOST = 1000.0  # more than any geometry is worth, also to an objective that knows no noise
_NOTABLE = 0.2  # share of a camera's noise by which a stated doubt must change to be news
_WELL = Condition()


class Cover:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._told: tuple[Mapping[str, Condition], float] = {}, -math.inf  # and until when
        self._conditions: dict[str, Condition] = {}  # those, with what the assigner knows itself
        self._in_vain: dict[tuple[str, str], float] = {}  # by camera and target, until when
        self.held: set[str] = set()  # lent to their robots
        self.doubts: dict[str, Condition] = {}  # of those that are unwell, or miss a target
        self.learnt: dict[str, Learnt] = {}
        self.stated: dict[str, float] = {}  # radians by which robots say that their rays are off

    def see(self, health: Health, now: float) -> None:
        self._told = health.cameras, now + _HOLDS

    def advance(self, stuck: Collection[str], in_vain: Mapping[str, str], now: float) -> bool:
        """Whether the doubts have changed. `in_vain` has the targets that heads do not find."""
        if now > self._told[1]:
            self._told = {}, -math.inf
        fleet, stated, told = self._fleet, self._fleet.pose_doubts(), self._told[0]
        self.stated = {c: self._steadied(c, as_angle(doubt)) for c, doubt in stated.items()}
        self.learnt = {c: own.learnt for c, own in told.items() if own.learnt}
        causes = with_lost(Health(told).causes, fleet.lost) | fleet.silences(now)
        self._conditions = known = dict(told)
        for camera, cause in (causes | dict.fromkeys(stuck, 'stays_put')).items():
            known[camera] = known.get(camera, _WELL)._replace(cause=cause)
        self._in_vain = {line: until for line, until in self._in_vain.items() if now < until}
        self._in_vain |= dict.fromkeys(in_vain.items(), now + _IN_VAIN_FOR)
        for camera, target in self._in_vain:
            if target not in (own := known.get(camera, _WELL)).unseen:
                known[camera] = own._replace(unseen=(*own.unseen, target))
        for camera in self.held:
            own = known.get(camera, _WELL)
            cause = '' if own.state == CALIBRATING else own.cause
            known[camera] = own._replace(cause=cause, is_held=True)
        for camera in fleet.table.away:
            known.pop(camera, None)
        earlier = self.doubts
        self.doubts = {c: Condition(*own[:2]) for c, own in known.items() if any(own[:2])}
        return earlier != self.doubts

    def _steadied(self, camera: str, angle: float) -> float:
        earlier = self.stated.get(camera, 0.0)
        noise = math.hypot(self._fleet.noise_of(camera), earlier)
        return angle if abs(angle - earlier) > _NOTABLE * noise else earlier

    @property
    def causes(self) -> dict[str, str]:
        return Health(self.doubts).causes

    def health(self) -> Health:
        table, away = self._fleet.table, self._fleet.table.away
        return Health({c: self._conditions.get(c, _WELL) for c in table.present if c not in away})

    def seconds(self, targets: Sequence[str], cameras: Sequence[str]) -> Floats | None:
        """By target and camera; None while there is no doubt."""
        if not (self.doubts and targets):
            return None
        rows, seconds = places_of(targets), np.zeros((len(targets), len(cameras)))
        for column, camera in enumerate(cameras):
            if doubt := self.doubts.get(camera):
                seconds[[rows[name] for name in doubt.unseen if name in rows], column] = _UNSEEN
                seconds[:, column] += _UNWELL * (doubt.state not in (OK, CALIBRATING))
                seconds[:, column] += _LOST * (camera in self._fleet.lost)
        return seconds if seconds.any() else None

    def unfound(self, pairs: Mapping[str, Collection[str]]) -> list[str]:
        """The targets that both of their cameras keep missing."""
        missing = {camera: doubt.unseen for camera, doubt in self.doubts.items()}
        return [t for t, pair in pairs.items() if all(t in missing.get(c, ()) for c in pair)]
