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
    """An assignment, and how far from the best it can be.

    Attributes:
        pairs: (n, 2) camera indices, in the targets' order; -1 where untracked.
        angles: (n,) tracking angles in [0, π]; NaN where untracked.
        errors: (n,) predicted RMS position errors in metres; NaN where untracked.
        objective: A key of `OBJECTIVES`.
        value: The objective over the tracked targets, in its own unit, with the penalties.
        bound: Proven: no assignment that tracks as much priority does better.
        optimal: Proven: none tracks more priority, and `value` meets `bound`.
        algorithm: What really ran; stages are joined by '+'.
        seconds: How long the solve took.
        reasons: Why each untracked target is untracked, by its id.
        camera_ids: The scene's camera ids, which `pairs` indexes.
        target_ids: The scene's target ids.
        groups: The k that `ptas` used; None for other algorithms.
        warm_start: What the next solve builds on, when this result is its `previous`.
    """

    pairs: Ints
    angles: Floats
    errors: Floats
    objective: str
    value: float
    bound: float
    optimal: bool
    algorithm: str
    seconds: float
    reasons: Mapping[str, str]
    camera_ids: tuple[str, ...] = field(repr=False)
    target_ids: tuple[str, ...] = field(repr=False)
    groups: int | None = None
    warm_start: WarmStart | None = field(default=None, repr=False)

    @property
    def gap(self) -> float:
        """|value - bound| / max(|value|, |bound|); 1 while the bound is infinite."""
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
