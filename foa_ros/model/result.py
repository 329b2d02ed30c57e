"""What `solve` returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from foa_ros.model.arrays import Floats, Ints

UNTRACKED = -1

OUT_OF_RANGE = 'out of range'
OUT_OF_TURN = 'out of pan or tilt range'
HIDDEN = 'hidden'
NO_ALLOWED_PAIR = 'no allowed pair'
CAMERAS_TAKEN = 'cameras taken'
OUT_OF_TIME = 'no allowed pair found in time'


@dataclass(frozen=True)
class WarmStart:
    """What the next solve can build on. It changes the effort, never what is allowed or proven."""

    best_pairs: Ints  # the best found, before stickiness gave some of it up
    camera_prices: Floats | None = None


@dataclass(frozen=True, eq=False)
class Result:
    """An assignment, and how far from the best it can be."""

    pairs: Ints  # (n, 2) camera indices, in the targets' order; -1 where untracked
    angles: Floats  # (n,) tracking angles in [0, π]; NaN where untracked
    errors: Floats  # (n,) predicted RMS position errors in metres; NaN where untracked
    objective: str
    value: float
    bound: float  # proven: no assignment that tracks as much priority does better
    optimal: bool  # proven: none tracks more priority, and `value` meets `bound`
    algorithm: str  # what really ran; stages are joined by '+'
    seconds: float
    reasons: Mapping[str, str]  # target id -> why it is untracked
    camera_ids: tuple[str, ...] = field(repr=False)
    target_ids: tuple[str, ...] = field(repr=False)
    groups: int | None = None  # the k that `ptas` used
    warm_start: WarmStart | None = field(default=None, repr=False)

    @property
    def gap(self) -> float:
        scale = max(abs(self.value), abs(self.bound))
        if math.isinf(scale):
            return 1.0
        return abs(self.value - self.bound) / scale if scale else 0.0

    @property
    def assignments(self) -> dict[str, tuple[str, str]]:
        """The ids of each tracked target's two cameras, by target id."""
        return {
            target: (self.camera_ids[first], self.camera_ids[second])
            for target, (first, second) in zip(self.target_ids, self.pairs.tolist(), strict=True)
            if first != UNTRACKED
        }

    def switches_since(self, earlier: 'Result') -> int:
        """How many cameras were taken off a target that is still in the scene."""
        now, present = self.assignments, set(self.target_ids)
        return sum(
            camera not in now.get(target, ())
            for target, cameras in earlier.assignments.items()
            if target in present
            for camera in cameras
        )
