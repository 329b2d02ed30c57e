"""Give 3-D detections to tracks, by gating and assignment. An id is evidence, not truth.

A detection that its name or its nearness ties to a track, but that lies outside that track's gate,
only makes a claim. The claim wins if it is repeated, or if nothing contradicts it for a moment. So
one false message moves nothing, and one true message is still obeyed.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.frames import plain_name
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.faults import DOUBTED, Faults
from foa_ros.model.observations import Detections, Recording
from foa_ros.tracking import kalman
from foa_ros.tracking.detections import CleanDetections, clean
from foa_ros.tracking.detector_noise import WATCHED, DetectorNoise
from foa_ros.tracking.track import Measurement, Track, states_of
from foa_ros.tracking.track_table import TrackTable

_GATE = 4.5  # standard deviations
_LEAST_GATE = 1.0  # metres
_MANOEUVRE = 10.0  # white acceleration that the gate allows for, in m²/s³
_WORTH = 20.0  # log likelihood ratio of a perfect match with a spread of 1 m
_VAGUE = 100.0  # a new track's first guess, in units of its detection's noise
_QUIET = 0.3  # seconds at least before silence counts as consent
_RENAMED_WITHIN = 0.75  # seconds; a source that gives a new name later means a new target
_MAX_SOURCES = 64
_FRESH_FIX = 0.5  # seconds


@dataclass
class _Claim:
    heir: Track
    owner: Track
    since: float
    source: str


class _Gates:
    """Where the tracks should be at one time, and how far from there a detection may lie."""

    def __init__(self, table: TrackTable, time: float) -> None:
        self.tracks = list(table.tracks.values())
        self.rows = {track.key: row for row, track in enumerate(self.tracks)}
        states, times = states_of(self.tracks)
        positions, velocities, spreads, speed_spreads = kalman.summary(states)
        ahead = time - times
        self.positions = positions + velocities * ahead[:, None]
        self.spans = span = np.abs(ahead)
        manoeuvre = _MANOEUVRE * (table.settings.max_speed / kalman.DEFAULT_MAX_SPEED) ** 2
        self.variances = (spreads + speed_spreads * span) ** 2 + manoeuvre * span**3 / 3
        # Cameras may place a target more precisely than a biased detector does.
        self.located = {
            row
            for row, track in enumerate(self.tracks)
            if len(track.rays) > 1
            and span[row] < _FRESH_FIX
            and track.is_located(times[row] - _FRESH_FIX, 0.05)
        }
        self.variances[list(self.located)] += (table.settings.association_gate / _GATE) ** 2
        self._least = max(_LEAST_GATE, table.settings.merge_distance)

    def admit(self, squares: Floats, variances: Floats) -> Bools:
        return squares <= np.maximum(_GATE**2 * variances, self._least**2)


def _offsets(
    points: list[list[float]], found: list[Track | None], gates: _Gates
) -> dict[int, float]:
    """By row, the distances of detections from where cameras have located their targets."""
    return {
        row: math.dist(points[row], gates.positions[gates.rows[track.key]])
        for row, track in enumerate(found if gates.located else ())
        if track and gates.rows[track.key] in gates.located
    }


class PointAssociation:
    def __init__(self, table: TrackTable, faults: Faults) -> None:
        self._table, self._faults = table, faults
        self._noises: dict[str, DetectorNoise] = {}
        self._claims: dict[tuple[str, str | int], _Claim] = {}  # by source, and name or owner

    def see(self, item: Recording, fleet: Fleet) -> None:
        """A message of detections. Its source is told by its topic and its frame."""
        detections, most = item.content, self._table.settings.max_targets
        assert isinstance(detections, Detections)
        if (count := len(detections.positions)) > most:
            raise ValueError(f'{count} detections are more than max_targets = {most}')
        placed, frame = fleet.frames.detections(detections), plain_name(detections.frame)
        source = item.topic or 'detections'
        if frame not in ('', fleet.frames.working):
            source = f'{source} in {frame[:80]}'
        time = fleet.time_of('detector', source, item, detections.stamp)
        self._update(placed, source, time, fleet.timeline.at(item.time))

    def _update(self, detections: Detections, source: str, time: float, now: float) -> None:
        table, settings = self._table, self._table.settings
        seen = clean(detections, settings.merge_distance, self._faults)
        noise = self._noise_of(source)
        # Sources such as AIS send each named target in a message of its own.
        noise.note_message(now, is_about_one := len(seen.names) == 1 and bool(seen.names[0]))
        table.settle()
        gates, is_stated = _Gates(table, time), ~np.isnan(seen.sigmas)
        guess = settings.association_gate / 4
        sigmas = np.where(is_stated, seen.sigmas, noise.sigma(guess))
        owners = [self._owner(source, name) for name in seen.names]
        found = self._by_name(seen, sigmas, owners, gates)
        if None in found:
            renaming = 1.5 * _GATE * noise.sigma(0.0) if is_about_one else np.inf
            self._by_place(seen, sigmas, gates, found, source, renaming)
        points = seen.positions.tolist()
        if offsets := _offsets(points, found, gates):
            noise.learn_offsets(offsets.values())
            sigmas = np.where(is_stated, seen.sigmas, noise.sigma(guess))
            for row, offset in offsets.items():  # a stray one must not pull the fix along
                sigmas[row] = max(sigmas[row], offset if offset > 4 * sigmas[row] else 0.0)
        tracks = [
            track or self._start(seen.positions[row], sigmas[row], owners[row], time, now)
            for row, track in enumerate(found)
        ]
        keys = [
            name or track.key for name, track in zip(seen.names[:WATCHED], tracks, strict=False)
        ]
        exact = (~is_stated & noise.is_exact).tolist()
        for row, key in enumerate(keys):
            if not is_stated[row] and (own := noise.outlying_sigma(key)):
                sigmas[row], exact[row] = max(own, sigmas[row]), False
        rows = zip(tracks, points, sigmas.tolist(), seen.priorities.tolist(), exact, strict=True)
        for track, point, sigma, priority, is_exact in rows:
            measurement = Measurement(time, source, (*point, 0.0, 0.0, 0.0, sigma))
            table.add(track, measurement)
            if track.detection is None or time >= track.detection.time:
                track.detection, track.is_exact = measurement, is_exact
            track.heard = track.placed = track.detected = now
            track.detections += 1
            track.priorities[source] = priority
        self._name(seen, tracks, owners, gates, source, now)
        noise.note(time, list(zip(keys, points, strict=False)))

    def _start(
        self, point: Floats, sigma: float, owner: Track | None, time: float, now: float
    ) -> Track:
        velocity = None
        if owner and owner.detections == 1 and (last := owner.detection):
            # With one position known any speed is possible, even past `max_speed`.
            velocity = (point - last.row[:3]) / max(time - last.time, 0.01)
        spread, speed = np.array([_VAGUE * sigma]), self._table.settings.max_speed
        return self._table.start(
            kalman.first_states(point[None], spread, speed, velocity)[0], time, now
        )

    def learn(self) -> None:
        """Work that would otherwise delay the next message."""
        for noise in self._noises.values():
            noise.learn()

    def settle_claims(self, now: float) -> bool:
        """Grant the claims that have met only silence. Whether there were any."""
        granted = False
        for key, claim in list(self._claims.items()):
            if not (self._is_alive(claim.heir) and self._is_alive(claim.owner)):
                del self._claims[key]
            elif self.is_unchallenged(claim.source, claim.since, now):
                self._grant(key, now)
                granted = True
        return granted

    def is_unchallenged(self, source: str, since: float, now: float) -> bool:
        """Whether a source has fallen silent after its message of that time."""
        if (noise := self._noises.get(source)) is None or noise.last_survey > since:
            return False
        longest = self._table.settings.target_timeout * 0.75
        return now - since > min(max(1.5 * min(noise.period, 1.0), _QUIET), longest)

    def _is_alive(self, track: Track) -> bool:
        return self._table.tracks.get(track.key) is track

    def _noise_of(self, source: str) -> DetectorNoise:
        if source not in self._noises:
            if len(self._noises) >= _MAX_SOURCES:
                oldest = min(self._noises, key=lambda name: self._noises[name].heard)
                del self._noises[oldest]
                for track in self._table.tracks.values():
                    track.priorities.pop(oldest, None)
            self._noises[source] = DetectorNoise()
        return self._noises[source]

    def _owner(self, source: str, name: str) -> Track | None:
        return self._table.by_alias.get((source, name)) if name else None

    def _by_name(
        self,
        seen: CleanDetections,
        sigmas: Floats,
        owners: list[Track | None],
        gates: _Gates,
    ) -> list[Track | None]:
        found: list[Track | None] = [None] * len(owners)
        # Another source's track of the same name is a candidate too, if it lies in the gate.
        known = {
            row: track
            for row, (name, owner) in enumerate(zip(seen.names, owners, strict=True))
            if (track := owner or self._table.by_name.get(name)) and (owner or track.is_named)
        }
        rows, places = list(known), [gates.rows[track.key] for track in known.values()]
        squares = ((seen.positions[rows] - gates.positions[places]) ** 2).sum(axis=1)
        fits = gates.admit(squares, gates.variances[places] + sigmas[rows] ** 2).tolist()
        if len(set(places)) < len(places):  # two names in one message are two targets
            taken = set()
            for turn in np.argsort(squares, kind='stable').tolist():
                fits[turn] = fits[turn] and places[turn] not in taken
                taken.add(places[turn])
        for row, track, is_fit in zip(rows, known.values(), fits, strict=True):
            if is_fit:
                found[row] = track
        return found

    def _by_place(
        self,
        seen: CleanDetections,
        sigmas: Floats,
        gates: _Gates,
        found: list[Track | None],
        source: str,
        renaming: float,
    ) -> None:
        """`renaming` is how far at most from a track this source may give it a new name."""
        rows, taken = [row for row, track in enumerate(found) if track is None], set(found)
        places = [place for place, track in enumerate(gates.tracks) if track not in taken]
        squares = cdist(seen.positions[rows], gates.positions[places], 'sqeuclidean')
        near_rows, near_places = np.nonzero(
            gates.admit(squares, gates.variances[places] + sigmas[rows].max() ** 2)
        )
        squares, worth = squares[near_rows, near_places], np.zeros(squares.shape)
        variances = gates.variances[places][near_places] + sigmas[rows][near_rows] ** 2
        # A stranger's name speaks against a match: only a fresh track close by can have got it.
        is_strange = np.array([bool(seen.names[row]) for row in rows])[near_rows]
        is_strange &= np.array([gates.tracks[p].is_named for p in places], dtype=bool)[near_places]
        reach = np.maximum(self._table.settings.association_gate, _GATE * sigmas[rows])[near_rows]
        is_own = np.array([source in gates.tracks[p].priorities for p in places], dtype=bool)
        is_other = (gates.spans[places] > _RENAMED_WITHIN)[near_places] | (squares > renaming**2)
        is_other = is_strange & ((is_own[near_places] & is_other) | (squares > reach**2))
        allowed = gates.admit(squares, variances) & ~is_other
        gains = np.maximum(_WORTH - squares / (2 * variances) - 1.5 * np.log(variances), 1e-3)
        worth[near_rows, near_places] = gains * allowed
        for row, place in zip(*linear_sum_assignment(worth, maximize=True), strict=True):
            if worth[row, place] > 0:
                found[rows[row]] = gates.tracks[places[place]]

    def _name(
        self,
        seen: CleanDetections,
        tracks: list[Track],
        owners: list[Track | None],
        gates: _Gates,
        source: str,
        now: float,
    ) -> None:
        table, gate = self._table, self._table.settings.association_gate
        unnamed, repeated = [], []
        for row, (name, track, owner) in enumerate(zip(seen.names, tracks, owners, strict=True)):
            if not track.is_confirmed and (place := gates.rows.get(track.key)) is not None:
                # A long first leap may join two false detections, so it takes a third.
                is_near = math.dist(seen.positions[row], gates.positions[place]) <= gate
                track.is_confirmed = is_near or track.detections > 2 or bool(track.rays)
            if not name:
                unnamed.append(row)
            elif owner is track and track.is_named and not self._claims:
                track.aliases[source, name] = now
            elif owner is None or owner is track:
                table.call(track, source, name, now)
                if self._claims:
                    self._claims.pop((source, name), None)
            elif (claim := self._claims.get((source, name))) and claim.heir is track:
                repeated.append((source, name))
            else:
                self._claims[source, name] = _Claim(track, owner, now, source)
                track.is_hidden = not track.name
                self._faults.add(DOUBTED, f'{name!r} was reported far from its track: doubted')
        for key in repeated:
            self._grant(key, now)
        if unnamed or self._claims:
            self._claim_by_nearness(seen, tracks, unnamed, gates, source, now)
        for track in tracks:
            if track.is_hidden and track.is_confirmed:
                track.is_hidden = False
            if not track.name and not track.is_hidden and self._is_alive(track):
                table.number(track)

    def _claim_by_nearness(
        self,
        seen: CleanDetections,
        tracks: list[Track],
        unnamed: list[int],
        gates: _Gates,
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
                heir.is_hidden = True

    def _grant(self, key: tuple[str, str | int], now: float) -> None:
        claim, table = self._claims.pop(key), self._table
        heir, owner, (source, name) = claim.heir, claim.owner, key
        if not self._is_alive(heir):
            return
        if not heir.name and self._is_alive(owner) and owner.heard < claim.since:
            table.absorb(heir, owner)
        heir.is_hidden = False
        if isinstance(name, str):
            # The name that this source gave it before has moved on too.
            heir.is_named &= (source, heir.name) not in heir.aliases
            table.call(heir, source, name, now)
        elif not heir.name:
            table.number(heir)
