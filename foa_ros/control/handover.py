"""What a change of cameras costs, and which changes would only be undone again."""

from dataclasses import dataclass

import numpy as np

from foa_ros.control.heads.turning import Turning
from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.names import places_of
from foa_ros.model.objectives import ERROR, Objective
from foa_ros.model.result import CAMERAS_TAKEN, UNTRACKED, Result
from foa_ros.model.scene import Cameras, Scene
from foa_ros.model.sight import Sight
from foa_ros.tracking import Motion

_WORTH_OF_A_SECOND = 0.5  # blind, in units of a usual target's measure
_HANDOVER_SECONDS = 0.3  # what even a head that looks the right way is charged for taking over
_SPARE = 0.15  # share of its price that a turn costs while nobody waits for it
_LOSS_SECONDS, _MISS_SECONDS = 10.0, 40.0  # a target that is missed only grows more uncertain
_LOOKS_AHEAD = ((0.2, 1.0), (0.6, 0.75), (1.0, 0.5))  # the sooner a loss, the surer it is
_FIRST_PROBATION, _LONGEST_PROBATION = 2.0, 60.0


def sees(scene: Scene, points: Floats, cameras: Cameras | None = None) -> Bools:
    """Which cameras would see targets at these points; by default, of the scene's."""
    moved = Scene(cameras or scene.cameras, points, walls=scene.walls, obstacles=scene.obstacles)
    return Sight(moved).sees(np.arange(len(points))[:, None], np.arange(len(moved.cameras)))


def desertion_seconds(scene: Scene, previous: Result, engaged: Ints) -> Floats:
    """A camera that is all that a target without a pair has, is charged for taking another.

    It follows that target, or is the only one that sees it. `engaged` is as for `blind_seconds`.
    """
    ids, reasons = scene.targets.ids, previous.reasons
    is_only = np.zeros((len(ids), len(scene.cameras)), dtype=bool)
    if rows := [row for row, name in enumerate(ids) if name in reasons]:
        is_only[rows] = engaged == np.array(rows)[:, None]
    if rows := [row for row in rows if reasons[ids[row]] != CAMERAS_TAKEN]:
        seen = sees(scene, scene.target_points[rows])
        is_only[rows] = seen & (is_only[rows] | (seen.sum(axis=1, keepdims=True) == 1))
    return np.asarray(_LOSS_SECONDS * (is_only.any(axis=0) & ~is_only))


def blind_seconds(
    scene: Scene,
    turning: Turning,
    motion: Motion,
    owners: Ints,
    engaged: Ints,
    zooming: Floats | float,
) -> tuple[Floats, Bools]:
    """For each target and camera, and whether that camera is about to lose that target.

    `owners` is the row of each camera's target, or -1. `engaged` is the same, with the cameras that
    stay on a target until their successor arrives. A lens needs the seconds of `zooming`, while its
    head turns. It looks ahead by the time of a half turn.
    """
    ahead = float(np.clip(np.median(turning.seconds_to_pan(np.pi)) + 0.3, 1.0, 6.0))
    later, rows = motion.positions + motion.velocities * ahead, np.arange(len(scene.targets))
    blind, will_lose = turning.forecast(motion.positions, later, ahead)
    blind, losses = np.maximum(blind, zooming), will_lose.astype(float)
    if len(moving := np.flatnonzero(motion.velocities.any(axis=1))):
        for share, loss in _LOOKS_AHEAD:
            points = motion.positions[moving] + motion.velocities[moving] * (share * ahead)
            losses[moving] = np.maximum(losses[moving], loss * ~sees(scene, points))
    will_lose = losses > 0
    is_own = engaged == rows[:, None]
    is_covered = (is_own & (blind == 0) & ~will_lose).sum(axis=1, keepdims=True) >= 2
    # While two others hold the target, a spare camera turns to it at no loss.
    is_free = is_covered & (is_own | (engaged == UNTRACKED))
    seconds = (blind + _HANDOVER_SECONDS * (owners != rows[:, None])) * np.where(
        is_free, _SPARE, 1.0
    )
    seconds += _MISS_SECONDS * turning.chances_to_miss(motion.positions, motion.errors)
    return seconds + losses * (_LOSS_SECONDS + turning.seconds_to_pan(2 * np.pi)), will_lose


def price_of_a_second(scene: Scene, objective: Objective, previous: Result | None) -> float:
    """In the objective's unit. All measures but the error are of the order of 1."""
    if objective.measure is not ERROR:
        return _WORTH_OF_A_SECOND / 4
    if previous is not None and np.isfinite(previous.errors).any():
        usual = np.median(previous.errors[np.isfinite(previous.errors)])
    else:
        distances = np.linalg.norm(scene.camera_points - scene.target_points[0], axis=1)
        usual = 2 * np.median(distances * scene.cameras.bearing_noise)
    return _WORTH_OF_A_SECOND * float(usual)


@dataclass
class _Term:
    troubled: float  # when the sight line was last in doubt
    length: float


class Probation:
    """A camera that lost its target at a boundary gets it back only after a spell of clear sight.

    The spell doubles with each relapse, so noise at the boundary causes no string of handovers.
    """

    def __init__(self) -> None:
        self._terms: dict[tuple[str, str], _Term] = {}

    def barred(self, now: float) -> list[tuple[str, str]]:
        return [pair for pair, term in self._terms.items() if now - term.troubled < term.length]

    def note(
        self, scene: Scene, before: Result, after: Result, will_lose: Bools | None, now: float
    ) -> bool:
        """After each decision. Whether a bar has left a target untracked, and was lifted."""
        rows = places_of(after.target_ids)
        columns = places_of(after.camera_ids)
        barred, pairs = self.barred(now), after.assignments
        self._terms = {
            (target, camera): term
            for (target, camera), term in self._terms.items()
            if target in pairs
            and camera in columns
            and now - term.troubled < 2 * _LONGEST_PROBATION
        }
        released = [
            (target, camera)
            for target, cameras in before.assignments.items()
            for camera in cameras
            if target in pairs and camera in columns and camera not in pairs[target]
        ]
        if watched := released + [pair for pair in barred if pair in self._terms]:
            places = np.array([(rows[target], columns[camera]) for target, camera in watched]).T
            involved, row = np.unique(places[0], return_inverse=True)
            troubled = ~sees(scene, scene.target_points[involved])[row, places[1]]
            if will_lose is not None:
                troubled |= will_lose[places[0], places[1]]
            for turn in np.flatnonzero(troubled).tolist():
                term = self._terms.setdefault(watched[turn], _Term(now, _FIRST_PROBATION / 2))
                term.troubled = now
                if turn < len(released):
                    term.length = min(2 * term.length, _LONGEST_PROBATION)
        return any(target in after.reasons for target, _ in barred)
