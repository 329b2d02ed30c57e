"""A wide view has room for other targets, and robots that see the same ones correct each other."""

import math
from collections.abc import Sequence

import numpy as np

from foa_ros.control.heads.head import Head
from foa_ros.control.heads.outlook import Outlook
from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import direction_of, in_3d, pan_tilt, rotation_matrices, wrapped

# Shares of a view: across which targets may lie, and by which they may be above or below its own.
_ACROSS, _ABOVE = 0.75, 0.15
_LEAST_MARGIN = 0.1  # radians to either side; a narrower view has none to spare


def shared_aims(outlook: Outlook, heads: Sequence[Head], offsets: Floats) -> Floats:
    """In place of the `offsets` of their own targets: where each sees most others beside that."""
    cameras, aims = outlook.some([head.mount.id for head in heads]), np.array(offsets)
    points = outlook.motion.positions[outlook.targets.confirmed]
    seen, rotations = outlook.sight(cameras, points)[0], rotation_matrices(cameras.orientations)
    for column, (head, place) in enumerate(zip(heads, in_3d(cameras.positions), strict=True)):
        view, (pan, tilt) = head.known_view, pan_tilt(offsets[column])
        if (room := min(_ACROSS * view, view - 2 * _LEAST_MARGIN, math.pi)) <= 0:
            continue
        pans, tilts = pan_tilt((points[seen[:, column]] - place) @ rotations[column])
        asides = wrapped(pans - pan)[np.abs(tilts - tilt) < _ABOVE * view]
        asides = np.sort(np.append(asides[np.abs(asides) < room], 0.0))
        firsts = np.flatnonzero(asides <= 0)
        ends = np.searchsorted(asides, asides[firsts] + room, 'right')
        middles = pan + (asides[firsts] + asides[ends - 1]) / 2
        # Of views that hold as many, the nearest.
        best = np.argmax(ends - firsts - np.abs(wrapped(middles - head.pose[0])) / math.tau)
        aims[column] = direction_of(middles[best], tilt) * np.linalg.norm(offsets[column])
    return aims
