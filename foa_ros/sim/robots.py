"""Robots that drive between random waypoints, and do not quite know where they are."""

import math

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import in_3d, quaternions_of, wrapped
from foa_ros.model.observations import Poses
from foa_ros.sim.layouts import Layout
from foa_ros.sim.settings import SimSettings

_TURN_RATE, _STEERING = 0.5, 1.0  # the most radians a second, and those for each radian off course
_ARRIVED = 3.0  # metres


def drifted(values: Floats, seconds: float, lasting: float, rng: np.random.Generator) -> Floats:
    """Values of σ 1, so much later. They keep their correlation for `lasting` seconds."""
    kept = math.exp(-seconds / lasting)
    return kept * values + math.sqrt(1 - kept**2) * rng.normal(size=values.shape)


class Robots:
    """`places` and `yaws` are the truth."""

    def __init__(self, layout: Layout, seed: int) -> None:
        self._layout, self.places, self.yaws = layout, layout.positions, layout.yaws
        # Streams of their own, so that their errors cannot change where they drive.
        self._routes, self._rng = (np.random.default_rng([seed, k]) for k in (5, 6))
        self._waypoints = layout.random_points(len(self.yaws), self._routes)
        self._errors = self._rng.normal(size=(len(self.yaws), 3))  # x, y and heading, in σ

    def advance(self, seconds: float, settings: SimSettings) -> None:
        ahead, rng = self._waypoints - self.places, self._rng
        off_course = wrapped(np.arctan2(ahead[:, 1], ahead[:, 0]) - self.yaws)
        rates = np.clip(_STEERING * off_course, -_TURN_RATE, _TURN_RATE)
        self.yaws = self.yaws + rates * min(seconds, 1 / _STEERING) * bool(settings.robot_speed)
        ways = np.column_stack([np.cos(self.yaws), np.sin(self.yaws)])
        self.places = self.places + settings.robot_speed * seconds * ways
        arrived = np.linalg.norm(ahead, axis=1) < _ARRIVED
        self._waypoints[arrived] = self._layout.random_points(int(arrived.sum()), self._routes)
        jumps = rng.random((len(ahead), 1)) * (settings.pose_jump or math.inf) < seconds
        errors = drifted(self._errors, seconds, settings.pose_drift, rng)
        self._errors = np.where(jumps, rng.normal(size=errors.shape), errors)

    def reported(self, stamp: int, settings: SimSettings) -> list[Poses]:
        """As a localiser in the plane has them, with zeros for the other axes' covariance."""
        sigmas = np.array([settings.pose_error, settings.pose_error, settings.heading_error])
        errors, variances = self._errors * sigmas, np.zeros(6)
        variances[[0, 1, 5]] = sigmas**2 * settings.states_covariance
        places, turns = in_3d(self.places + errors[:, :2]), quaternions_of(self.yaws + errors[:, 2])
        stated = np.diag(variances)[None]
        return [
            Poses(place[None], turn[None], settings.frame_id, stamp, covariances=stated)
            for place, turn in zip(places, turns, strict=True)
        ]
