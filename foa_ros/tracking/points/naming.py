"""Which track a source's name belongs to. An id is evidence, not truth.

A detection that its name or its nearness ties to a track, but that lies outside that track's gate,
only makes a claim. The claim wins if it is repeated, or if nothing contradicts it for a moment. So
one false message moves nothing, and one true message is still obeyed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from foa_ros.model.faults import DOUBTED, Faults
from foa_ros.tracking.points.detections import CleanDetections
from foa_ros.tracking.points.gating import Gates
from foa_ros.tracking.state.track import Track
from foa_ros.tracking.state.track_table import TrackTable


@dataclass
class _Claim:
    heir: Track
    owner: Track
    since: float
    source: str


class Naming:
    def __init__(self, table: TrackTable, faults: Faults) -> None:
        self._table, self._faults = table, faults
        self._claims: dict[tuple[str, str | int], _Claim] = {}  # by source, and name or owner

    def name(
        self,
        seen: CleanDetections,
        tracks: list[Track],
        owners: list[Track | None],
        gates: Gates,
        source: str,
        now: float,
    ) -> None:
        """After a message: `tracks` took its detections, and `owners` had their names before."""
        table, gate = self._table, self._table.settings.association_gate
        unnamed, repeated = [], []
        for row, (name, track, owner) in enumerate(zip(seen.names, tracks, owners, strict=True)):
            if not track.is_confirmed and (place := gates.rows.get(track.key)) is not None:
                # A long first leap may join two false detections, so it takes a third.
                is_near = math.dist(seen.positions[row], gates.positions[place]) <= gate
                if is_near or track.detections > 2 or track.rays:
                    track.confirm()
            if not name:
                unnamed.append(row)
            elif owner is track and track.is_named and not self._claims:
                track.answer_to((source, name), now)
            elif owner is None or owner is track:
                table.call(track, source, name, now)
                if self._claims:
                    self._claims.pop((source, name), None)
            elif (claim := self._claims.get((source, name))) and claim.heir is track:
                repeated.append((source, name))
            else:
                self._claims[source, name] = _Claim(track, owner, now, source)
                track.hide(not track.name)
                self._faults.add(DOUBTED, f'{name!r} was reported far from its track: doubted')
        for key in repeated:
            self._grant(key, now)
        if unnamed or self._claims:
            self._claim_by_nearness(seen, tracks, unnamed, gates, source, now)
        for track in tracks:
            if track.is_hidden and track.is_confirmed:
                track.hide(False)
            if not track.name and not track.is_hidden and self._is_alive(track):
                table.number(track)

    def settle_claims(
        self, is_unchallenged: Callable[[str, float, float], bool], now: float
    ) -> None:
        """Grant the claims that have met only silence."""
        for key, claim in list(self._claims.items()):
            if not (self._is_alive(claim.heir) and self._is_alive(claim.owner)):
                del self._claims[key]
            elif is_unchallenged(claim.source, claim.since, now):
                self._grant(key, now)

    def _is_alive(self, track: Track) -> bool:
        return self._table.tracks.get(track.key) is track

    def _claim_by_nearness(
        self,
        seen: CleanDetections,
        tracks: list[Track],
        unnamed: list[int],
        gates: Gates,
        source: str,
        now: float,
    ) -> None:
        """A newcomer within `association_gate` of a track that went missing may be that track."""
        present = set(tracks)
        for key, claim in list(self._claims.items()):
            if isinstance(key[1], int) and claim.owner in present:
                del self._claims[key]
            elif isinstance(key[1], int) and claim.heir in present:
                self._grant(key, now)
        new = [row for row in unnamed if tracks[row].detections == 1 and not tracks[row].name]
        missing = [
            place
            for place, track in enumerate(gates.tracks if new else ())
            if track not in present
            and track.name
            and not track.is_named
            and source in track.priorities
        ]
        gate = self._table.settings.association_gate
        distances = np.minimum(cdist(seen.positions[new], gates.positions[missing]), gate)
        for row, place in zip(*linear_sum_assignment(distances), strict=True):
            if distances[row, place] < gate:
                heir, owner = tracks[new[row]], gates.tracks[missing[place]]
                self._claims[source, owner.key] = _Claim(heir, owner, now, source)
                heir.hide()

    def _grant(self, key: tuple[str, str | int], now: float) -> None:
        claim, table = self._claims.pop(key), self._table
        heir, owner, (source, name) = claim.heir, claim.owner, key
        if not self._is_alive(heir):
            return
        if not heir.name and self._is_alive(owner) and owner.heard < claim.since:
            table.absorb(heir, owner)
        heir.hide(False)
        if isinstance(name, str):
            # The name that this source gave it before has moved on too.
            heir.rename(heir.name, heir.is_named and (source, heir.name) not in heir.aliases)
            table.call(heir, source, name, now)
        elif not heir.name:
            table.number(heir)
