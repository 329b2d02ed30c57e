"""How well each camera is, as the tracker and the assigner tell it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from foa_ros.model.names import first_few

OK = 'ok'
_MOST_NAMED = 20
_CALIBRATE = 'check bearing_noise, or record a bag and run `foa calibrate`'
# Each cause, with the state that it means and its warning.
CAUSES = {
    'no_frames': ('silent', 'silent cameras, whose frames have stopped: {}'),
    'no_joints': ('silent', 'silent cameras, whose joint_states have stopped: {}'),
    'no_pose': ('silent', 'stale cameras: {}'),
    'finds_nothing': ('blind', 'blind cameras, which find nothing where they should: {}'),
    'repeats': ('frozen', 'frozen cameras, which repeat one frame while things move: {}'),
    'misfits': ('disagreeing', f'the bearings of {{}} keep disagreeing with others: {_CALIBRATE}'),
    'unsteady': (
        'disagreeing',
        'disagreeing cameras, whose images do not turn with their joint_states: {}; check for'
        ' swapped topics, and their signs and time_offset',
    ),
    'never_meets': (
        'disagreeing',
        f'the bearings of {{}} never meet: if they share targets, {_CALIBRATE}',
    ),
    'stays_put': ('stuck', 'heads that do not follow their commands: {}'),
}


class Condition(NamedTuple):
    cause: str = ''  # one of CAUSES, or empty if it is well
    unseen: tuple[str, ...] = ()  # the targets that it keeps missing where it should see them
    found: float | None = None  # the share of what it should have found, once it had a chance
    clutter: float | None = None  # detections in a frame that no target explains

    @property
    def state(self) -> str:
        return CAUSES[self.cause][0] if self.cause else OK


@dataclass(frozen=True)
class Health:
    cameras: Mapping[str, Condition]

    @property
    def states(self) -> dict[str, str]:
        return {camera: condition.state for camera, condition in self.cameras.items()}

    @property
    def causes(self) -> dict[str, str]:
        """Of the cameras that are not well."""
        return {camera: own.cause for camera, own in self.cameras.items() if own.cause}


def warnings(causes: Mapping[str, str]) -> list[str]:
    """One for each cause, with its cameras. The table of cameras tells of stale ones itself."""
    groups: dict[str, list[str]] = {}
    for camera, cause in sorted(causes.items()):
        groups.setdefault(cause, []).append(camera)
    groups.pop('no_pose', None)
    return [CAUSES[why][1].format(first_few(own, _MOST_NAMED)) for why, own in groups.items()]
