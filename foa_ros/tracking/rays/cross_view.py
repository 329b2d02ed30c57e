"""Match the rays of frames that were taken together, before any track has a say.

In a crowd that is filmed a few times a second, a prediction fits several people's rays, and one
camera at a time would give a track the rays of several. Three or more cameras that agree on a point
are better evidence, so their rays go to a track together.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from foa_ros.fleet.rays import Ray
from foa_ros.model.arrays import Floats
from foa_ros.tracking.rays.triangulation import (
    GATE,
    LEAST_ANGLE,
    Bundle,
    Consensus,
    Fix,
    NoFixError,
)
from foa_ros.tracking.settings import TriangulatorSettings
from foa_ros.tracking.state.track import Track, predicted

_LEAST_CAMERAS = 3
_MAX_RAYS = 600
_CONFIRMED = 1.0  # log likelihood ratio in favour of a confirmed track
SAME_ID = 4.0  # and of the track that had the detector's id before


def match_across_views(
    rays: Sequence[Ray],
    tracks: Sequence[Track],
    local_ids: Mapping[tuple[str, str], int],
    settings: TriangulatorSettings,
) -> list[tuple[Track | None, list[Ray]]]:
    """The groups of rays that meet, each with the track that it continues, if any."""
    if len({ray.camera for ray in rays}) < _LEAST_CAMERAS or len(rays) > _MAX_RAYS:
        return []
    bundle, groups, fixes = Bundle(rays, settings.max_speed / 3), [], []
    consensus = Consensus(bundle, max(settings.min_angle, LEAST_ANGLE), settings.window)
    for _, members in consensus.best_first(_LEAST_CAMERAS):
        try:
            fixes.append(bundle.fix(members, settings.min_angle))
        except NoFixError:
            continue
        consensus.use_up(members)
        groups.append([rays[row] for row in members.tolist()])
    owners: list[Track | None] = [None] * len(groups)
    if groups and tracks:
        worth = _log_densities(fixes, tracks, rays[0].time, settings.max_speed)
        keys = np.array([track.key for track in tracks])
        for row, (fix, group) in enumerate(zip(fixes, groups, strict=True)):
            # The rival is a new target, anywhere in a cube as large as its distance.
            worth[row] += 3 * math.log(np.mean([math.dist(fix.position, r.origin) for r in group]))
            for ray in group:
                worth[row] += SAME_ID * (keys == local_ids.get((ray.camera, ray.local_id), 0))
        worth = np.maximum(worth + _CONFIRMED * np.array([t.is_confirmed for t in tracks]), 0.0)
        for row, place in zip(*linear_sum_assignment(worth, maximize=True), strict=True):
            owners[row] = tracks[place] if worth[row, place] else None
    return list(zip(owners, groups, strict=True))


def _log_densities(
    fixes: list[Fix], tracks: Sequence[Track], time: float, max_speed: float
) -> Floats:
    """Of each point for each track; -inf outside the gate."""
    belief = predicted(tracks, time, max_speed)
    points, errors = np.array([f.position for f in fixes]), np.array([f.error for f in fixes])
    # Axes: point, model, coordinate, track.
    variances = np.einsum('kaan->kan', belief.covariances[:, :3, :3])
    variances = np.abs(variances) + errors[:, None, None, None] ** 2
    misfits = ((points[:, None, :, None] - belief.means[:, :3]) ** 2 / variances).sum(axis=2)
    densities = np.exp(-np.minimum(misfits, 400.0) / 2) / np.sqrt(variances.prod(axis=2))
    logs = np.log((belief.weights * densities).sum(axis=1) + 1e-300)
    return np.where(misfits.min(axis=1) <= GATE, logs, -np.inf)
