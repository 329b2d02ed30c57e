"""Which idle head looks where, in order to find targets without a cue."""

from collections.abc import Sequence

import numpy as np

from foa_ros.control.heads import sweeping
from foa_ros.control.heads.head import Head
from foa_ros.control.heads.outlook import Outlook
from foa_ros.control.heads.pointing import angles_of
from foa_ros.control.heads.rounds import Rounds
from foa_ros.model.arrays import Floats
from foa_ros.model.observations import Sightings
from foa_ros.model.site import Span

_SEARCHERS = 3  # heads that search along one ray
_SEARCH, _SEARCH_PERIOD = 12.0, 15.0  # seconds; the pause frees heads from a false sighting


class Search:
    def __init__(self) -> None:
        self._sightings: tuple[Sightings, float] | None = None  # and their arrival
        self._sweeps: dict[str, sweeping.Sweep] = {}
        self._rounds = Rounds()

    def see(self, sightings: Sightings, now: float) -> None:
        if not np.abs([sightings.origins, sightings.directions]).max(initial=0.0) < 1e12:
            raise ValueError('a sighting is not finite')
        self._sightings = sightings, now

    def sighted(self, now: float) -> list[tuple[str, Floats, Floats]]:
        """Each camera that keeps seeing something that no track explains, with that ray."""
        if self._sightings is None or now - self._sightings[1] >= 1.0:
            return []
        seen = self._sightings[0]
        return list(zip(seen.cameras, seen.origins, seen.directions, strict=True))

    def goals(self, outlook: Outlook, idle: Sequence[Head]) -> dict[str, Span]:
        """A head stays on what it alone sees, and some search along that ray. The rest go round
        the zones, and sweep."""
        goals, free, now = {}, {head.mount.id: head for head in idle}, outlook.now
        if idle and (rays := self.sighted(now)) and now % _SEARCH_PERIOD < _SEARCH:
            columns, rotations = outlook.columns, outlook.rotations
            for camera, _, direction in rays[: len(idle) // 2]:
                if head := free.pop(camera, None):
                    way = direction @ rotations[columns[camera]]
                    goals[camera] = angles_of(way.tolist(), head.pose)
            for turn, camera in enumerate(list(free)[: _SEARCHERS * len(rays)]):
                (_, origin, direction), head = rays[turn % len(rays)], free.pop(camera)
                start, way = outlook.offsets(camera, origin), direction @ rotations[columns[camera]]
                offset = sweeping.along_ray(head, start, way, now, 2 * turn / _SEARCHERS)
                goals[camera] = angles_of(offset.tolist(), head.pose)
        goals |= self._rounds.goals(outlook, list(free.values()))
        for camera, head in free.items():
            sweep = self._sweeps.setdefault(camera, sweeping.Sweep(outlook.columns[camera]))
            if camera in goals:
                sweep.interrupt(head, now)
            else:
                goals[camera] = sweep.angles(head, now)
        return goals
