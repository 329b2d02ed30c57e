"""Match a message of 3-D detections to tracks: first by name, then by one assignment problem."""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from foa_ros.model.arrays import Bools, Floats
from foa_ros.tracking.points.detections import CleanDetections
from foa_ros.tracking.state import kalman
from foa_ros.tracking.state.history import states_of
from foa_ros.tracking.state.track import Track
from foa_ros.tracking.state.track_table import TrackTable

GATE = 4.5  # standard deviations
_LEAST_GATE = 1.0  # metres
_MANOEUVRE = 10.0  # white acceleration that the gate allows for, in m²/s³
_WORTH = 20.0  # log likelihood ratio of a perfect match with a spread of 1 m
_RENAMED_WITHIN = 0.75  # seconds; a source that gives a new name later means a new target
_FRESH_FIX = 0.5  # seconds


class Gates:
    """Where the tracks should be at one time, and how far from there a detection may lie."""

    def __init__(self, table: TrackTable, time: float) -> None:
        self._table, self.tracks = table, list(table.tracks.values())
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
        self.variances[list(self.located)] += (table.settings.association_gate / GATE) ** 2
        self.variances += np.square([track.doubt for track in self.tracks])
        self._least = max(_LEAST_GATE, table.settings.merge_distance)

    def _admit(self, squares: Floats, variances: Floats) -> Bools:
        return squares <= np.maximum(GATE**2 * variances, self._least**2)

    def by_name(
        self,
        seen: CleanDetections,
        sigmas: Floats,
        owners: list[Track | None],
    ) -> list[Track | None]:
        """For each detection the track of its name, if it lies in that track's gate."""
        found: list[Track | None] = [None] * len(owners)
        # Another source's track of the same name is a candidate too, if it lies in the gate.
        known = {
            row: track
            for row, (name, owner) in enumerate(zip(seen.names, owners, strict=True))
            if (track := owner or self._table.by_name.get(name)) and (owner or track.is_named)
        }
        rows, places = list(known), [self.rows[track.key] for track in known.values()]
        squares = ((seen.positions[rows] - self.positions[places]) ** 2).sum(axis=1)
        fits = self._admit(squares, self.variances[places] + sigmas[rows] ** 2).tolist()
        if len(set(places)) < len(places):  # two names in one message are two targets
            taken = set()
            for turn in np.argsort(squares, kind='stable').tolist():
                fits[turn] = fits[turn] and places[turn] not in taken
                taken.add(places[turn])
        for row, track, is_fit in zip(rows, known.values(), fits, strict=True):
            if is_fit:
                found[row] = track
        return found

    def by_place(
        self,
        seen: CleanDetections,
        sigmas: Floats,
        found: list[Track | None],
        source: str,
        renaming: float,
    ) -> None:
        """Fill the gaps of `found`. Within `renaming` metres, a source may rename its own track."""
        rows, taken = [row for row, track in enumerate(found) if track is None], set(found)
        places = [place for place, track in enumerate(self.tracks) if track not in taken]
        squares = cdist(seen.positions[rows], self.positions[places], 'sqeuclidean')
        near_rows, near_places = np.nonzero(
            self._admit(squares, self.variances[places] + sigmas[rows].max() ** 2)
        )
        squares, worth = squares[near_rows, near_places], np.zeros(squares.shape)
        variances = self.variances[places][near_places] + sigmas[rows][near_rows] ** 2
        # A stranger's name speaks against a match: only a fresh track close by can have got it.
        is_strange = np.array([bool(seen.names[row]) for row in rows])[near_rows]
        is_strange &= np.array([self.tracks[p].is_named for p in places], dtype=bool)[near_places]
        reach = np.maximum(self._table.settings.association_gate, GATE * sigmas[rows])[near_rows]
        is_own = np.array([source in self.tracks[p].priorities for p in places], dtype=bool)
        is_other = (self.spans[places] > _RENAMED_WITHIN)[near_places] | (squares > renaming**2)
        is_other = is_strange & ((is_own[near_places] & is_other) | (squares > reach**2))
        allowed = self._admit(squares, variances) & ~is_other
        gains = np.maximum(_WORTH - squares / (2 * variances) - 1.5 * np.log(variances), 1e-3)
        worth[near_rows, near_places] = gains * allowed
        for row, place in zip(*linear_sum_assignment(worth, maximize=True), strict=True):
            if worth[row, place] > 0:
                found[rows[row]] = self.tracks[places[place]]

    def offsets(self, points: list[list[float]], found: list[Track | None]) -> dict[int, float]:
        """By row, the distances of detections from where cameras have located their targets."""
        return {
            row: math.dist(points[row], self.positions[self.rows[track.key]])
            for row, track in enumerate(found if self.located else ())
            if track and self.rows[track.key] in self.located
        }
