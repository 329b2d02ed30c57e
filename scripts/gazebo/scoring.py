"""The figures of a run, from Gazebo's own truth and boxes. Times are simulated seconds."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.sim.gazebo.settings import FRAME_RATE
from foa_ros.sim.scorecard import FRESH, NEAR

MIN_HELD, MIN_LOCATED, MAX_MEDIAN_ERROR = 0.95, 0.9, 0.05  # of a run that passes


@dataclass(frozen=True)
class Fix:
    """One entry of `located_targets`."""

    heard: float
    stamp: float
    target: int
    position: tuple[float, ...]


@dataclass(frozen=True)
class Box:
    stamp: float
    camera: int
    target: int
    off_axis: float  # from the middle of the image; 1 is the rim of the camera's cone


@dataclass
class Record:
    truth: dict[int, list[tuple[float, ...]]] = field(default_factory=lambda: defaultdict(list))
    boxes: list[Box] = field(default_factory=list)
    fixes: list[Fix] = field(default_factory=list)

    def true_position(self, target: int, time: float) -> Floats:
        times, *axes = np.array(self.truth[target]).T
        return np.array([np.interp(time, times, axis) for axis in axes])


@dataclass(frozen=True)
class Figures:
    held: float
    located: float
    median_error: float
    high_error: float  # the 95th percentile
    strays: int  # entries under an id that the cue never gave

    def faults(self) -> list[str]:
        rules = {
            f'held is under {MIN_HELD:.0%}': self.held >= MIN_HELD,
            f'located is under {MIN_LOCATED:.0%}': self.located >= MIN_LOCATED,
            f'the median error is not under {MAX_MEDIAN_ERROR} m': (
                self.median_error < MAX_MEDIAN_ERROR
            ),
        }
        return [fault for fault, holds in rules.items() if not holds]


def score(record: Record, targets: int, start: float, end: float) -> Figures:
    """Every target counts at every frame from `start` to `end`, whether or not an image came."""
    frames = range(math.ceil(start * FRAME_RATE), math.floor(end * FRAME_RATE))
    views = {
        (round(b.stamp * FRAME_RATE), b.target, b.camera) for b in record.boxes if b.off_axis <= 1
    }
    watchers = Counter((frame, target) for frame, target, _ in views)
    errors = {
        fix: float(np.linalg.norm(fix.position - record.true_position(fix.target, fix.stamp)))
        for fix in record.fixes
        if 0 <= fix.target < targets
    }

    def is_located(target: int, time: float) -> bool:
        heard = (fix for fix in errors if fix.target == target and fix.heard <= time)
        newest = max(heard, key=lambda fix: fix.stamp, default=None)
        return newest is not None and time - newest.stamp <= FRESH and errors[newest] <= NEAR

    moments = [(frame, target) for frame in frames for target in range(targets)]
    scored = [error for fix, error in errors.items() if start <= fix.stamp <= end]
    median, high = np.percentile(scored, [50, 95]) if scored else (math.inf, math.inf)
    return Figures(
        held=float(np.mean([watchers[moment] >= 2 for moment in moments])),
        located=float(np.mean([is_located(k, frame / FRAME_RATE) for frame, k in moments])),
        median_error=float(median),
        high_error=float(high),
        strays=sum(start <= fix.stamp <= end and fix not in errors for fix in record.fixes),
    )
