"""Cameras that have been oriented against each other."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.transform import Rotation

from foa_ros.calibration.start.consensus import Support, located
from foa_ros.calibration.start.guessing import SPIN_STEP
from foa_ros.calibration.start.views import Basis, Eye, View
from foa_ros.model.arrays import Floats

_FINEST_SPIN = math.radians(0.5)  # by which levelling may spoil a fit


@dataclass
class Group:
    has_cue: bool = False
    views: dict[Eye, View] = field(default_factory=dict)
    finds: dict[Eye, Support] = field(default_factory=dict)  # by which each has joined
    reach: float = 1.0  # the usual range of their targets

    @property
    def may_spin(self) -> bool:
        """All may still turn about the line on which they stand."""
        return not self.has_cue and self._line()[1] < SPIN_STEP

    def add(self, found: Support) -> None:
        views = [*found.basis.views, found.view]
        if self.views and self.may_spin:
            way, was = self._line()[0], self.views[views[0].eye]
            self._spin(way * (Rotation.from_matrix(views[0].turn @ was.turn.T).as_rotvec() @ way))
        elif self.views:
            views = [found.view]
        if len(found.basis.views) == 1:
            found = replace(found, basis=located(views[0], views[1], found.width))
        for view in views:
            self.views[view.eye], self.finds[view.eye] = view, found
        self.reach = found.basis.range_from(found.view.eye)

    def current(self, basis: Basis) -> Basis:
        return basis.under([self.views[view.eye] for view in basis.views])

    def level(self) -> None:
        """Turn them about their line, while they fit alike, until they are as upright as stated."""
        if not self.may_spin:
            return
        (way, spread), angles = self._line(), np.radians(np.arange(-180, 180, 0.1))
        ups = np.array([view.turn[:, 2] for view in self.views.values()])
        heights = Rotation.from_rotvec(np.outer(angles, way)).as_matrix()[:, 2] @ ups.T
        tilts = np.arccos(np.clip(heights, -1, 1)) / [eye.firmness for eye in self.views]
        costs = 3 * np.log1p(tilts**2).sum(axis=1) + (angles * spread / _FINEST_SPIN) ** 2
        self._spin(way * angles[costs.argmin()])

    def right_lag(self, near: float) -> float:
        """The cue's clock is right; else the one that most cameras share, or the middle one."""
        lags = np.array([view.lag for view in self.views.values()])
        apart = np.abs(lags[:, None] - lags)
        best = np.lexsort([apart.sum(axis=1), -(apart < near).sum(axis=1)])[0]
        return 0.0 if self.has_cue else float(np.median(lags[apart[best] < near]))

    def _spin(self, rotation_vector: Floats) -> None:
        turn = Rotation.from_rotvec(rotation_vector).as_matrix()
        self.views = {eye: view.turned(turn) for eye, view in self.views.items()}

    def _line(self) -> tuple[Floats, float]:
        """Its direction, and how far the cameras spread from it, over the range."""
        points = np.array([eye.position for eye in self.views])
        points = points - points.mean(axis=0)
        way = np.linalg.svd(points, full_matrices=False)[2][0]
        return way, float(np.linalg.norm(np.cross(points, way), axis=1).max() / self.reach)
