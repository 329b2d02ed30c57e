"""How much each camera rocks: as the site states, or else by how its rays miss their tracks."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from foa_ros.fleet.errors import left_and_up
from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.rays import Ray
from foa_ros.model.arrays import Floats
from foa_ros.model.site import MOST_SWAY
from foa_ros.tracking.calibration.pieces import SAMPLES, Runs
from foa_ros.tracking.state.track import Track

_OF_ROBOTS = np.radians([0.2, 0.5])  # σ left and up, until it has shown
_GUESS, _KEPT = 3, 40  # runs that a guess is worth, and that are remembered
_SHOWN = 0.5  # the share of its variance that a track leaves, since that follows it too
_QUICK = 0.1  # the least share of a sway's variance that shows within a round
_FOLLOWED = 0.1  # in a round, of a change in the usual miss, which is the mount's or the pose's
_NOISY = 2.5  # times the variance of a camera's own noise, up to which scatter is no sway


class Sway:
    """It goes by medians, since a run of false rays would widen the gates for more of them."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._runs: dict[str, deque[Floats]] = {}  # the variances that each has shown, left and up
        self._means: dict[tuple[int, str], Floats] = {}  # the usual misses, by track and camera

    def of(self, camera: str, is_robot: bool) -> tuple[float, float]:
        """One σ, left and up. A chassis or a mast tilts, so sideways it may be less than stated."""
        stated, runs = self._fleet.table.mount(camera).sway, self._runs.get(camera, ())
        if not (stated or is_robot or runs):
            return 0.0, 0.0
        guess = _OF_ROBOTS * is_robot if stated is None else np.full(2, stated)
        variances = np.median([*[guess**2] * _GUESS, *runs], axis=0)
        left, up = np.sqrt(np.clip(variances, 0.0, MOST_SWAY**2)).tolist()
        return (left, up) if stated is None else (min(left, stated), stated)

    def note(self, runs: Runs, tracks: Sequence[Track], firsts: Sequence[Ray]) -> None:
        """`firsts` has a ray of each camera's run."""
        rays, targets = runs.rays, runs.targets[: len(firsts)]
        points, owners = np.empty_like(rays.origins), np.repeat(targets, SAMPLES)
        for row, track in enumerate(tracks):
            points[owners == row] = track.path_at(rays.times[owners == row])
        offsets = points - rays.origins
        offsets /= np.linalg.norm(offsets, axis=1, keepdims=True) + 1e-300
        misses = (left_and_up(rays.directions) @ offsets[..., None]).reshape(-1, SAMPLES, 2)
        keys = [(tracks[row].serial, ray.camera) for row, ray in zip(targets, firsts, strict=True)]
        earlier, means = self._means, misses.mean(axis=1)
        usual = np.array([earlier.get(key, mean) for key, mean in zip(keys, means, strict=True)])
        self._means = dict(zip(keys, usual + _FOLLOWED * (means - usual), strict=True))
        white, wanders, _ = parts_of(firsts)
        whole = ((misses - usual[:, None]) ** 2).mean(axis=1)
        quick = np.median((misses - np.median(misses, axis=1, keepdims=True)) ** 2, axis=1)
        whole, quick = (own / _SHOWN - _NOISY * white for own in (whole, quick))
        # A miss that changes only from round to round is a mount being learnt, or a wrong match.
        shown = np.minimum(whole, quick / _QUICK) - wanders
        for key, variances, is_stray in zip(keys, shown, runs.is_stray, strict=False):
            if key in earlier and not is_stray:
                self._runs.setdefault(key[1], deque(maxlen=_KEPT)).append(variances)

    def forget(self, cameras: Sequence[str]) -> None:
        self._runs = {camera: own for camera, own in self._runs.items() if camera not in cameras}


def parts_of(rays: Sequence[Ray]) -> tuple[Floats, Floats, Floats]:
    """Their variances: the camera's own and its joints', the box's wander, and sway left and up."""
    rows = [(ray.own_noise, ray.size.wander if ray.size else 0, *ray.stance.sway) for ray in rays]
    own, wanders, *sways = np.reshape(rows, (-1, 4)).T ** 2
    white = np.maximum(own - wanders - np.maximum(*sways), 1e-18)
    return white[:, None], wanders[:, None], np.column_stack(sways)
