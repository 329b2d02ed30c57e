"""Hold what a camera found or missed against what others saw of the same target.

A miss may be the target's fault, since it can leave. So it counts against a camera only while
another one, or a detector that cameras have borne out, vouches for the target.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.tracking.cameras.detectors import Detectors
from foa_ros.tracking.state.track import Track

VOUCHES = 1.0  # seconds for which a ray or a detection speaks for its target
NOBODY = -1
_FITS_KEPT, _OFFS_KEPT = 20, 5
_FIELDS = [
    # Since it last found a target: frames without, and those that had a ray somewhere else.
    *((name, float) for name in ('misses', 'strays')),
    # Of its recent rays on shared targets: how many, the share that fitted poorly, and by what
    # mean square angle.
    *((name, float) for name in ('fits', 'poor', 'off')),
    ('disagrees', bool),  # so its word counts for another camera, and not against it
    ('agreed', float),  # when one last fitted well
    # The only other camera on the target then, and when it last disagreed; or NOBODY.
    *((name, int) for name in ('friend', 'rival')),
]


class Looks(NamedTuple):
    """Each is one camera's chance to see one track. The first have a ray, in `offs`."""

    slots: Ints
    places: Ints
    bins: Ints
    frames: Floats  # how many frames each is worth
    is_found: Bools
    has_stray: Bools
    offs: Floats  # radians between the ray and the track, if that is too much; else 0


class Witnesses:
    def __init__(self) -> None:
        self.detectors, self._rows = Detectors(), np.zeros(0, _FIELDS)

    @property
    def rows(self) -> np.ndarray:
        """By the cameras' slots."""
        if (more := len(self.detectors.slots) - len(self._rows)) > 0:
            self._rows = np.append(self._rows, np.zeros(more, _FIELDS))
            self._rows['friend'][-more:] = self._rows['rival'][-more:] = NOBODY
        return self._rows

    def hear(self, looks: Looks, tracks: Sequence[Track], time: float, now: float) -> None:
        slots, places, rows = looks.slots, looks.places, self.rows
        seers, is_detected = self._seers(looks, tracks, time, now)
        others = (seers != NOBODY).sum(axis=1)
        only, is_well = np.where(others == 1, seers.max(axis=1), NOBODY), ~rows['disagrees']
        is_fair = ((seers != NOBODY) & (is_well[seers] | ~is_well[slots, None])).any(axis=1)
        count = len(looks.offs)
        shared = np.flatnonzero(np.where(looks.offs > 0, is_fair[:count], others[:count]))
        self.note_fits(slots[shared], looks.offs[shared], only[shared], now)
        is_vouched = np.where(looks.is_found, others > 0, is_fair) | is_detected[places]
        is_found, weights = looks.is_found & is_vouched, looks.frames * is_vouched
        self.detectors.note_looks(slots, looks.bins, weights, is_found)
        if (missed := np.flatnonzero(is_vouched & ~is_found)).size:
            frames = np.zeros((2, len(rows)))  # a frame counts once, however many it misses
            np.maximum.at(frames[0], slots[missed], weights[missed])
            np.maximum.at(frames[1], slots[missed], (weights * looks.has_stray)[missed])
            rows['misses'] += frames[0]
            rows['strays'] += frames[1]
            rows['rival'][slots[missed]] = only[missed]
        rows['misses'][slots[is_found]] = rows['strays'][slots[is_found]] = 0.0

    def excuse(self, slot: int) -> None:
        for name in ('misses', 'strays', 'fits', 'poor', 'disagrees'):
            self.rows[name][slot] = 0

    def note_fits(self, slots: Ints, offs: Floats, only: Ints, now: float) -> None:
        rows, is_poor = self.rows, offs > 0
        counts, poor = (np.bincount(slots, w, len(rows)) for w in (None, is_poor))
        rows['fits'] = np.minimum(rows['fits'] + counts, _FITS_KEPT)
        rows['poor'] += (poor - counts * rows['poor']) / np.maximum(rows['fits'], counts + 1e-9)
        well = slots[~is_poor]
        rows['agreed'][well], rows['friend'][well] = now, only[~is_poor]
        if len(wrong := slots[is_poor]):
            rows['off'][wrong] += (offs[is_poor] ** 2 - rows['off'][wrong]) / _OFFS_KEPT
            rows['rival'][wrong] = only[is_poor]

    def _seers(
        self, looks: Looks, tracks: Sequence[Track], time: float, now: float
    ) -> tuple[Ints, Bools]:
        """For each look, up to three other cameras that see its track, filled up with NOBODY; and
        for each track, whether a detector vouches for it.
        """
        seers, is_detected = np.full((len(tracks), 3), NOBODY), np.zeros(len(tracks), dtype=bool)
        slots, since, found = self.detectors.slots, time - VOUCHES, []
        places = [place for place in set(looks.places.tolist()) if tracks[place].is_confirmed]
        for place in places:
            track = tracks[place]
            own = [
                slots.get(c, NOBODY)
                for c, ray in track.rays.items()
                if ray.time > since and c not in track.contradicted
            ]
            found += [*own, NOBODY, NOBODY, NOBODY][:3]
            if now - track.detected <= VOUCHES and track.rays:
                is_detected[place] = True
        seers[places] = np.reshape(found, (-1, 3))
        seers = seers[looks.places]
        return np.where(seers == looks.slots[:, None], NOBODY, seers), is_detected
