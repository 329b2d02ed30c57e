"""Whether a robot knows where it is, by the doubt that it states itself."""

import math
from collections.abc import Container, Iterable, Mapping

from foa_ros.fleet.standing import NOMINAL_RANGE
from foa_ros.model.camera_states import Condition

# The lower one is above a plain GNSS fix of 3 m, so that such a robot is found again.
_LOST_ABOVE, _FOUND_BELOW = math.radians(11), math.radians(9)


def as_angle(position: float, orientation: float) -> float:
    """Radians by which a camera's rays may be off, for one σ of each in metres and radians."""
    angle = math.hypot(position / NOMINAL_RANGE, orientation)
    return angle if angle < math.pi else math.pi


def lost_cameras(doubts: Mapping[str, tuple[float, float]], earlier: Container[str]) -> set[str]:
    """Of `Fleet.doubts()`. `earlier` is the last answer, so that none flickers at the threshold."""
    return {
        camera
        for camera, doubt in doubts.items()
        if as_angle(*doubt) > (_FOUND_BELOW if camera in earlier else _LOST_ABOVE)
    }


def with_lost(causes: Mapping[str, str], lost: Iterable[str]) -> dict[str, str]:
    """Being lost explains a camera's misses and misfits, but not that its frames have stopped."""
    states = {camera: Condition(causes.get(camera, '')).state for camera in lost}
    return {**causes, **{c: 'unplaced' for c in states if states[c] not in ('silent', 'frozen')}}
