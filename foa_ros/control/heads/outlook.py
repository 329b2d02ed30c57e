"""What the heads' tasks are chosen from, at one moment."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
from scipy.spatial.distance import cdist

from foa_ros.control import handover
from foa_ros.control.corrected import altered
from foa_ros.control.optics import Optics
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.geometry import in_3d, rotation_matrices
from foa_ros.model.names import places_of
from foa_ros.model.scene import Cameras, Scene
from foa_ros.model.zones import Zone
from foa_ros.tracking import Motion, Present


@dataclass(frozen=True)
class Outlook:
    now: float
    cameras: Cameras  # those that may be commanded
    targets: Present
    motion: Motion
    scene: Scene  # of the last solve
    pairs: Mapping[str, tuple[str, str]]
    unpaired: Sequence[str]  # the targets that it left without a pair
    has_tracker: bool
    optics_of: Callable[[Cameras, Present], Optics | None]
    zones: Sequence[Zone] = ()
    look: Floats | None = None  # the point that an operator wants to see

    @cached_property
    def optics(self) -> Optics | None:
        return self.optics_of(self.cameras, self.targets)

    @cached_property
    def covariances(self) -> Floats:
        """Of the targets' positions. One that is not stated, or not sound, is taken as round."""
        rounded = np.eye(3) * self.motion.errors[:, None, None] ** 2 / 3
        if (given := self.targets.covariances) is None:
            return np.asarray(rounded)
        return np.where((np.abs(given) < 1e24).all(axis=(1, 2), keepdims=True), given, rounded)

    @cached_property
    def rows(self) -> dict[str, int]:
        return places_of(self.targets.ids)

    @cached_property
    def columns(self) -> dict[str, int]:
        return places_of(self.cameras.ids)

    @cached_property
    def places(self) -> Floats:
        return in_3d(self.cameras.positions)

    @cached_property
    def rotations(self) -> Floats:
        return rotation_matrices(self.cameras.orientations)

    def offsets(self, camera: str, points: Floats) -> Floats:
        """Points of the site, in a camera's base frame."""
        column = self.columns[camera]
        return np.asarray((points - self.places[column]) @ self.rotations[column])

    def points(self, camera: str, offsets: Floats) -> Floats:
        column = self.columns[camera]
        return np.asarray(offsets @ self.rotations[column].T + self.places[column])

    def able_to_look(self) -> list[str]:
        """The cameras that can see `look`."""
        if self.look is None or not len(self.cameras):
            return []
        return list(compress(self.cameras.ids, self.sight(self.cameras, self.look[None])[0][0]))

    def some(self, cameras: Sequence[str]) -> Cameras:
        return altered(self.cameras, [self.columns[camera] for camera in cameras])

    def sight(self, cameras: Cameras, points: Floats) -> tuple[Bools, Floats]:
        """By point and camera: whether it is seen, and from how far."""
        distances = cdist(in_3d(points), in_3d(cameras.positions))
        return handover.sees(self.scene, points, cameras), distances + 1e-9
