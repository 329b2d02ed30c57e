"""What the assigner has decided, and what stands when a solve fails."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from foa_ros.control.attention import Roster
from foa_ros.control.heads.head import Command
from foa_ros.control.heads.steering import HeadState
from foa_ros.model.arrays import Floats
from foa_ros.model.camera_states import Health
from foa_ros.model.events import Event
from foa_ros.model.names import places_of
from foa_ros.model.objectives import OBJECTIVES
from foa_ros.model.observations import (
    Waiting,
    Watching,
)
from foa_ros.model.result import UNTRACKED, Result
from foa_ros.model.scene import Scene
from foa_ros.tracking import Motion

SOLVE_FAILED = 'the solve failed'


@dataclass(frozen=True)
class Decision:
    """One solve of the assigner.

    Attributes:
        scene: What was solved.
        result: The pairs, their predicted errors, and why any target is untracked.
        switches: How many cameras were taken off a target that is still there.
        stamp: That of the newest detections or tracks, in nanoseconds.
    """

    scene: Scene
    result: Result
    switches: int
    stamp: int


@dataclass(frozen=True)
class Plan:
    """All that one step of the assigner has to tell."""

    time: float  # on the fleet's timeline
    decision: Decision | None  # the latest
    has_solved: bool  # or tried to, in this step
    failure: Exception | None  # of the latest solve
    assignments: dict[str, tuple[str, ...]]  # each target's pair, and then those that join it
    commands: dict[str, Command]  # the new ones
    heads: Mapping[str, HeadState]
    has_tracker: bool
    roster: Roster
    motion: Motion  # of the roster's targets
    look: Floats | None  # the point at which idle heads are to look
    events: list[Event]
    waiting: Waiting
    watching: Watching
    singles: Mapping[str, str]  # the target of each head that has one, and no partner
    joined: Mapping[str, str]  # that of each head beside a pair
    health: Health
    figures: dict[str, object]
    warnings: list[str]

    @property
    def error(self) -> str:
        return '' if self.failure is None else told_of(self.failure)


def told_of(failure: Exception) -> str:
    return f'{SOLVE_FAILED}, and what remains of the last pairs stands: {failure}'


def what_remains(earlier: Result, scene: Scene) -> Result:
    """The earlier pairs whose target and cameras are still in the scene, with nothing proven."""
    places = places_of(scene.cameras.ids)
    rows = places_of(earlier.target_ids)
    kept = {t: pair for t, pair in earlier.assignments.items() if places.keys() >= set(pair)}
    ids = scene.targets.ids
    pairs = [[places[c] for c in kept[t]] if t in kept else [UNTRACKED] * 2 for t in ids]
    angles, errors = (
        np.array([values[rows[t]] if t in kept else np.nan for t in ids])
        for values in (earlier.angles, earlier.errors)
    )
    return replace(
        earlier,
        pairs=np.array(pairs, dtype=int).reshape(-1, 2),
        angles=angles,
        errors=errors,
        bound=-OBJECTIVES[earlier.objective].sign * np.inf,
        optimal=False,
        reasons={name: SOLVE_FAILED for name in ids if name not in kept},
        camera_ids=scene.cameras.ids,
        target_ids=ids,
        warm_start=None,
    )
