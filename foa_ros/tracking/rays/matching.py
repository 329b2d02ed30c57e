"""Which ray of a tick is whose: by its label, or by one assignment problem for each frame."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from foa_ros.fleet.rays import Ray
from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.tracking.rays.gate import Gate
from foa_ros.tracking.rays.triangulation import GATE, MAX_RAYS, Consensus, Fix
from foa_ros.tracking.settings import TriangulatorSettings
from foa_ros.tracking.state.scoring import Fits, Tick
from foa_ros.tracking.state.track import Track

# Log odds in favour of a confirmed track, and of the one that had a detector's id before.
_CONFIRMED, _SAME_ID = 3.0, 4.0
_VAGUE = -np.log(2 * np.pi * 2**2)  # a normal density's peak, at twice the noise
# Times the slack, for a ray that is surely another target's. That lasts, so it counts as much more.
_MISTAKE = 4.0
_AT_ONCE = 300  # pairs in one assignment problem, beyond which each frame has its own


class Matching:
    """`owners` has the track of each labelled ray, by its row. `slack` is None without doubt."""

    def __init__(
        self,
        tick: Tick,
        owners: Mapping[int, Track],
        rules: TriangulatorSettings,
        slack: Callable[[Sequence[Ray], Sequence[Track]], Floats] | None,
    ) -> None:
        self._tick, self._rules, self._gate = tick, rules, Gate(tick)
        places = {track: place for place, track in enumerate(tick.tracks)}
        named = np.array([[*owners], [places[track] for track in owners.values()]], dtype=int)
        self._plain = np.flatnonzero([not ray.label for ray in tick.rays] if tick.surveys else [])
        self._pairs = np.hstack([named, self._gate.candidates(self._plain)])
        self._slack: Floats | None = None
        self._risks = np.zeros(self._pairs.shape[1])  # the chance that a pair is wrong
        rows, places_of_pairs = self._pairs.tolist()
        self._rays = [tick.rays[row] for row in rows]
        self._of_boxes: Floats = np.zeros(len(rows))
        if rules.target_size and rows:
            self._rays, self._of_boxes = _judged(tick, self._pairs)
            self._gate.loosen(self._pairs, np.array([ray.noise for ray in self._rays]))
        if slack and rows:
            self._slack = slack(self._rays, [tick.tracks[place] for place in places_of_pairs])
            self._gate.loosen(self._pairs, np.hypot([r.own_noise for r in self._rays], self._slack))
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

    def rays_by_track(self) -> dict[Track, list[Ray]]:
        """Those that are taken, each with its doubt against that track."""
        tick, found = self._tick, dict[Track, list[Ray]]()
        chosen = self._in_order(self._is_taken)
        rays, places = [self._rays[k] for k in chosen.tolist()], self._pairs[1, chosen].tolist()
        if self._slack is not None:
            slack, noise = self._slack[chosen], self._gate.noise(self._pairs[:, chosen])
            risks = _MISTAKE * np.sqrt(self._risks[chosen]) * slack / noise
            rays = list(map(Ray.with_doubt, rays, slack.tolist(), risks.tolist()))
        for ray, place in zip(rays, places, strict=True):
            found.setdefault(tick.tracks[place], []).append(ray)
        return found

    def settle(self, clutter: Floats, odds: Callable[[Tick, Ints], Floats]) -> None:
        """`clutter` is the log of its density at each ray, and `odds` are further ones of pairs."""
        pairs, is_taken = self._pairs, self._is_taken
        if (free := np.flatnonzero(~self._is_named & (self._misfits <= GATE))).size:
            self._assign(free, clutter[pairs[0, free]] - odds(self._tick, pairs[:, free]))
        taken = np.flatnonzero(is_taken)
        is_taken[taken], misfits, densities = self._gate.agreeing(pairs[:, taken])
        self._misfits[taken] = np.maximum(self._misfits[taken], misfits)
        # A track's first ray counts by the prediction, and the others also by their meeting.
        densities[np.unique(pairs[1, taken], return_index=True)[1]] = -np.inf
        self._densities[taken] = np.maximum(self._densities[taken], densities)

    def _assign(self, free: Ints, clutter: Floats) -> None:
        tick, (rows, places) = self._tick, self._pairs[:, free]
        favours = np.array(
            [
                _favour(tick.rays[r], tick.tracks[p])
                for r, p in zip(rows.tolist(), places.tolist(), strict=True)
            ]
        )
        densities, favours = self._densities[free], favours + self._of_boxes[free]
        if self._is_crowded(free[densities + favours > clutter]):
            self._is_taken[free] = self._match_views(rows, places, favours)
        # A track takes one ray of a frame, and is sharper for those that it has.
        seats, taken = tick.of[rows] * len(tick.tracks) + places, self._pairs[:, self._is_taken]
        if self._slack is not None:
            self._risks[free] = 1 - _chances(rows, seats, densities + favours - clutter)
        if taken.size:
            known = np.isin(places, taken[1])
            misfits, densities[known] = self._gate.given(taken, self._pairs[:, free[known]])
            densities[np.flatnonzero(known)[misfits > GATE]] = -np.inf
            is_full = np.isin(seats, tick.of[taken[0]] * len(tick.tracks) + taken[1])
            densities[is_full | np.isin(rows, taken[0])] = -np.inf
        self._is_taken[free[_assigned(rows, seats, densities + favours - clutter, tick.of)]] = True

    def _in_order(self, chosen: Bools) -> Ints:
        return np.asarray(np.flatnonzero(chosen)[np.argsort(self._pairs[0, chosen])])

    def _fits(self, chosen: Bools) -> Fits:
        order = self._in_order(chosen)  # false boxes have usual sizes too, so none speaks for it
        densities = self._densities[order] + np.minimum(self._of_boxes[order], 0.0)
        return Fits(self._pairs[:, order], self._misfits[order], densities)

    def _is_crowded(self, likely: Ints) -> bool:
        """Whether most of the rays that some confirmed track could take could also be another's."""
        if len(self._tick.frames) < 3 or len(self._plain) > MAX_RAYS:
            return False
        # Views that agree are better evidence only while a prediction is vaguer than a ray.
        noise = self._gate.noise(self._pairs[:, likely])
        peaks = self._densities[likely] + self._misfits[likely] / 2 + 2 * np.log(noise + 1e-150)
        vague = self._pairs[:, likely[peaks < _VAGUE]]
        is_sure = np.array([track.is_confirmed for track in self._tick.tracks], dtype=bool)
        rows, places = vague[:, is_sure[vague[1]]]
        shared = np.bincount(places, np.bincount(rows)[rows] > 1)
        return bool(((shared >= 3) & (2 * shared > np.bincount(places))).any())

    def _match_views(self, rows: Ints, places: Ints, favours: Floats) -> Bools:
        """In a crowd a prediction fits several people's rays. Three cameras that agree on a point
        are better evidence, so their rays go to a track together.
        """
        consensus = Consensus([self._tick.rays[row] for row in self._plain.tolist()], self._rules)
        groups, fixes = np.full(len(self._tick.rays), -1), list[Fix]()
        for pair, members in consensus.best_first(3):
            groups[self._plain[members]] = len(fixes)
            fixes.append(consensus.claim(pair, members))
        # The last row is for the rays without a group.
        worth, owners = (
            np.zeros((len(fixes) + 1, len(self._tick.tracks))),
            np.full(len(fixes) + 1, -1),
        )
        np.add.at(worth, (groups[rows], places), np.maximum(favours - _CONFIRMED, 0.0))
        worth = np.maximum(worth[:-1] + self._gate.odds_of_points(fixes), 0.0)
        found = linear_sum_assignment(worth, maximize=True)
        owners[found[0]] = np.where(worth[found] > 0, found[1], -1)
        return np.asarray((owners[groups[rows]] == places) & np.isfinite(favours))


def _favour(ray: Ray, track: Track) -> float:
    last = track.rays.get(ray.camera)
    if last and last.time == ray.time:  # from an earlier part of the same frame
        return -np.inf
    is_same = bool(last and ray.local_id and last.local_id == ray.local_id)
    return _CONFIRMED * track.is_confirmed + _SAME_ID * is_same


def _judged(tick: Tick, pairs: Ints) -> tuple[list[Ray], Floats]:
    """Each pair's ray and odds, by how its box suits the distance of that track."""
    spreads = np.abs(np.trace(tick.belief.mixture()[1][:3, :3])).tolist()
    places, rays, odds = tick.positions.tolist(), [], np.empty(pairs.shape[1])
    for pair, (row, place) in enumerate(pairs.T.tolist()):
        ray, track = tick.rays[row], tick.tracks[place]
        doubt = math.sqrt(spreads[place] + track.doubt**2)
        ray, odds[pair] = track.stature.judged(
            ray, math.dist(places[place], ray.origin) + 1e-9, doubt
        )
        rays.append(ray)
    return rays, odds


def _chances(rows: Ints, seats: Ints, worth: Floats) -> Floats:
    """That each pair is right, over all matchings: by belief propagation (Williams and Lau)."""
    odds, welcome = np.exp(np.minimum(worth, 25.0)), np.ones(len(worth))
    for _ in range(6):
        claims = odds / (1 + np.bincount(rows, odds * welcome)[rows] - odds * welcome)
        welcome = 1 / (1 + np.bincount(seats, claims)[seats] - claims)
    return np.asarray(odds * welcome / (1 + np.bincount(rows, odds * welcome)[rows]))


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
