"""The calls by which a program hands over its input, checked and put in a node's terms."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from foa_ros.fleet.arrivals import Arrivals
from foa_ros.fleet.casting import MAX_WAITING
from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.joints import MAX_POSITION
from foa_ros.fleet.lens import Lens
from foa_ros.model import checks
from foa_ros.model.faults import REFUSED
from foa_ros.model.geometry import in_3d
from foa_ros.model.observations import (
    Bearing,
    Content,
    Detections,
    ImagePoints,
    JointPositions,
    Poses,
    TimedInput,
)
from foa_ros.tracking.settings import TargetSettings


def checked_time(time: object, most: float = 1e16) -> float:
    is_array = isinstance(time, np.ndarray) and time.size == 1
    return checks.number(np.ravel([time])[0] if is_array else time, 'time (seconds)', -most, most)


class Intake(ABC):
    """What `Tracker` and `Loop` share."""

    settings: TargetSettings

    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._arrivals, self.faults = fleet, Arrivals(), fleet.faults

    def add_joints(self, time: float, camera: str, pan: float, tilt: float) -> None:
        """Where a head pointed at `time`, as its driver reports it: with its signs and offsets."""
        given = {'pan': pan, 'tilt': tilt}.items()
        positions = [checks.number(at, name, -MAX_POSITION, MAX_POSITION) for name, at in given]
        self._add(time, JointPositions((), positions, _stamp(time)), self._known(camera))

    def add_image(self, time: float, camera: str, pixels: ArrayLike, lens: Lens) -> None:
        """What a detector found in one raw image.

        Args:
            time: When the camera took it.
            camera: The camera's id.
            pixels: Rows of u (to the right) and v (down), or of a box's centre u, v, its width and
                its height. No rows say that the camera looked, and saw nothing.
            lens: As it was at that time.
        """
        rows = checks.float_array(pixels, 'pixels')
        rows = rows.reshape(0, 2) if rows.size == 0 else rows
        if rows.ndim != 2 or rows.shape[1] not in (2, 4):
            raise ValueError(f'pixels must have shape (n, 2) or (n, 4), not {rows.shape}')
        if (rows[:, 2:] < 0).any():
            raise ValueError('pixels: the width and height of a box must not be negative')
        checks.instance(lens, 'lens', Lens)
        sizes = rows[:, 2:] if rows.shape[1] == 4 else None
        image = ImagePoints(rows[:, :2], _stamp(time), sizes=sizes, lens=lens.intrinsics)
        self._add(time, image, self._known(camera))

    def add_pose(
        self,
        time: float,
        camera: str,
        position: ArrayLike,
        orientation: ArrayLike,
        covariance: ArrayLike | None = None,
    ) -> None:
        """Where a camera's base was, or with an `offset` its robot. It lasts `camera_timeout`.

        Args:
            time: When it was there.
            camera: One of the site that has no position, or one of `camera_ids`.
            position: Two or three numbers, in the site's frame.
            orientation: A quaternion x, y, z, w.
            covariance: 6 by 6, as in ROS. Zeros and huge numbers on its diagonal state nothing.
        """
        mount = self._fleet.table.mount(self._known(camera))
        if mount.position is not None:
            raise ValueError(f'camera {camera!r} has a position in the site, so it takes no pose')
        doubt = np.zeros(36) if covariance is None else checks.float_array(covariance, 'covariance')
        if doubt.shape not in ((6, 6), (36,)) or np.isnan(doubt).any():
            raise ValueError(f'covariance must be 6 by 6 numbers, not {covariance!r:.80}')
        place, turn = np.array([checks.position(position)]), checks.quaternion(orientation)
        frame = self._fleet.frames.working
        pose = in_3d(place), np.array([turn]), frame, _stamp(time)
        self._add(time, Poses(*pose, covariances=np.array(doubt).reshape(1, 6, 6)), camera)

    def add_bearing(self, time: float, camera: str, direction: ArrayLike, target: str = '') -> None:
        """One bearing, taken at `time` in seconds.

        Args:
            time: When the camera took it.
            camera: The camera's id.
            direction: Three numbers in the camera's base frame, of any length.
            target: The target's name in the whole fleet; empty if it has none.
        """
        if (vector := checks.float_array(direction, 'direction')).shape != (3,):
            raise ValueError(f'direction must be three numbers, not shape {vector.shape}')
        checks.instance(camera, 'camera', str, 'text')
        checks.instance(target, 'target', str, 'text')
        self._add(time, Bearing(camera, target, vector.tolist(), _stamp(time)), camera)

    def add_detections(
        self,
        time: float,
        positions: ArrayLike,
        ids: Sequence[str] | None = None,
        errors: ArrayLike | None = None,
        source: str = '',
        *,
        priorities: ArrayLike | None = None,
    ) -> None:
        """One message of a radar, a lidar or any 3-D detector.

        Args:
            time: When it was measured, in seconds.
            positions: Shape (n, 2) or (n, 3).
            ids: The detector's names for them, if it has any.
            errors: RMS distances from the truth, one for all or one each; else they are estimated.
            source: Tells one detector from another.
            priorities: Above 0, one for all or one each; by default 1.
        """
        points = in_3d(checks.points(positions, 'detection'))
        self.settings.check_count(len(points), 'detections')
        if not isinstance(ids, Iterable | None):
            raise ValueError(f'ids must be a list with one id for each position, not {ids!r}')
        names = None if ids is None else ['' if name is None else str(name) for name in ids]
        if names is not None and len(names) != len(points):
            raise ValueError(f'{len(names)} ids for {len(points)} positions')
        stated, ranks = (
            None if values is None else checks.one_each(values, name, len(points))
            for name, values in (('errors', errors), ('priorities', priorities))
        )
        found = Detections(points, names, ranks, self._fleet.frames.working, _stamp(time), stated)
        self._add(time, found, None, str(source or ''))

    @abstractmethod
    def see(self, item: TimedInput) -> None: ...

    def _known(self, camera: str) -> str:
        table = self._fleet.table
        is_known = isinstance(camera, str) and table.knows(camera)
        return camera if is_known else checks.choice(camera, 'camera', table.present)

    def _add(self, time: float, content: Content, camera: str | None, topic: str = '') -> None:
        self._arrivals.queue.append(TimedInput(float(time), content, camera, topic=topic))
        if len(self._arrivals.queue) > MAX_WAITING:
            self._deliver(self._arrivals.by_stamps(self._fleet.settings.max_delay, np.inf, False))

    def _deliver(self, items: Iterable[TimedInput]) -> None:
        for item in items:
            try:
                self.see(item)
            except ValueError as error:
                self.faults.add(REFUSED, f'refused an input: {error}')


def _stamp(time: float) -> int:
    return round(checked_time(time, 1e10) * 1e9) or 1  # 0 would mean that there is none
