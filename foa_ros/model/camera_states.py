"""How well each camera is, as the tracker and the assigner tell it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from foa_ros.model import checks
from foa_ros.model.names import first_few

OK, CALIBRATING, HELD, SILENT = 'ok', 'calibrating', 'held', 'silent'
AWAY = 'away'  # only events tell of it; such a camera has no state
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
    'doubted': ('calibrating', 'calibrating cameras, whose mounts are still in doubt: {}'),
    'knocked': ('calibrating', 'calibrating cameras, which were not mounted as believed: {}'),
    'unplaced': ('lost', 'lost cameras, whose robots do not know where they are: {}'),
    'stays_put': ('stuck', 'heads that do not follow their commands: {}'),
}


_DEGREES = math.degrees(1)
# The names and the units in which a camera's corrections are told.
_LEARNT = {
    **dict.fromkeys(['yaw_deg', 'pitch_deg', 'roll_deg'], _DEGREES),
    **dict.fromkeys(['x', 'y', 'z', 'time_offset'], 1.0),
    'clock_drift_ppm': 1e6,
    'focal_scale': 1.0,
}


class Learnt(NamedTuple):
    """What is added to a camera's entry in the site; but `focal_scale` is a factor."""

    values: tuple[float, ...]  # in radians, metres and seconds
    sigmas: tuple[float, ...]
    doubt: float  # radians by which its rays may still be off
    sway: float = 0.0

    def figures(self) -> dict[str, float]:
        told = {'doubt_deg': self.doubt * _DEGREES, 'sway_deg': self.sway * _DEGREES}
        for (key, unit), value, sigma in zip(_LEARNT.items(), *self[:2], strict=True):
            told |= {key: value * unit, f'{key}_sigma': sigma * unit}
        return told

    @classmethod
    def of(cls, figures: Mapping[str, str]) -> 'Learnt | None':
        if 'doubt_deg' not in figures:
            return None

        def number(key: str, unit: float) -> float:
            return checks.number(float(figures.get(key, 'nan')), key, -1e9, 1e9) / unit

        values, sigmas = (
            tuple(number(key + end, unit) for key, unit in _LEARNT.items())
            for end in ('', '_sigma')
        )
        sway = abs(number('sway_deg', _DEGREES)) if 'sway_deg' in figures else 0.0
        return cls(values, sigmas, abs(number('doubt_deg', _DEGREES)), sway)


class Condition(NamedTuple):
    cause: str = ''  # one of CAUSES, or empty if it is well
    unseen: tuple[str, ...] = ()  # the targets that it keeps missing where it should see them
    found: float | None = None  # the share of what it should have found, once it had a chance
    clutter: float | None = None  # detections in a frame that no target explains
    learnt: Learnt | None = None  # None while it is believed
    is_held: bool = False  # its robot has its head; that is no fault, so it is no cause

    @property
    def state(self) -> str:
        return CAUSES[self.cause][0] if self.cause else HELD if self.is_held else OK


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
