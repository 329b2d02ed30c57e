"""Where each camera should look, in its own frame, and the pan and tilt that get it there."""

import math
from dataclasses import dataclass

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import into_frames, rotation_matrices
from foa_ros.model.result import UNTRACKED, Result
from foa_ros.model.scene import Scene
from foa_ros.model.site import Mount, Span

_SINGULAR = 0.01  # radians from straight up or down within which any pan will do
_TOUCHING = 1e-6  # metres within which a target has no direction


@dataclass(frozen=True)
class Aims:
    """One entry for each camera of a scene."""

    targets: list[str]  # empty for an idle camera
    offsets: Floats  # the target in the camera's frame; zero for an idle camera


def aims_of(scene: Scene, result: Result) -> Aims:
    watched = np.full(len(scene.cameras) + 1, UNTRACKED)
    watched[result.pairs] = np.arange(len(result.pairs))[:, None]
    watched, offsets = watched[:-1], np.zeros((len(scene.cameras), 3))
    busy = watched != UNTRACKED
    offsets[busy] = scene.target_points[watched[busy]] - scene.camera_points[busy]
    names = (*scene.targets.ids, '')
    local = into_frames(rotation_matrices(scene.cameras.orientations), offsets)
    return Aims([names[target] for target in watched.tolist()], local)


def angles_of(offset: list[float], earlier: Span) -> Span:
    x, y, z = offset
    level = math.hypot(x, y)
    if math.hypot(level, z) < _TOUCHING:
        return earlier
    return earlier[0] if level < _SINGULAR * abs(z) else math.atan2(y, x), math.atan2(z, level)


def angle_between(first: Span, second: Span) -> float:
    """Between the directions in which two pairs of pan and tilt look."""
    level = math.cos(first[1]) * math.cos(second[1]) * math.sin((first[0] - second[0]) / 2) ** 2
    return 2 * math.asin(math.sqrt(min(abs(math.sin((first[1] - second[1]) / 2) ** 2 + level), 1)))


def swing(first: Span, second: Span) -> float:
    """How far the busier joint must move."""
    return max(abs(first[0] - second[0]), abs(first[1] - second[1]))


def pan_range(mount: Mount) -> Span:
    """From low to high, also where the limits run across ±π."""
    low, high = mount.pan_limits or (-math.inf, math.inf)
    return low, high if low <= high else low + (high - low) % math.tau


def can_flip(mount: Mount) -> bool:
    return mount.tilt_limits is not None and max(map(abs, mount.tilt_limits)) > math.pi / 2


def within_limits(mount: Mount, pan: float, tilt: float) -> Span:
    (low, high), (down, up) = pan_range(mount), mount.tilt_limits or (-math.inf, math.inf)
    return min(max(pan, low), high), min(max(tilt, down), up)


def _ways(mount: Mount, wanted: Span, earlier: Span) -> list[Span]:
    """Upright and perhaps flipped over, each with the pan nearest to the earlier one."""
    pan, tilt = wanted
    ways = [(pan, tilt)]
    if can_flip(mount):
        ways += [(pan + math.pi, end - tilt) for end in (math.pi, -math.pi)]
    return [(earlier[0] + math.remainder(pan - earlier[0], math.tau), tilt) for pan, tilt in ways]


def best_reach(mount: Mount, wanted: Span, earlier: Span, leeway: float = 0.0) -> Span:
    """The quickest way to look within `leeway` of there; else as near as the limits allow."""
    (low, high), options = pan_range(mount), []
    for pan, tilt in _ways(mount, wanted, earlier):
        if not low <= pan <= high:
            options.append(within_limits(mount, pan, tilt))  # waiting at the stop
            fewest, most = math.ceil((low - pan) / math.tau), math.floor((high - pan) / math.tau)
            if fewest <= most:
                pan += math.tau * min(max(0, fewest), most)
            else:
                _, pan = min((abs(math.remainder(pan - end, math.tau)), end) for end in (low, high))
        options.append(within_limits(mount, pan, tilt))
    if len(options) == 1:
        return options[0]
    speeds = mount.max_speed or (1.0, 1.0)

    def miss_and_time(way: Span) -> Span:
        times = (
            abs(to - start) / speed for to, start, speed in zip(way, earlier, speeds, strict=True)
        )
        return max(round(angle_between(way, wanted), 6), leeway), max(times)

    return min(options, key=miss_and_time)


def nearest_reach(mount: Mount, wanted: Span, earlier: Span, most: float) -> Span:
    """As near to `wanted` as a head gets by a swing of `most`: at a stop, or keeping its pan."""
    ahead = math.cos(wanted[1]) * math.cos(wanted[0] - earlier[0])
    tilt = math.atan2(math.sin(wanted[1]), ahead)
    by_tilt_alone = earlier[0], earlier[1] + math.remainder(tilt - earlier[1], math.tau)
    options = [within_limits(mount, *way) for way in _ways(mount, wanted, earlier)]
    if not can_flip(mount):
        by_tilt_alone = earlier[0], min(max(by_tilt_alone[1], -math.pi / 2), math.pi / 2)
    options += [within_limits(mount, *by_tilt_alone), earlier]
    near = (way for way in options if swing(way, earlier) <= most)
    return min(near, key=lambda way: angle_between(way, wanted))
