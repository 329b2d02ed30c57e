"""How much each camera rocks: as the site states, or else by how its rays scatter about a path."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.rays import Ray
from foa_ros.model.arrays import Floats
from foa_ros.model.site import MOST_SWAY

_OF_ROBOTS = np.radians([0.2, 0.5])  # σ left and up, until it has shown
_GUESS, _KEPT = 3, 40  # runs that a guess is worth, and that are remembered
_SHOWN = 0.3  # of what passes within seconds, the share of its variance that a path of 1 s leaves
_NOISY = 2.5  # times the variance of a camera's own noise, up to which scatter is no sway


class Sway:
    """It goes by medians, since a run of false rays would widen the gates for more of them."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._runs: dict[str, deque[Floats]] = {}  # the variances that each has shown, left and up

    def of(self, camera: str, is_robot: bool) -> tuple[float, float]:
        """One σ, left and up. A chassis or a mast tilts, so sideways it may be less than stated."""
        stated, runs = self._fleet.table.mount(camera).sway, self._runs.get(camera, ())
        if not (stated or is_robot or runs):
            return 0.0, 0.0
        guess = _OF_ROBOTS * is_robot if stated is None else np.full(2, stated)
        variances = np.median([*[guess**2] * _GUESS, *runs], axis=0)
        left, up = np.sqrt(np.clip(variances, 0.0, MOST_SWAY**2)).tolist()
        return (left, up) if stated is None else (min(left, stated), stated)

    def note(self, rays: Sequence[Ray], freedom: Floats, squares: Floats, seconds: float) -> None:
        """Of runs: a ray of each, and how many residuals left and up have that sum of squares."""
        white, wanders, _ = parts_of(rays)
        counts = np.maximum(freedom, 1.0)
        scatter = squares / counts / (1 - 2 / (9 * counts)) ** 3  # so that its median is right
        variances = (scatter - _NOISY * white) / (_SHOWN * min(seconds, 2.0)) - wanders
        for row in np.flatnonzero(freedom.min(axis=1) >= 1).tolist():
            self._runs.setdefault(rays[row].camera, deque(maxlen=_KEPT)).append(variances[row])

    def forget(self, cameras: Sequence[str]) -> None:
        self._runs = {camera: own for camera, own in self._runs.items() if camera not in cameras}


def parts_of(rays: Sequence[Ray]) -> tuple[Floats, Floats, Floats]:
    """Their variances: the camera's own and its joints', the box's wander, and sway left and up."""
    rows = [(ray.own_noise, ray.size.wander if ray.size else 0, *ray.stance.sway) for ray in rays]
    own, wanders, *sways = np.reshape(rows, (-1, 4)).T ** 2
    white = np.maximum(own - wanders - np.maximum(*sways), 1e-18)
    return white[:, None], wanders[:, None], np.column_stack(sways)
