"""Between a camera's own numbers for pan and tilt, and a driver's joint positions."""

import math
from typing import NamedTuple

from foa_ros.drivers.onvif.errors import CameraError
from foa_ros.drivers.onvif.ptz import Ptz, Range, Status
from foa_ros.fleet.joints import driver_positions
from foa_ros.model.site import Mount, Span

_NAMES = ('pan', 'tilt')
_SIGNS = (-1.0, 1.0)  # ONVIF pans to the right, and we to the left
_OVERSHOOT = 0.05  # share of its range by which a position may lie outside it
_PAST_LIMIT = math.radians(1)  # where a head may stand, and not be on another lap
_ANY = (-math.inf, math.inf)


class _Scale(NamedTuple):
    """joint position = zero + slope * the camera's number"""

    zero: float
    slope: float

    @classmethod
    def between(cls, numbers: Range, positions: Span) -> '_Scale':
        slope = (positions[1] - positions[0]) / (numbers[1] - numbers[0])
        return cls(positions[0] - slope * numbers[0], slope)

    def position(self, number: float) -> float:
        return self.zero + self.slope * number

    def number(self, position: float) -> float:
        return (position - self.zero) / self.slope


class Axes:
    """Raises a `CameraError` that names what is missing, if the angles cannot be known.

    Attributes:
        space: In which goals are sent.
        reach: Of pan and tilt, as joint positions, by the limits of the camera alone.
        assumptions: What was taken for true without being stated.
    """

    def __init__(self, mount: Mount, ptz: Ptz) -> None:
        assert mount.onvif
        self._ptz, onvif = ptz, mount.onvif
        self._spans = onvif.pan_span, onvif.tilt_span
        prefers_degrees = 'degrees' in ptz.spaces and not any(self._spans)
        self.space = onvif.space or ('degrees' if prefers_degrees else 'generic')
        if self.space not in ptz.spaces:
            others = ''.join(f'; it offers `space: {name}`' for name in ptz.spaces)
            raise CameraError(f'it makes no absolute moves in the {self.space} space{others}')
        self.assumptions: list[str] = []
        if ptz.is_reversed and not any(self._spans):
            self.assumptions.append('its Reverse mode is on, and is taken to change no position')
        self._scales = {'degrees': [_Scale(0.0, math.radians(sign)) for sign in _SIGNS]}
        self._limits = [_site_limits(mount, joint) for joint in (0, 1)]
        self.reach = [self._reach_of(joint) for joint in (0, 1)]

    def positions(self, status: Status) -> Span:
        pan, tilt = self._scales_of(status.space)
        for joint, number in enumerate(
            (status.pan, status.tilt) if status.space == 'generic' else ()
        ):
            low, high = self._ptz.spaces.get('generic', [(-1.0, 1.0)] * 2)[joint]
            slack = _OVERSHOOT * (high - low)
            if not min(low, -1) - slack <= number <= max(high, 1) + slack:
                raise CameraError(f'it reports a {_NAMES[joint]} outside its own generic range')
        return pan.position(status.pan), tilt.position(status.tilt)

    def reachable(self, pan: float, tilt: float) -> Span:
        """The nearest that the camera and the site allow. A pan may take another lap."""
        for pans, tilts in self._limits, self.reach:
            pan, tilt = clipped(_lap_near(pan, pans), pans), clipped(tilt, tilts)
        return pan, tilt

    def as_commanded(self, pan: float, tilt: float) -> Span:
        """On the lap of the site's limits, which may run across the end of the camera's numbers."""
        low, high = self._limits[0]
        return _lap_near(pan, (low - _PAST_LIMIT, high + _PAST_LIMIT)), tilt

    def numbers(self, pan: float, tilt: float) -> Span:
        """For `Ptz.move`. Rounding must not take them out of range, which would be a fault."""
        (across, up), (pans, tilts) = self._scales_of(self.space), self._ptz.limits[self.space]
        return clipped(across.number(pan), pans), clipped(up.number(tilt), tilts)

    def _scales_of(self, space: str) -> list[_Scale]:
        if space not in self._scales:
            self._scales[space] = [self._generic(joint) for joint in (0, 1)]
        return self._scales[space]

    def _generic(self, joint: int) -> _Scale:
        """By the standard, it spans the whole range of the unit."""
        sign, spaces = _SIGNS[joint], self._ptz.spaces
        numbers = spaces['generic'][joint] if 'generic' in spaces else (-1.0, 1.0)
        if span := self._spans[joint]:
            ends = numbers if _is_finite(numbers) else (-1.0, 1.0)
            return _Scale.between(ends, (sign * span[0], sign * span[1]))
        degrees = spaces.get('degrees', (_ANY, _ANY))[joint]
        if _is_finite(numbers) and _is_finite(degrees):
            low, high = map(self._scales['degrees'][joint].position, degrees)
            return _Scale.between(numbers, (low, high))
        missing = ' and '.join(f'{n}_span_deg' for k, n in enumerate(_NAMES) if not self._spans[k])
        raise CameraError(
            f'it does not say how many degrees its generic range spans: give {missing} '
            'under `onvif`'
        )

    def _reach_of(self, joint: int) -> Range:
        scale = self._scales_of(self.space)[joint]
        low, high = sorted(map(scale.position, self._ptz.limits[self.space][joint]))
        return low, high


def _is_finite(ends: Range) -> bool:
    return ends[1] - ends[0] < 1e6  # some firmware writes the largest float for "endless"


def _lap_near(pan: float, ends: Range) -> float:
    low, high = ends
    if low <= pan <= high:
        return pan
    half = min(high - low, math.tau) / 2
    middle = high - half if pan > high else low + half
    return middle + math.remainder(pan - middle, math.tau)


def _site_limits(mount: Mount, joint: int) -> Range:
    """As joint positions."""
    ends = zip(mount.pan_range, mount.tilt_limits or _ANY, strict=True)
    low, high = sorted(driver_positions(mount.joints, end)[joint] for end in ends)
    return low, high


def clipped(value: float, ends: Range) -> float:
    return min(max(value, ends[0]), ends[1])
