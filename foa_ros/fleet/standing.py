"""How a camera stood at one moment: its pose, with what is known of its errors."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.placement import NOMINAL_RANGE
from foa_ros.fleet.rays import NOTHING, Stance, Vector, product, turned

_STEP = 0.02  # seconds to either side of a stamp, over which a camera's motion is measured


class Correction(NamedTuple):
    """A camera's `errors` and their doubt, in plain numbers. The default only measures motion."""

    turn: Vector = (0.0, 0.0, 0.0, 1.0)  # a quaternion
    shift: Vector = NOTHING
    lag: float = 0.0
    drift: float = 0.0
    since: float = 0.0  # the time of that lag
    scale: float = 1.0
    turn_doubts: Vector = (0.0,) * 6  # covariances xx, yy, zz, xy, xz and yz
    scale_doubt: float = 0.0
    blur: float = 0.0  # metres, from its position and its clock
    range: float = NOMINAL_RANGE  # at which it has seen targets lately
    sway: Vector = (0.0, 0.0)


class Standing(NamedTuple):
    pose: Vector  # corrected
    noise: float  # with its sway, and the doubts of interpolation and of the joints
    own_noise: float
    stance: Stance
    correction: Correction | None

    def doubt(self, direction: Vector, stretch: Vector = NOTHING, distance: float = 0.0) -> float:
        """Radians on each axis by which the camera's errors may turn that ray."""
        if (own := self.correction) is None:
            return 0.0
        (i, j, k, w), (xx, yy, zz, xy, xz, yz) = self.stance.base, own.turn_doubts
        x, y, z = turned((i, j, k, -w), *direction)
        along = xx * x * x + yy * y * y + zz * z * z + 2 * (xy * x * y + xz * x * z + yz * y * z)
        across = math.sqrt(max(xx + yy + zz - along, 0.0) / 2)
        blur = own.blur / (distance or own.range)
        return math.hypot(across, blur, own.scale_doubt * math.hypot(*stretch))


class Standings:
    """A camera that stands still is worked out once for each correction."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[object, Standing]] = {}

    def of(
        self,
        fleet: Fleet,
        camera: str,
        time: float,
        correction: Correction | None,
        joint_doubt: float = 0.0,
        has_head: bool = False,
    ) -> Standing:
        pose, doubts = fleet.table.pose_at(camera, time)
        may_turn = has_head and correction and fleet.joint_path(camera)
        basis = (
            None
            if doubts or may_turn
            else (pose, correction, joint_doubt, fleet.settings, fleet.table)
        )
        if basis and (last := self._last.get(camera)) and last[0] == basis:
            return last[1]
        own, stance = fleet.noise_of(camera), Stance(pose[3:], fleet.table.mount(camera).min_range)
        if doubts:
            shift, turn = math.hypot(*doubts[:3]), math.hypot(*doubts[3:])
            joint_doubt = math.hypot(joint_doubt, shift / NOMINAL_RANGE, 2 * turn)
        if correction:
            place = (a + b for a, b in zip(pose[:3], correction.shift, strict=True))
            pose = *place, *product(pose[3:], correction.turn)
            spin, velocity = _of_base(fleet, camera, time) if doubts else (NOTHING, NOTHING)
            if may_turn:
                head = turned(pose[3:], *_of_head(fleet, camera, time))
                spin = [a + b for a, b in zip(spin, head, strict=True)]
            stance = Stance(*stance[:2], spin, velocity, NOTHING, correction.sway, correction.turn)
            joint_doubt = math.hypot(joint_doubt, max(correction.sway))
        found = Standing(pose, min(math.hypot(own, joint_doubt), math.pi), own, stance, correction)
        self._last[camera] = basis, found
        return found


def _of_base(fleet: Fleet, camera: str, time: float) -> tuple[Vector, Vector]:
    """Its spin and its velocity."""
    before, after = (fleet.table.pose_at(camera, time + step)[0] for step in (-_STEP, _STEP))
    *axis, w = product(after[3:], (*before[3:6], -before[6]))
    spin = [math.copysign(1, w) * part / _STEP for part in axis]
    return spin, [(b - a) / (2 * _STEP) for a, b in zip(before[:3], after[:3], strict=True)]


def _of_head(fleet: Fleet, camera: str, time: float) -> Sequence[float]:
    """Its spin, in the frame of its base."""
    before, after = (fleet.angles_at(camera, time + step)[0] for step in (-_STEP, _STEP))
    pan, lift = (before[0] + after[0]) / 2, (after[1] - before[1]) / (2 * _STEP)
    return lift * math.sin(pan), -lift * math.cos(pan), (after[0] - before[0]) / (2 * _STEP)
