"""Measure a camera's head and lens by moving them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from foa_ros.drivers.onvif.axes import Axes, clipped
from foa_ros.drivers.onvif.errors import CameraError
from foa_ros.drivers.onvif.probe_bench import NEAR, Bench, Trace, apart
from foa_ros.drivers.onvif.probe_fit import Motion, fitted
from foa_ros.drivers.onvif.ptz import Range
from foa_ros.model.arrays import Floats

_SWINGS = np.radians([10, 30, 90]).tolist()
_LONG_ENOUGH = 3.0  # seconds of a swing, after which no longer one is needed
_MARGIN = math.radians(3)  # from the ends, and from straight down, where a dome may flip
_CREEP = np.radians(0.005 * 1.6 ** np.arange(15))  # up to 3.6°
_FINEST_STEP = math.radians(0.008)
_SEAM = math.radians(10)  # to either side of where the pan's numbers start anew
_WAYS = ('to the right', 'up')


@dataclass(frozen=True)
class Measured:
    """Each pair is of pan and tilt."""

    wide: list[Motion]
    zoomed: list[Motion]  # empty without a zoom that can be used
    step: list[float]  # 0 if it is too fine to matter
    pan_limits: Range | None  # None for an endless head
    tilt_limits: Range
    zoom_seconds: float | None  # None without a zoom that can be used


class Probe:
    """`zooms` is the part of the generic zoom to be used. `tell` takes what it does next."""

    def __init__(self, bench: Bench, axes: Axes, zooms: Range, tell: Callable[[str], None]) -> None:
        self._bench, self._tell = bench, tell
        pans, tilts = axes.reach
        if pans[1] - pans[0] > 2 * math.tau:  # over two laps count as unlimited
            pans = -math.inf, math.inf
        self._limits = pans, (max(tilts[0], -math.pi / 2), min(tilts[1], math.pi / 2))
        self._room = [(low + _MARGIN, high - _MARGIN) for low, high in self._limits]
        for name, (low, high) in zip(('pan', 'tilt'), self._room, strict=True):
            if high - low < _SWINGS[0]:
                least = math.degrees(_SWINGS[0] + 2 * _MARGIN)
                raise CameraError(f'its {name} spans under {least:.0f}°, too little to measure')
        wide, tele = (clipped(zoom, bench.zooms) for zoom in zooms) if bench.zooms else (0, 0)
        self._zooms = (wide, tele) if tele - wide > 2 * NEAR[2] else None
        pan, tilt, zoom = bench.poses[0]
        self._base = np.array([*axes.reachable(pan, tilt), wide if self._zooms else zoom])
        self._base[:2] = list(map(clipped, self._base[:2], self._room))

    def measure(self) -> Measured:
        """It leaves the head anywhere."""
        wide = [self._motion(joint, self._base) for joint in (0, 1)]
        latency = max(motion.latency for motion in wide)
        step, zoom_seconds, zoomed = self._step(wide), self._zoom_seconds(latency), []
        if self._zooms and zoom_seconds is not None:
            self._tell('the same swings, zoomed in')
            base = np.array([*self._base[:2], self._zooms[1]])
            zoomed = [self._motion(joint, base) for joint in (0, 1)]
        pans, tilts = self._limits
        return Measured(
            wide, zoomed, step, None if self._is_endless() else pans, tilts, zoom_seconds
        )

    def _motion(self, joint: int, base: Floats) -> Motion:
        (low, high), traces, way = self._room[joint], list[Trace](), (-1, 1)[joint]
        for size in sorted({min(size, high - low) for size in _SWINGS}):
            near, far = base.copy(), base.copy()
            far[joint] = clipped(base[joint] + way * size, (low, high))
            near[joint] = far[joint] - way * size
            self._bench.go(near)
            self._tell(f'turning {math.degrees(size):.0f}° {_WAYS[joint]}, and back')
            traces += [self._bench.go(far), self._bench.go(near)]
            if traces[-1].times[-1] > _LONG_ENOUGH:
                break
        return fitted(traces, joint)

    def _step(self, motions: list[Motion]) -> list[float]:
        """The least difference between two positions. Growing small moves bring it out."""
        self._tell('creeping, to find the step of its position')
        self._bench.go(self._base)
        wait = max(m.latency + _CREEP[-1] / 2 / m.speed for m in motions) + 0.3
        inwards = [
            1 if at + _CREEP[-1] < r[1] else -1
            for at, r in zip(self._base, self._room, strict=False)
        ]
        for offset in _CREEP:
            goal = self._base + offset * np.array([*inwards, 0.0])
            self._bench.watch(goal, lambda seconds, _: seconds > wait)
        gaps = np.diff(np.sort(np.array(self._bench.poses)[:, :2], axis=0), axis=0)
        steps = np.where(gaps > 1e-7, gaps, np.inf).min(axis=0)
        return [step if step >= _FINEST_STEP else 0.0 for step in steps.tolist()]

    def _zoom_seconds(self, latency: float) -> float | None:
        """Of the slower way. None if the zoom does not arrive, or jumps there."""
        if not self._zooms:
            return None
        self._tell('zooming in, and out')
        self._bench.go(self._base)
        seconds = []
        for zoom in self._zooms[::-1]:
            trace = self._bench.go(np.array([*self._base[:2], zoom]))
            if abs(self._bench.poses[-1][2] - zoom) > NEAR[2] or not trace.moved[-1, 2]:
                return None
            left = np.abs(1 - trace.moved[:, 2] / trace.moved[-1, 2])
            if not (np.abs(left - 0.5) < 0.45).any():
                return None
            last = np.flatnonzero(left > 1e-3)[-1]
            seconds.append(float(trace.times[last : last + 2].mean()) - latency)
        return max(*seconds, 0.0)

    def _is_endless(self) -> bool:
        """ONVIF does not say. A head with a stop sets out the long way round."""
        low, high = self._limits[0]
        if not math.isclose(high - low, math.tau, abs_tol=math.radians(1.5)):
            return math.isinf(high - low)
        self._tell('turning to the end of its pan, to see whether it goes on')
        bench, rest = self._bench, self._base[1:]
        bench.go(start := np.array([high - _SEAM, *rest]))
        trace = bench.watch(
            np.array([low + _SEAM, *rest]),
            lambda seconds, pose: abs(apart(pose, start)[0]) > _SEAM / 2 or seconds > 10,
        )
        return bool(trace.moved[-1, 0] > _SEAM / 4)
