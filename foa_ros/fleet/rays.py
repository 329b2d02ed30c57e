"""From bearings and pixels to rays in the working frame, by the camera's state at their stamp."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.frames import plain_name
from foa_ros.fleet.lens import Projection
from foa_ros.fleet.series import Series
from foa_ros.fleet.settings import ImageSettings
from foa_ros.model import faults
from foa_ros.model.arrays import Bools
from foa_ros.model.geometry import quaternions_of, rotation_matrices
from foa_ros.model.observations import Bearing, ImagePoints, Intrinsics, TimedInput
from foa_ros.model.site import USUAL_JOINTS, Mount

MAX_WAITING = 20_000
_MAX_UNPLACED = 200
_MAX_LABEL = 255
_LONGEST_WAIT = 1.2  # seconds for the pose or the joints that follow a stamp
_LENS_WAIT = 0.1
_LENSES_KEPT = 100
_NOMINAL_RANGE = 20.0  # metres at which the doubt of a position counts as an angle
_WORST_JOINTS = 5.0  # times the bearing noise
_ROUNDING = math.radians(1) / math.sqrt(12)


class Ray(NamedTuple):
    time: float
    camera: str
    label: str  # the target's name in the whole fleet, or empty
    origin: Sequence[float]
    direction: Sequence[float]  # of unit length
    noise: float  # radians
    stamp: int = 0  # `time` as the camera wrote it, if its clock is believed
    time_doubt: float = 0.0
    local_id: str = ''  # its detector's name for the target


class _Waiting(NamedTuple):
    camera: str
    content: Bearing | ImagePoints
    arrival: float
    time: float
    time_doubt: float
    stamp: int


class RayCaster:
    """What cannot become a ray costs that bearing or image only, and is counted with its cause."""

    def __init__(self, counted: faults.Faults) -> None:
        self._faults = counted
        self._waiting: deque[_Waiting] = deque()
        self._unplaced: list[tuple[TimedInput, float]] = []  # whose camera has no pose yet
        self._intrinsics: dict[str, deque[Intrinsics]] = {}
        self.filtered = 0  # detections of too low a score or another class

    def see(self, item: TimedInput, fleet: Fleet) -> None:
        content = item.content
        if isinstance(content, Intrinsics):
            kept = self._intrinsics.setdefault(item.camera or '', deque(maxlen=_LENSES_KEPT))
            if kept and content.stamp < kept[-1].stamp:
                kept.clear()
            kept.append(content)
            return
        self._admit(item, fleet.timeline.advance(item.time), fleet)

    def _admit(self, item: TimedInput, now: float, fleet: Fleet, may_wait: bool = True) -> None:
        content, table = item.content, fleet.table
        assert isinstance(content, Bearing | ImagePoints)
        camera = (item.camera or '') if isinstance(content, ImagePoints) else content.camera
        if not (table.has_pose(camera) or table.has_pose(camera := plain_name(camera))):
            if may_wait and len(self._unplaced) < _MAX_UNPLACED:
                self._unplaced.append((item, now))
            else:
                self._faults.add(faults.UNKNOWN_CAMERA, f'camera {camera[:80]!r} has no pose')
            return
        stamp = content.stamp
        if stamp and (offset := fleet.table.mount(camera).time_offset):
            stamp += round(offset * 1e9)
        age = fleet.clocks.age('camera', camera, stamp, item.time, fleet.settings.max_delay)
        if age is None:
            lag = f'{item.time - stamp / 1e9:+.1f} s old'
            self._faults.add(faults.STRAY_STAMP, f'camera {camera!r}: a stamp is {lag}: left out')
        elif len(self._waiting) >= MAX_WAITING:
            self._faults.add(faults.DROPPED, f'over {MAX_WAITING} bearings and images wait')
        else:
            own = 0 if age[1] else stamp
            self._waiting.append(_Waiting(camera, content, now, now - age[0], age[1], own))

    def take(self, now: float, fleet: Fleet, rules: ImageSettings) -> list[Ray]:
        """The rays of all that need not wait for a later pose, joint state or calibration."""
        rays: list[Ray] = []
        unplaced, self._unplaced = self._unplaced, []
        for early, arrival in unplaced:
            self._admit(early, arrival, fleet, may_wait=now - arrival < _LONGEST_WAIT)
        waiting, self._waiting = self._waiting, deque()
        for item in waiting:
            content = item.content
            try:
                if not fleet.table.has_pose(item.camera):
                    raise ValueError('its pose was lost')
                if self._must_wait(item, now - item.arrival, fleet):
                    self._waiting.append(item)
                elif isinstance(content, Bearing):
                    if len(content.target) > _MAX_LABEL:
                        raise ValueError(f'its label is longer than {_MAX_LABEL} characters')
                    rays.append(_ray(item, fleet, content.direction, content.target))
                else:
                    rays += self._image_rays(item, content, fleet, rules)
            except ValueError as error:
                is_bearing = isinstance(content, Bearing)
                kind, what = (
                    (faults.BAD_BEARING, 'a bearing')
                    if is_bearing
                    else (faults.BAD_IMAGE, 'an image')
                )
                self._faults.add(kind, f'left out {what} of camera {item.camera!r}: {error}')
        return rays

    def _must_wait(self, item: _Waiting, waited: float, fleet: Fleet) -> bool:
        def is_behind(series: Series) -> bool:
            is_older = series.times[-1] < item.time - 1e-4
            return is_older and waited < min(1.5 * series.period, _LONGEST_WAIT)

        path = fleet.table.paths.get(item.camera)
        if path and is_behind(path):  # even a camera at rest may just have begun to move
            return True
        if isinstance(item.content, Bearing):
            return False
        joints, kept = fleet.joint_path(item.camera), self._intrinsics.get(item.camera)
        is_lens_due = not kept or (len(kept) > 1 and 0 < kept[-1].stamp < item.content.stamp)
        if waited < _LENS_WAIT and is_lens_due and item.content.lens is None:
            return True
        if joints is None:
            return waited < _LENS_WAIT and fleet.table.mount(item.camera).assignable
        return is_behind(joints)

    def _image_rays(
        self, item: _Waiting, image: ImagePoints, fleet: Fleet, rules: ImageSettings
    ) -> Iterator[Ray]:
        if len(image.pixels) > rules.max_detections:
            count = len(image.pixels)
            raise ValueError(f'{count} detections are over max_detections = {rules.max_detections}')
        if not (kept := [image.lens] if image.lens else self._intrinsics.get(item.camera)):
            raise ValueError('it has no camera_info')
        earlier = (i for i in reversed(kept) if i.stamp <= image.stamp or not image.stamp)
        lens = _lens(replace(next(earlier, kept[0]), stamp=0))
        (pan, tilt), doubt = self._joints_at(item, fleet)
        if len(image.pixels) == 0:
            return
        wanted = _wanted(image, rules)
        self.filtered += int((~wanted).sum())
        directions = lens.directions(image.pixels)
        for kind, is_bad, cause in (
            (faults.CUT_BOX, lens.is_cut(image.pixels, image.sizes), 'on or past the border'),
            (faults.BAD_BEARING, ~np.isfinite(directions).all(axis=1), 'outside its lens model'),
        ):
            detail = f'left out a detection of camera {item.camera!r}: it is {cause}'
            self._faults.add(kind, detail, (wanted & is_bad).sum())
            wanted &= ~is_bad
        (turn,) = rotation_matrices(quaternions_of(np.array([pan]), tilt))
        in_base = (directions @ turn.T).tolist()
        for row in np.flatnonzero(wanted).tolist():
            ray = _ray(item, fleet, in_base[row], '', doubt)
            yield ray if image.ids is None else ray._replace(local_id=image.ids[row])

    def _joints_at(self, item: _Waiting, fleet: Fleet) -> tuple[Sequence[float], float]:
        mount, joints = fleet.table.mount(item.camera), fleet.joint_path(item.camera)
        if joints is None:
            if mount.assignable and (_describes_a_head(mount) or item.camera in fleet.joints):
                raise ValueError('it has no usable joint_states')
            if mount.assignable:
                advice = 'taken as fixed; if it is, give it `assignable: false`'
                detail = f'camera {item.camera!r} has no joint_states: {advice}'
                self._faults.add(faults.BAD_JOINTS, detail)
            return (0.0, 0.0), 0.0
        outside = max(item.time - joints.times[-1], joints.times[0] - item.time)
        if outside > max(2 * joints.period, 0.5) and not fleet.joints[item.camera].is_latched:
            raise ValueError(f'its nearest joint state is {outside:.1f} s from the stamp')
        angles, doubts = fleet.angles_at(item.camera, item.time)
        doubt = math.hypot(*doubts) if doubts else 0.0
        if doubt > _WORST_JOINTS * fleet.noise_of(item.camera):
            raise ValueError("its joint_states are too sparse for the head's motion")
        return angles, math.hypot(doubt, _ROUNDING * fleet.joints[item.camera].is_rounded)


@lru_cache(maxsize=1024)
def _lens(intrinsics: Intrinsics) -> Projection:
    return Projection(intrinsics)


def _describes_a_head(mount: Mount) -> bool:
    spans = (mount.pan_limits, mount.tilt_limits)
    can_turn = any(span and span[0] != span[1] for span in spans)
    return bool(can_turn or mount.max_speed or mount.latency or mount.joints != USUAL_JOINTS)


def _wanted(image: ImagePoints, rules: ImageSettings) -> Bools:
    """A box without any hypothesis passes, unless classes are asked for."""

    def passes(hypotheses: Sequence[tuple[str, float]]) -> bool:
        scores = [score for name, score in hypotheses if not rules.classes or name in rules.classes]
        if not scores:
            return not rules.classes
        return not rules.min_score or max(scores) >= rules.min_score

    if image.hypotheses is None:
        return np.ones(len(image.pixels), dtype=bool)
    return np.array([passes(hypotheses) for hypotheses in image.hypotheses])


def _ray(
    item: _Waiting, fleet: Fleet, direction: Sequence[float], label: str, doubt: float = 0.0
) -> Ray:
    """In plain floats, since NumPy is ten times slower on a single vector."""
    pose, doubts = fleet.table.pose_at(item.camera, item.time)
    if not 0 < (length := math.hypot(*direction)) < math.inf:
        raise ValueError('its direction is zero or not finite')
    x, y, z = direction[0] / length, direction[1] / length, direction[2] / length
    i, j, k, w = pose[3:]
    scale = 2 / (i * i + j * j + k * k + w * w)
    a, b, c = scale * (j * z - k * y), scale * (k * x - i * z), scale * (i * y - j * x)
    turned = x + w * a + j * c - k * b, y + w * b + k * a - i * c, z + w * c + i * b - j * a
    if doubts:
        shift, turn = math.hypot(*doubts[:3]), math.hypot(*doubts[3:])
        doubt = math.hypot(doubt, shift / _NOMINAL_RANGE, 2 * turn)
    noise = min(math.hypot(fleet.noise_of(item.camera), doubt), math.pi)
    return Ray(item.time, item.camera, label, pose[:3], turned, noise, item.stamp, item.time_doubt)
