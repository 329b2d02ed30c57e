"""The targets that are present: named by their source, or by association from frame to frame."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.checks import usable_positions
from foa_ros.model.faults import BAD_DETECTION, MENDED, REFUSED, Faults
from foa_ros.model.observations import Detections
from foa_ros.model.scene import LEAST_PRIORITY_SHARE, Targets

_VELOCITY_LAG = 0.1  # seconds; keeps two detections in quick succession from implying a sprint
_TRACK = np.dtype(
    [
        ('id', object),
        ('position', float, 3),
        ('velocity', float, 3),
        ('priority', float),
        ('seen', float),
        ('is_named', bool),
    ]
)


@dataclass(frozen=True)
class TargetRules:
    timeout: float
    gate: float  # metres from its predicted place within which a target without id is recognised
    most: int


def associate(predicted: Floats, detected: Floats, gate: float) -> Ints:
    """For each detection a prediction, or -1: least squared distance, none beyond the gate."""
    found = np.full(len(detected), -1)
    distances = np.minimum(cdist(detected, predicted, 'sqeuclidean'), gate**2)
    rows, columns = linear_sum_assignment(distances)
    near = distances[rows, columns] < gate**2
    found[rows[near]] = columns[near]
    return found


class TargetTable:
    """A target stays, at its last position, until it has not been detected for the timeout."""

    def __init__(self, faults: Faults) -> None:
        self._faults = faults
        self._tracks = np.zeros(0, _TRACK)
        self._next_number = 0

    def targets(self) -> Targets:
        tracks = self._tracks
        least = 2 * LEAST_PRIORITY_SHARE * tracks['priority'].sum()
        priorities = np.maximum(tracks['priority'], least)
        return Targets(tracks['position'], ids=tracks['id'], priorities=priorities)

    def expire(self, now: float, timeout: float) -> bool:
        """Whether any target was lost."""
        fresh = now - self._tracks['seen'] <= timeout
        if fresh.all():
            return False
        self._tracks = self._tracks[fresh]
        return True

    def update(self, detections: Detections, now: float, rules: TargetRules) -> None:
        self.expire(now, rules.timeout)
        seen = self._cleaned(detections, now)
        places = self._places(seen, now, rules.gate)
        known, tracks = places >= 0, self._tracks
        before, after = tracks[places[known]], seen[known]
        elapsed = (now - before['seen'])[:, None]
        surprise = after['position'] - before['position'] - before['velocity'] * elapsed
        after['velocity'] = before['velocity'] + surprise / (elapsed + _VELOCITY_LAG)
        after['id'] = before['id']
        tracks[places[known]] = after
        if not known.all():
            self._add(seen[~known], rules.most)

    def _cleaned(self, detections: Detections, now: float) -> np.ndarray:
        seen = np.zeros(len(detections.positions), _TRACK)
        seen['position'], seen['seen'], seen['priority'] = detections.positions, now, 1.0
        seen['id'] = '' if detections.ids is None else detections.ids
        if detections.priorities is not None:
            sane = (detections.priorities > 0) & (detections.priorities < 1e12)
            seen['priority'][sane] = detections.priorities[sane]
            self._faults.add(
                MENDED, 'a priority was not a positive number: taken as 1', (~sane).sum()
            )
        usable = usable_positions(seen['position'])
        self._faults.add(BAD_DETECTION, 'a detection is not finite: left out', (~usable).sum())
        seen, taken = seen[usable], {''}
        for row, name in enumerate(seen['id'].tolist()):
            if name not in taken:
                taken.add(name)
            elif name:
                seen['id'][row] = ''
                self._faults.add(MENDED, f'id {name!r} is repeated: only the first keeps it')
        seen['is_named'] = seen['id'] != ''
        return seen

    def _places(self, seen: np.ndarray, now: float, gate: float) -> Ints:
        """The row of each detection's track, or -1."""
        tracks = self._tracks
        named = np.flatnonzero(tracks['is_named'])
        index = dict(zip(tracks['id'][named].tolist(), named.tolist(), strict=True))
        places = np.array([index.get(name, -1) for name in seen['id'].tolist()], dtype=int)
        if not seen['is_named'].all():
            rows = np.flatnonzero(~tracks['is_named'])
            ahead = tracks['velocity'][rows] * (now - tracks['seen'][rows])[:, None]
            found = associate(
                tracks['position'][rows] + ahead, seen['position'][~seen['is_named']], gate
            )
            places[~seen['is_named']] = np.append(rows, -1)[found]
        return places

    def _add(self, new: np.ndarray, most: int) -> None:
        tracks = np.concatenate([self._tracks, new])
        ids = tracks['id']
        # A source's own ids come first: a numbered target that holds one gets another number.
        given, in_use = {'', *ids[tracks['is_named']]}, set(ids)
        for row in np.flatnonzero(~tracks['is_named']).tolist():
            if ids[row] in given:
                while (name := f'target_{self._next_number}') in in_use:
                    self._next_number += 1
                ids[row] = name
                self._next_number += 1
        if len(tracks) > most:
            self._faults.add(REFUSED, f'more than max_targets = {most}: the stalest were dropped')
            tracks = tracks[np.sort(np.argsort(-tracks['seen'], kind='stable')[:most])]
        self._tracks = tracks
