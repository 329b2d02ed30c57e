"""What each lens can make of each target: how many pixels, how much noise, and how soon."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from foa_ros.control.heads.head import Head
from foa_ros.fleet.fleet import Fleet
from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import in_3d
from foa_ros.model.scene import Cameras

AMPLE = math.log(4.0)  # levels past the least that serves; nearer, a box wanders more than it gains
_USUAL_IMAGE = 1280.0, 720.0  # until a camera has told its own
_USUAL_ROOM = 2.0  # metres above and below a target that is being held
_TOO_SMALL = 0.5  # share of `target_pixels` under which nothing is found


class Image(NamedTuple):
    """Each may be an array of cameras."""

    width: Any
    height: Any

    @classmethod
    def of(cls, fleet: Fleet, camera: str) -> 'Image':
        lens = fleet.lens_of(camera)
        return cls(*(lens.size if lens and all(lens.size) else _USUAL_IMAGE))

    def level_to_serve(self, size: Any, distance: Any, pixels: float) -> Any:
        """At which a target of that size spans so many pixels."""
        return np.log(2 * pixels * distance / (size * self.width))

    def level_to_hold(self, aside: Any, above: Any) -> Any:
        """At which it reaches so many radians from its centre."""
        return -np.log(np.maximum(aside, above * self.width / self.height))


class _Lens(NamedTuple):
    """Each may be an array of cameras. The first three are in pixels."""

    width: Any
    height: Any
    noise: Any
    level: Any
    widest: Any
    narrowest: Any
    rate: Any
    latency: Any


class Optics:
    """Results have a row for each target and a column for each camera. A size of 0 is unknown."""

    def __init__(
        self,
        fleet: Fleet,
        heads: Mapping[str, Head],
        cameras: Cameras,
        points: Floats,
        sizes: Floats,
        pixels: float,
    ) -> None:
        rows = [_lens(fleet, heads, camera) for camera in cameras.ids]
        self._lenses = own = _Lens(*np.reshape(rows, (-1, len(_Lens._fields))).T)
        image = Image(own.width, own.height)
        distances = cdist(in_3d(points), in_3d(cameras.positions)) + 1e-9
        sizes = np.where(sizes > 0, sizes, np.nan)[:, None]
        self._least = image.level_to_serve(sizes, distances, pixels)
        room = image.level_to_hold(0.0, (_USUAL_ROOM + np.nan_to_num(sizes)) / distances)
        self._settled = np.clip(np.fmin(self._least + AMPLE, room), own.widest, own.narrowest)
        self.noise = np.nan_to_num(own.noise * 2 / image.width * np.exp(-self._settled))  # radians
        self.distances = distances

    @classmethod
    def matter(cls, fleet: Fleet, target_size: float) -> bool:
        mounts = fleet.site.mounts
        return bool(target_size) or any(mount.zoom or mount.pixel_noise for mount in mounts)

    @property
    def misses(self) -> Floats:
        """The chance that a target is too small to be found, even at the narrowest view."""
        shares = np.exp(np.minimum(np.nan_to_num(self._lenses.narrowest - self._least), 0.0))
        return np.asarray(np.minimum((1 - shares) / (1 - _TOO_SMALL), 1.0))

    @property
    def seconds(self) -> Floats:
        """Until a lens is narrow enough to find a target."""
        wanted = np.where(np.isnan(self._least), self._settled - AMPLE, self._least)
        way = np.nan_to_num(np.minimum(wanted, self._settled) - self._lenses.level)
        return np.asarray((way > 0.25) * (self._lenses.latency + way / self._lenses.rate))


def _lens(fleet: Fleet, heads: Mapping[str, Head], camera: str) -> _Lens:
    """A fixed one that has not told its focal length has no level, and so no cost."""
    mount, head, image = fleet.table.mount(camera), heads.get(camera), Image.of(fleet, camera)
    if head and (zoom := head.zoom):
        ends = (zoom.level,) * 2 if zoom.is_stuck else (zoom.widest, zoom.narrowest)
        return _Lens(*image, mount.noisy_pixels, zoom.level, *ends, zoom.rate, zoom.latency)
    lens = fleet.lens_of(camera)
    level = math.log(2 / (lens.pixel * image.width)) if lens else math.nan
    return _Lens(*image, mount.noisy_pixels, level, level, level, rate=1.0, latency=0.0)
