"""What sensors report, as plain arrays. Nothing here is checked yet: any number may be NaN."""

from collections.abc import Sequence
from dataclasses import dataclass

from foa_ros.model.arrays import Floats


@dataclass(frozen=True)
class Detections:
    positions: Floats  # (n, 3)
    ids: Sequence[str] | None = None  # an empty id is a missing one
    priorities: Floats | None = None
    frame: str = ''
    stamp: int = 0  # nanoseconds


@dataclass(frozen=True)
class Poses:
    positions: Floats  # (n, 3)
    orientations: Floats  # (n, 4), as x, y, z, w
    frame: str = ''
    stamp: int = 0
    child_frame: str = ''  # the name of the posed frame, where the source gives one


@dataclass(frozen=True)
class Recording:
    """One input of a recorded run. `camera` names the one that a single pose belongs to."""

    time: float
    content: Detections | Poses
    camera: str | None = None
    latched: bool = False
