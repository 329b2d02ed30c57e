"""From bearings and pixels to frames of rays, by the camera's state at their stamp."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from foa_ros.fleet.boxes import boxes_of
from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.frames import plain_name
from foa_ros.fleet.lens import Projection
from foa_ros.fleet.rays import (
    NO_VIEW,
    NOTHING,
    UNBOUNDED,
    Frame,
    Ray,
    Vector,
    View,
    head_axes,
    turned,
)
from foa_ros.fleet.series import Series
from foa_ros.fleet.settings import ImageSettings
from foa_ros.fleet.standing import Correction, Standings
from foa_ros.fleet.stillness import Stillness
from foa_ros.model import faults
from foa_ros.model.observations import Bearing, ImagePoints, TimedInput
from foa_ros.model.site import USUAL_JOINTS, Mount

MAX_WAITING = 20_000
_MAX_UNPLACED = 200
_MAX_LABEL = 255
_LONGEST_WAIT = 1.2  # seconds for the pose or the joints that follow a stamp
_FRESH_JOINTS = 0.3
_FIRST_JOINTS = 0.1  # seconds for which an image waits for them
_WORST_JOINTS, _IN_TRANSIT = 5e-3, math.radians(2)  # doubts up to which a frame is used


class _Waiting(NamedTuple):
    camera: str
    contents: list[Any]  # one image, or the bearings of one stamp
    arrival: float
    time: float
    time_doubt: float
    stamp: int
    lag: float = 0.0


class RayCaster:
    """What cannot become a ray costs that bearing or image only, and is counted with its cause.

    `correction_of` answers for the cameras that are in doubt.
    """

    def __init__(
        self,
        counted: faults.Faults,
        correction_of: Callable[[str], Correction | None] = lambda _: None,
    ) -> None:
        self._faults, self._correction_of = counted, correction_of
        self._waiting: list[_Waiting] = []
        self._open: dict[str, _Waiting] = {}  # each camera's newest bearings, which more may join
        self._count = 0  # of the bearings and images that wait
        self._unplaced: list[tuple[TimedInput, float]] = []  # whose camera has no pose yet
        self._numbers: dict[str, object] = {}  # of each camera's last frame, as they came
        self._stillness: dict[str, Stillness] = defaultdict(Stillness)
        self._lenses: dict[str, Projection] = {}  # of each camera's last image
        self._standings = Standings()
        self.filtered = 0  # detections of too low a score or another class

    def see(self, item: TimedInput, fleet: Fleet) -> None:
        self._admit(item, fleet.timeline.advance(item.time), fleet)

    def _admit(self, item: TimedInput, now: float, fleet: Fleet, may_wait: bool = True) -> None:
        content: Any = item.content
        table, is_bearing = fleet.table, isinstance(content, Bearing)
        camera = content.camera if is_bearing else item.camera or ''
        if self._count >= MAX_WAITING:
            self._faults.add(faults.DROPPED, f'over {MAX_WAITING} bearings and images wait')
            return
        last = self._open.get(camera) if is_bearing else None
        if (
            last
            and last.contents[0].stamp == content.stamp
            and (content.stamp or last.arrival == now)
        ):
            last.contents.append(content)
            self._count += 1
            return
        if not (table.has_pose(camera) or table.has_pose(camera := plain_name(camera))):
            if table.knows(camera):
                table.absences.hear(camera, now)
            if may_wait and len(self._unplaced) < _MAX_UNPLACED:
                self._unplaced.append((item, now))
            else:
                self._faults.add(faults.UNKNOWN_CAMERA, f'camera {camera[:80]!r} has no pose')
            return
        stamp = content.stamp
        if stamp and (offset := table.mount(camera).lag_at(stamp / 1e9)):
            stamp += round(offset * 1e9)
        age = fleet.clocks.age('camera', camera, stamp, item.time, fleet.settings.max_delay)
        if age is None:
            lag = f'{item.time - stamp / 1e9:+.1f} s old'
            self._faults.add(faults.STRAY_STAMP, f'camera {camera!r}: a stamp is {lag}: left out')
            return
        waiting = _Waiting(camera, [content], now, now - age[0], age[1], 0 if age[1] else stamp)
        self._waiting.append(waiting)
        self._count += 1
        if is_bearing:
            self._open[content.camera] = waiting

    def take(self, now: float, fleet: Fleet, rules: ImageSettings) -> list[Frame]:
        """The frames that need not wait for a later pose, joint state or calibration."""
        frames = []
        unplaced, self._unplaced = self._unplaced, []
        for early, arrival in unplaced:
            self._admit(early, arrival, fleet, may_wait=now - arrival < _LONGEST_WAIT)
        waiting, self._waiting, self._open = self._waiting, [], {}
        for came in waiting:
            item, is_image = self._retimed(came), isinstance(came.contents[0], ImagePoints)
            try:
                if not fleet.table.has_pose(item.camera):
                    raise ValueError('its pose was lost')
                if self._must_wait(item, is_image, now - item.arrival, fleet):
                    self._waiting.append(came)
                elif is_image:
                    frames.append(self._of_image(item, item.contents[0], fleet, rules))
                elif (frame := self._of_bearings(item, fleet, rules)).rays:
                    frames.append(frame)
            except ValueError as error:
                detail = f'left out a frame of camera {item.camera!r}: {error}'
                self._faults.add(faults.BAD_IMAGE, detail)
        self._count = sum(len(item.contents) for item in self._waiting)
        return frames

    def blank(self, camera: str, time: float, fleet: Fleet) -> Frame | None:
        """The image that a camera would send if it found nothing; None if that is not known."""
        if (lens := self._lenses.get(camera)) is None or not fleet.table.has_pose(camera):
            return None
        angles = fleet.angles_at(camera, time)[0] if fleet.joint_path(camera) else (0.0, 0.0)
        stood = self._standings.of(fleet, camera, time, self._correction_of(camera))
        view = _view(fleet.table.mount(camera), stood.pose, angles, lens.bounds)
        doubt = stood.doubt(view.axes[:3])
        return Frame(time, camera, stood.pose[:3], [], lens.pixel, view, True, False, doubt)

    def _retimed(self, item: _Waiting) -> _Waiting:
        if (own := self._correction_of(item.camera)) is None:
            return item
        lag = own.lag + own.drift * (item.time - own.since)
        return _Waiting(*item[:3], item.time + lag, item.time_doubt, item.stamp, lag)

    def _must_wait(self, item: _Waiting, is_image: bool, waited: float, fleet: Fleet) -> bool:
        path = fleet.table.paths.get(item.camera)
        if path and _is_behind(path, item, waited):  # even one at rest may just have set off
            return True
        if not is_image:
            return False
        mount, image = fleet.table.mount(item.camera), item.contents[0]
        if fleet.lenses[item.camera].is_due(image, _lag_of(item, mount), waited, mount):
            return True
        if (joints := fleet.joint_path(item.camera)) is None:
            return waited < _FIRST_JOINTS and mount.assignable
        return _is_behind(joints, item, waited)

    def _of_bearings(self, item: _Waiting, fleet: Fleet, rules: ImageSettings) -> Frame:
        camera, bearings, _, time, time_doubt, stamp, lag = item
        if len(bearings) > rules.max_detections:
            rules.check_frame(sum(not bearing.target for bearing in bearings), 'bearings')
        stood = self._standings.of(fleet, camera, time, self._correction_of(camera))
        origin, turn, rays, numbers = tuple(stood.pose[:3]), stood.pose[3:], [], list[float]()
        mount = fleet.table.mount(camera)
        lens = fleet.lens_of(camera) if mount.noisy_pixels else None
        by_lens = mount.noisy_pixels * lens.pixel if lens else 0.0
        for _, label, (x, y, z), _ in bearings:
            numbers += x, y, z
            if 0 < (length := math.hypot(x, y, z)) < math.inf and len(label) <= _MAX_LABEL:
                way = turned(turn, x / length, y / length, z / length)
                noise = math.hypot(stood.noise, doubt := stood.doubt(way), by_lens)
                own = stamp, time_doubt, '', None, 1.0, stood.stance, lag, doubt
                rays.append(Ray(time, camera, label, origin, way, noise, *own))
                continue
            cause = f'its label is longer than {_MAX_LABEL} characters'
            cause = cause if len(label) > _MAX_LABEL else 'its direction is zero or not finite'
            self._faults.add(
                faults.BAD_BEARING, f'left out a bearing of camera {camera!r}: {cause}'
            )
        view, is_repeat = None, self._repeats(camera, numbers)
        if angles := fleet.joint_path(camera) and fleet.angles_at(camera, time)[0]:
            is_repeat |= bool(rays) and self._stillness[camera].repeats(rays[0], turn, angles)
        if not bearings[0].target and mount.cone and (angles or not mount.assignable):
            view = _view(mount, stood.pose, angles or (0.0, 0.0), UNBOUNDED)
        doubt = rays[0].doubt if rays else 0.0
        return Frame(time, camera, origin, rays, stood.own_noise, view, False, is_repeat, doubt)

    def _of_image(
        self, item: _Waiting, image: ImagePoints, fleet: Fleet, rules: ImageSettings
    ) -> Frame:
        camera, _, _, time, time_doubt, stamp, lag = item
        rules.check_frame(count := len(image.pixels), 'detections')
        mount, correction = fleet.table.mount(camera), self._correction_of(camera)
        lens, zooming = fleet.lenses[camera].of(image, _lag_of(item, mount), time, mount)
        angles, doubt = self._joints_at(item, fleet)
        stood = self._standings.of(fleet, camera, time, correction, doubt, has_head=True)
        origin = stood.pose[:3]
        if doubt > _IN_TRANSIT and fleet.joints[camera].transit.path:
            cause = 'its joint_states leap faster than max_speed_deg, so it is still turning'
            self._faults.add(faults.BAD_IMAGE, f'left out a frame of camera {camera!r}: {cause}')
            return Frame(time, camera, origin, [], lens.pixel, NO_VIEW, is_image=True)
        self._lenses[camera], view, rays = lens, _view(mount, stood.pose, angles, lens.bounds), []
        stance = stood.stance._replace(axis=view.axes[:3]) if correction else stood.stance
        pixels, sizes = image.pixels.tolist(), None if image.sizes is None else image.sizes.tolist()
        cuts = [*map(lens.cuts, pixels, sizes or repeat(None))]
        size = rules.target_size * (correction.scale if correction else 1.0)  # as a longer lens
        boxes = boxes_of(image, cuts, lens, view.axes, size, zooming)
        by_lens, by_zoom = mount.noisy_pixels * lens.pixel, math.expm1(zooming)
        for row, (way, stretch) in enumerate(_ways(image, lens, view, correction) if count else ()):
            box = boxes[row]
            if (score := _score(image, row, rules)) is None:
                self.filtered += 1
            elif any(cuts[row]) and not (box and box.range):
                detail = f'left out a detection of camera {camera!r}: it is at or past the border'
                self._faults.add(faults.CUT_BOX, detail)
            elif math.isfinite(sum(way) + sum(stretch)):
                doubt = stood.doubt(way, stretch, box.range if box else 0.0)
                aside = by_zoom and by_zoom * math.dist(way, view.axes[:3])
                noise = math.hypot(stood.noise, doubt, box.wander if box else 0.0, by_lens, aside)
                own = image.ids[row] if image.ids else '', box, score, stance, lag, doubt, stretch
                label = image.labels[row][:_MAX_LABEL] if image.labels else ''
                rays.append(Ray(time, camera, label, origin, way, noise, stamp, time_doubt, *own))
            else:
                detail = f'left out a detection of camera {camera!r}: it is outside its lens model'
                self._faults.add(faults.BAD_BEARING, detail)
        # An ideal head keeps its target on the very axis, wherever that goes.
        is_centred = len(rays) == 1 and math.dist(rays[0].direction, view.axes[:3]) < 1e-9
        is_repeat = self._repeats(camera, (pixels, sizes)) and not is_centred
        doubt = math.hypot(stood.doubt(view.axes[:3]), zooming * view.width / 4)
        return Frame(time, camera, origin, rays, lens.pixel, view, True, is_repeat, doubt)

    def _repeats(self, camera: str, numbers: object) -> bool:
        earlier, self._numbers[camera] = self._numbers.get(camera), numbers
        return numbers == earlier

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
        log = fleet.joints[item.camera]
        outside = max(item.time - joints.times[-1], joints.times[0] - item.time)
        if outside > _FRESH_JOINTS and outside > 2 * joints.period and not log.stands:
            raise ValueError(f'its nearest joint state is {outside:.1f} s from the stamp')
        angles, doubt = fleet.angles_at(item.camera, item.time)
        sway = max(own.sway) if (own := self._correction_of(item.camera)) else 0.0
        worst = max(_WORST_JOINTS, 5 * fleet.noise_of(item.camera), 2 * sway)
        if doubt and doubt > worst and not log.transit.path:
            raise ValueError("its joint_states are too sparse for the head's motion")
        return angles, math.hypot(max(doubt or 0.0, log.darting(item.time, mount)), log.rounding)


def _ways(
    image: ImagePoints, lens: Projection, view: View, correction: Correction | None
) -> Iterable[Any]:
    """The direction and the stretch of each pixel."""
    axes = np.reshape(view.axes, (3, 3))
    if correction is None:
        return zip((lens.directions(image.pixels) @ axes).tolist(), repeat(NOTHING))
    return zip(*(lens.stretched(image.pixels, correction.scale) @ axes).tolist(), strict=True)


def _lag_of(item: _Waiting, mount: Mount) -> float:
    """The seconds that an image's stamp lacks, as stated and as learnt."""
    return mount.lag_at(item.contents[0].stamp / 1e9) + item.lag


def _is_behind(series: Series, item: _Waiting, waited: float) -> bool:
    is_older = series.times[-1] < item.time - 1e-4
    return is_older and waited < min(1.5 * series.period, _LONGEST_WAIT)


def _describes_a_head(mount: Mount) -> bool:
    spans = (mount.pan_limits, mount.tilt_limits)
    can_turn = any(span and span[0] != span[1] for span in spans)
    return bool(can_turn or mount.max_speed or mount.latency or mount.joints != USUAL_JOINTS)


def _view(mount: Mount, pose: Vector, angles: Sequence[float], bounds: Any) -> View:
    return View(head_axes(pose[3:], *angles), bounds, (mount.cone or 2 * math.tau) / 2)


def _score(image: ImagePoints, row: int, rules: ImageSettings) -> float | None:
    """None for a box that does not count. One without a class counts unless some are asked for."""
    if image.hypotheses is None:
        return 1.0
    scores = [s for name, s in image.hypotheses[row] if not rules.classes or name in rules.classes]
    if not scores:
        return None if rules.classes else 1.0
    return max(scores) if not rules.min_score or max(scores) >= rules.min_score else None
