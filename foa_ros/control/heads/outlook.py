"""What the heads' tasks are chosen from, at one moment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from scipy.spatial.distance import cdist

from foa_ros.control import handover
from foa_ros.control.corrected import altered
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.geometry import in_3d
from foa_ros.model.names import places_of
from foa_ros.model.scene import Cameras, Scene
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

    @cached_property
    def rows(self) -> dict[str, int]:
        return places_of(self.targets.ids)

    @cached_property
    def columns(self) -> dict[str, int]:
        return places_of(self.cameras.ids)

    def some(self, cameras: Sequence[str]) -> Cameras:
        return altered(self.cameras, [self.columns[camera] for camera in cameras])

    def sight(self, cameras: Cameras, points: Floats) -> tuple[Bools, Floats]:
        """By point and camera: whether it is seen, and from how far."""
        distances = cdist(in_3d(points), in_3d(cameras.positions))
        return handover.sees(self.scene, points, cameras), distances + 1e-9
