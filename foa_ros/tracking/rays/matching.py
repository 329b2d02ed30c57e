"""Which ray of a tick is whose: by its label, or by one assignment problem for each frame."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import linear_sum_assignment

from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.tracking.rays.gate import Gate
from foa_ros.tracking.rays.triangulation import GATE, MAX_RAYS, Consensus, Fix
from foa_ros.tracking.settings import TriangulatorSettings
from foa_ros.tracking.state.scoring import Fits, Tick
from foa_ros.tracking.state.track import Track

# Log odds in favour of a confirmed track, and of the one that had a detector's id before.
_CONFIRMED, _SAME_ID = 3.0, 4.0
_AT_ONCE = 300  # pairs in one assignment problem, beyond which each frame has its own


class Matching:
    """`owners` has the track of each labelled ray, by its row."""

    def __init__(
        self, tick: Tick, owners: Mapping[int, Track], rules: TriangulatorSettings
    ) -> None:
        self._tick, self._rules, self._gate = tick, rules, Gate(tick)
        places = {track: place for place, track in enumerate(tick.tracks)}
        named = np.array([[*owners], [places[track] for track in owners.values()]], dtype=int)
        self._plain = np.flatnonzero([not ray.label for ray in tick.rays] if tick.surveys else [])
        self._pairs = np.hstack([named, self._gate.candidates(self._plain)])
        self._misfits, self._densities = self._gate.fits(self._pairs)
        self._is_named = np.arange(len(self._misfits)) < len(owners)
        self._is_taken = self._is_named & (self._misfits <= GATE)

    @property
    def taken(self) -> Fits:
        return self._fits(self._is_taken)

    @property
    def refused(self) -> Fits:
        """The labelled rays that miss their tracks."""
        return self._fits(self._is_named & ~self._is_taken)

    def settle(self, clutter: Floats) -> None:
        """`clutter` is the log of its density at each ray."""
        pairs, is_taken, is_free = self._pairs, self._is_taken, ~self._is_named
        seats = self._tick.of[pairs[0]] * len(self._tick.tracks) + pairs[1]  # one ray of a frame
        favours, given = self._favours(is_free), self._densities.copy()
        worth = np.where(is_free & (self._misfits <= GATE), given + favours - clutter[pairs[0]], 0)
        if self._is_crowded(worth):
            is_free &= self._match_views(favours)
        for _ in range(2):  # what one track gives up, another may take
            if (free := np.flatnonzero(is_free & (self._misfits <= GATE))).size and is_taken.any():
                is_used = np.isin(pairs[0, free], pairs[0, is_taken])
                free = free[~(is_used | np.isin(seats[free], seats[is_taken]))]
                known = free[np.isin(pairs[1, free], pairs[1, is_taken])]
                misfits, densities = self._gate.given(pairs[:, is_taken], pairs[:, known])
                given[known] = np.where(misfits <= GATE, densities, -np.inf)
            worth = (given + favours - clutter[pairs[0]])[free]
            is_taken[free[_assigned(pairs[0, free], seats[free], worth, self._tick.of)]] = True
            taken = np.flatnonzero(is_taken)
            is_taken[taken], misfits, densities = self._gate.agreeing(pairs[:, taken])
            self._misfits[taken] = np.maximum(self._misfits[taken], misfits)
            if is_taken[taken].all() or not is_free.any():
                break
        # A track's first ray counts by the prediction, and the others also by their meeting.
        densities[np.unique(pairs[1, taken], return_index=True)[1]] = -np.inf
        self._densities[taken] = np.maximum(self._densities[taken], densities)

    def _fits(self, chosen: Bools) -> Fits:
        order = np.flatnonzero(chosen)[np.argsort(self._pairs[0, chosen])]
        return Fits(self._pairs[:, order], self._misfits[order], self._densities[order])

    def _favours(self, is_free: Bools) -> Floats:
        favours, rays, tracks = np.zeros(len(is_free)), self._tick.rays, self._tick.tracks
        chosen = np.flatnonzero(is_free & (self._misfits <= GATE))
        for pair, row, place in zip(chosen.tolist(), *self._pairs[:, chosen].tolist(), strict=True):
            ray, track = rays[row], tracks[place]
            last = track.rays.get(ray.camera)
            if last and last.time == ray.time:  # from an earlier part of the same frame
                favours[pair] = -np.inf
            elif last and ray.local_id and last.local_id == ray.local_id:
                favours[pair] = _SAME_ID + _CONFIRMED * track.is_confirmed
            elif track.is_confirmed:
                favours[pair] = _CONFIRMED
        return favours

    def _is_crowded(self, worth: Floats) -> bool:
        """Whether most of the rays that some confirmed track could take could also be another's."""
        if len(self._tick.frames) < 3 or not 0 < len(self._plain) <= MAX_RAYS:
            return False
        is_sure = np.array([track.is_confirmed for track in self._tick.tracks], dtype=bool)
        rows, places = self._pairs[:, (worth > 0) & is_sure[self._pairs[1]]]
        shared = np.bincount(places, np.bincount(rows)[rows] > 1)
        return bool(((shared >= 3) & (2 * shared > np.bincount(places))).any())

    def _match_views(self, favours: Floats) -> Bools:
        """In a crowd a prediction fits several people's rays. Three cameras that agree on a point
        are better evidence, so their rays go to a track together. Returns which pairs stay free.
        """
        tick, (rows, places) = self._tick, self._pairs
        consensus = Consensus([tick.rays[row] for row in self._plain.tolist()], self._rules)
        groups, fixes = np.full(len(tick.rays), -1), list[Fix]()
        for pair, members in consensus.best_first(3):
            groups[self._plain[members]] = len(fixes)
            fixes.append(consensus.claim(pair, members))
        if not fixes:
            return np.ones(len(rows), dtype=bool)
        worth, is_grouped = self._gate.odds_of_points(fixes), groups[rows] >= 0
        ids = np.maximum(favours - _CONFIRMED, 0.0)[is_grouped]
        np.add.at(worth, (groups[rows[is_grouped]], places[is_grouped]), ids)
        owners = np.full(len(fixes) + 1, -1)
        found = linear_sum_assignment(np.maximum(worth, 0.0), maximize=True)
        owners[found[0]] = np.where(worth[found] > 0, found[1], -1)
        self._is_taken |= (owners[groups[rows]] == places) & np.isfinite(favours)
        # Four cameras that agree on a point that no track is near have found a new target.
        is_new = (owners[:-1] < 0) & (np.bincount(groups[groups >= 0]) > 3)
        return np.asarray(~np.append(is_new, False)[groups[rows]])


def _assigned(rows: Ints, seats: Ints, worth: Floats, frames: Ints) -> Bools:
    """The pairs of the best matching. Most have no rival, and need no solver."""
    chosen = worth > 0
    if not chosen.any():
        return chosen
    has_rival = (np.bincount(rows, chosen)[rows] > 1) | (np.bincount(seats, chosen)[seats] > 1)
    rivals = np.flatnonzero(chosen & has_rival)
    chosen[rivals], parts = False, frames[rows[rivals]] * (len(rivals) > _AT_ONCE)
    for own in (rivals[parts == part] for part in set(parts.tolist())):
        down, across = (np.unique(keys[own], return_inverse=True)[1] for keys in (rows, seats))
        table, owners = np.zeros((down.max() + 1, across.max() + 1)), np.full(down.max() + 1, -1)
        table[down, across] = worth[own]
        found = linear_sum_assignment(table, maximize=True)
        owners[found[0]] = found[1]
        chosen[own] = owners[down] == across
    return chosen
