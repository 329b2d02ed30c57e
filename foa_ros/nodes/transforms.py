"""tf2, where it is installed: input in other frames, and cameras that are frames."""

from collections.abc import Callable

from rclpy.node import Node
from rclpy.time import Time

from foa_ros.fleet.frames import plain_name
from foa_ros.messages.reading import from_transform
from foa_ros.model.faults import ASSUMED_FRAME, BAD_POSE, Faults
from foa_ros.model.observations import Poses, Recording
from foa_ros.model.site import Site

try:
    import tf2_ros
except ImportError:
    tf2_ros = None

_USUAL_LAG = 0.2e9  # nanoseconds by which a transform may trail its detections unremarked
_MAX_SILENCE = 2.0  # seconds after which a frame that no longer moves on is not trusted


class Transforms:
    def __init__(self, node: Node, faults: Faults) -> None:
        self._faults, self._clock = faults, 0.0
        self._newest: dict[str, tuple[int, float]] = {}  # frame -> its last stamp, and since when
        self._reported: dict[str, int] = {}
        self._buffer = None if tf2_ros is None else tf2_ros.Buffer()
        if self._buffer is not None:
            self._listener = tf2_ros.TransformListener(self._buffer, node)

    def lookup(self, frame: str, working: str, stamp: int) -> Poses:
        """At the stamp; else the newest transform, for as long as new ones keep coming."""
        if self._buffer is None:
            raise ValueError(f'frame {frame!r} is not {working!r}, and tf2_ros is not installed')
        try:
            if stamp > 0 and self._buffer.can_transform(working, frame, Time(nanoseconds=stamp)):
                return from_transform(
                    self._buffer.lookup_transform(working, frame, Time(nanoseconds=stamp))
                )
            pose = from_transform(self._buffer.lookup_transform(working, frame, Time()))
        except tf2_ros.TransformException as error:
            raise ValueError(f'no transform from frame {frame!r} to {working!r}: {error}') from None
        if frame not in self._newest or self._newest[frame][0] != pose.stamp:
            self._newest[frame] = pose.stamp, self._clock
        if pose.stamp and self._clock - self._newest[frame][1] > _MAX_SILENCE:
            raise ValueError(f'the transform of frame {frame!r} is no longer published')
        if stamp and pose.stamp and abs(stamp - pose.stamp) > _USUAL_LAG:
            self._faults.add(
                ASSUMED_FRAME, f'no transform of {frame!r} at the stamp: took the newest'
            )
        return pose

    def deliver(
        self, clock: float, site: Site, working: str, use: Callable[[Recording], object]
    ) -> None:
        """Hand over the pose of each camera that is a frame, if it is static or has moved on."""
        if self._buffer is not None and clock < self._clock:
            self._buffer.clear()  # it would ignore all transforms until time catches up
            self._newest.clear()
        self._clock = clock
        for mount in site.mounts:
            if mount.frame is None:
                continue
            try:
                pose = self.lookup(plain_name(mount.frame), working, 0)
            except ValueError as error:
                self._faults.add(BAD_POSE, f'camera {mount.id!r}: {error}')
                continue
            if pose.stamp == 0 or self._reported.get(mount.id) != pose.stamp:
                self._reported[mount.id] = pose.stamp
                use(Recording(clock, pose, mount.id, latched=pose.stamp == 0))
