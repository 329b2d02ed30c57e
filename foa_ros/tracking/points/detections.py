"""Clean a message of detections: leave out what is impossible, and join what is reported twice."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from foa_ros.model.arrays import Floats
from foa_ros.model.checks import MAX_COORDINATE, usable_positions
from foa_ros.model.faults import BAD_DETECTION, MENDED, Faults
from foa_ros.model.observations import Detections

MAX_NAME = 255


@dataclass(frozen=True)
class CleanDetections:
    positions: Floats
    names: list[str]  # distinct, or empty
    priorities: Floats
    sigmas: Floats  # on each axis; NaN where none is stated


def usable_priorities(priorities: Floats, faults: Faults) -> Floats:
    sane = (priorities > 0) & (priorities < 1e12)
    faults.add(MENDED, 'a priority was not a positive number: taken as 1', (~sane).sum())
    return np.where(sane, priorities, 1.0)


def clean(detections: Detections, merge_distance: float, faults: Faults) -> CleanDetections:
    positions, count = detections.positions, len(detections.positions)
    names = [''] * count if detections.ids is None else list(detections.ids)
    priorities: Floats = np.ones(count)
    sigmas = np.full(count, np.nan)
    if detections.priorities is not None:
        priorities = usable_priorities(detections.priorities, faults)
    if (errors := detections.errors) is not None:
        sane = (errors >= 0) & (errors <= MAX_COORDINATE)
        faults.add(MENDED, 'an error was negative or not finite: estimated', (~sane).sum())
        sigmas = np.where(sane & (errors > 0), errors / np.sqrt(3), np.nan)
    kept = usable_positions(positions)
    faults.add(BAD_DETECTION, 'a detection is not finite: left out', count - kept.sum())
    if merge_distance and kept.sum() > 1:
        rows, positions = np.flatnonzero(kept), positions.copy()
        tree = cKDTree(positions[rows], copy_data=True)
        for row in rows.tolist():
            if kept[row]:
                twins = rows[sorted(tree.query_ball_point(positions[row], merge_distance))]
                twins = twins[kept[twins] & (twins >= row)]
                positions[row] = positions[twins].mean(axis=0)
                priorities[row] = priorities[twins].max()
                names[row] = min(filter(None, (names[twin] for twin in twins)), default='')
                kept[twins[1:]] = False
    if not kept.all():
        positions, priorities, sigmas = positions[kept], priorities[kept], sigmas[kept]
        names = [name for name, is_kept in zip(names, kept.tolist(), strict=True) if is_kept]
    return CleanDetections(positions, _distinct(names, faults), priorities, sigmas)


def _distinct(names: list[str], faults: Faults) -> list[str]:
    if len(set(names)) == len(names) and max(map(len, names), default=0) <= MAX_NAME:
        return names
    taken = {''}
    for row, name in enumerate(names):
        if name not in taken and len(name) <= MAX_NAME:
            taken.add(name)
        elif name:
            names[row] = ''
            fault = 'repeated: only the first keeps it' if name in taken else 'too long: left out'
            faults.add(MENDED, f'id {name[:80]!r} is {fault}')
    return names
