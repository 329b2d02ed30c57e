"""Whether a robot knows where it is, by the doubt that it states itself."""

import math
from collections.abc import Container, Iterable, Mapping

from foa_ros.fleet.pose_doubts import PoseDoubt
from foa_ros.model.camera_states import Condition

NOMINAL_RANGE = 20.0  # metres at which the doubt of a position counts as an angle
# The lower one is above a plain GNSS fix of 3 m, so that such a robot is found again.
_LOST_ABOVE, _FOUND_BELOW = math.radians(11), math.radians(9)


def as_angle(doubt: PoseDoubt) -> float:
    """Radians by which a camera's rays may be off."""
    _, position, orientation = doubt
    angle = math.hypot(position / NOMINAL_RANGE, orientation)
    return angle if angle < math.pi else math.pi


def lost_cameras(doubts: Mapping[str, PoseDoubt], earlier: Container[str]) -> set[str]:
    """`earlier` is the last answer, so that none flickers at the threshold."""
    return {
        camera
        for camera, doubt in doubts.items()
        if as_angle(doubt) > (_FOUND_BELOW if camera in earlier else _LOST_ABOVE)
    }


def with_lost(causes: Mapping[str, str], lost: Iterable[str]) -> dict[str, str]:
    """Being lost explains a camera's misses and misfits, but not that its frames have stopped."""
    states = {camera: Condition(causes.get(camera, '')).state for camera in lost}
    return {**causes, **{c: 'unplaced' for c in states if states[c] not in ('silent', 'frozen')}}
