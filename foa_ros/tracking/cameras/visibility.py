"""Whether a camera should have seen a target: in view, in range, and behind nothing."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.rays import Frame, View, head_axes
from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.geometry import IDENTITY, crosses_wall, pan_tilt
from foa_ros.tracking.state.track import Track

_USUAL_SIZE = (0.6, 1.8)  # metres, of a target that comes without a box
_INSIDE = 0.9  # share of a view; at its edge, one error of a track would repeat in every frame
_LEAST_FIELD = math.radians(6)


def guessed_view(pan: float, tilt: float, width: float, height: float) -> View:
    """Around the directions that a camera has seen lately."""
    aside, above = max(width, _LEAST_FIELD) / 2, max(height, _LEAST_FIELD) / 2
    bounds = -aside, aside, tilt - above, tilt + above
    return View(head_axes(IDENTITY, pan, 0.0), bounds, math.tau)


def chances_in_view(
    frames: Sequence[Frame],
    tracks: Sequence[Track],
    positions: Floats,
    covariances: Floats,
    asked: Bools,
    fleet: Fleet,
) -> tuple[Ints, Ints, Floats]:
    """Of the frames and tracks that are `asked` about, those that may have been in plain view,
    each with that chance. Each frame has a view.
    """
    rows = np.array(
        [(*f.origin, *v.axes, *v.bounds, v.cone, f.doubt) for f in frames if (v := f.view)]
    )
    origins, axes, bounds, cones = (
        rows[:, :3],
        rows[:, 3:12].reshape(-1, 3, 3),
        rows[:, 12:16],
        rows[:, 16],
    )
    local = (positions - origins[:, None]) @ axes.transpose(0, 2, 1)
    distances = np.linalg.norm(local, axis=2) + 1e-9
    aside = np.arccos(np.clip(local[..., 0] / distances, -1, 1))
    angles = np.stack(pan_tilt(local), axis=2)
    middles, halves = (bounds[:, ::2] + bounds[:, 1::2]) / 2, (bounds[:, 1::2] - bounds[:, ::2]) / 2
    boxes = np.array([track.size or (0.0, 0.0) for track in tracks]) / 2 / distances[..., None]
    offsets, room = np.abs(angles - middles[:, None]), halves[:, None] - boxes
    is_inside = (offsets < _INSIDE * room).all(axis=2) & (aside < _INSIDE * cones[:, None])
    of, places = pair = np.nonzero(asked & is_inside)
    if len(of) == 0:
        return of, places, np.empty(0)
    across = axes[of, 1:]
    spreads = np.sqrt(np.abs(((across @ covariances[places]) * across).sum(axis=2))) + 1e-12
    sigmas = np.hypot(spreads / distances[pair][:, None], rows[of, 17:])
    ends = (room[pair] - offsets[pair]) / sigmas, (room[pair] + offsets[pair]) / sigmas
    chances = np.minimum(
        (ndtr(ends[0]) + ndtr(ends[1]) - 1).prod(axis=1),
        chances_in_cone(cones[of] - aside[pair], sigmas.max(axis=1)),
    )
    # A nearer target hides it, or shares its box.
    sizes = np.array([track.size or _USUAL_SIZE for track in tracks]) / 2 / distances[..., None]
    reach = sizes[of] + (sizes[pair] + sigmas)[:, None]
    covers = (np.abs(angles[of] - angles[pair][:, None]) < reach).all(axis=2)
    covers &= (distances[of] < distances[pair][:, None]) & [t.is_confirmed for t in tracks]
    cameras = [frames[frame].camera for frame in of.tolist()]
    doubts = across[:, 0] * spreads[:, :1]
    # Whoever claims a new target past its range must go on seeing it.
    looks = zip(cameras, (tracks[place] for place in places.tolist()), strict=True)
    is_claimed = [not track.is_confirmed and camera in track.rays for camera, track in looks]
    lines = cameras, origins[of], positions[places], doubts
    kept = ~covers.any(axis=1) & are_clear(*lines, fleet, np.array(is_claimed))
    return of[kept], places[kept], chances[kept]


def chances_in_cone(room: Floats, sigmas: Floats) -> Floats:
    return np.asarray(-np.expm1(-((room / sigmas) ** 2) / 2))


def blame_for(in_view: Floats) -> Floats:
    """What a miss is worth against the camera. One error of a track repeats in every frame."""
    return in_view**4


def are_clear(
    cameras: Sequence[str],
    origins: Floats,
    points: Floats,
    doubts: Floats,
    fleet: Fleet,
    any_range: Bools | bool = False,
) -> Bools:
    """Which lines are within range and behind no obstacle, even if a point is off by its doubt."""
    near, far = np.array([(m.min_range, m.max_range) for m in map(fleet.table.mount, cameras)]).T
    distances = np.linalg.norm(points - origins, axis=1)
    clear = (_INSIDE * distances >= near) & (distances <= _INSIDE * far) | any_range
    if len(fleet.site.walls) or fleet.obstacles:
        for ends in (points, points - 2 * doubts, points + 2 * doubts):
            for wall in fleet.site.walls:
                clear &= ~crosses_wall(origins.T, ends.T, wall)
            for obstacle in fleet.obstacles:
                clear[clear.copy()] = ~obstacle.hides(origins[clear], ends[clear])
    return np.asarray(clear)
