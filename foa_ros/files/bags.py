"""A ROS 2 bag (MCAP or SQLite) as the inputs that the assigner would have heard."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from foa_ros.files.extras import require
from foa_ros.messages import reading
from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.observations import Detections, Poses, Recording

BAG_SUFFIXES = ('.mcap', '.db3')
Convert = Callable[[Any], Detections | Poses]
_INPUTS: dict[tuple[str, str], Convert] = {
    ('camera_poses', 'geometry_msgs/msg/PoseArray'): reading.from_pose_array,
    ('pose', 'geometry_msgs/msg/PoseStamped'): reading.from_pose_stamped,
    ('odom', 'nav_msgs/msg/Odometry'): reading.from_odometry,
    ('target_poses', 'geometry_msgs/msg/PoseArray'): reading.from_target_poses,
    ('target_points', 'sensor_msgs/msg/PointCloud2'): reading.from_cloud,
    ('target_detections', 'vision_msgs/msg/Detection3DArray'): reading.from_detections,
}


def is_bag(path: str | Path) -> bool:
    return Path(path).is_dir() or Path(path).suffix.lower() in BAG_SUFFIXES


class Bag:
    """Topics count by their last names, in one namespace. `remap` gives others those names."""

    def __init__(
        self,
        path: str | Path,
        cameras: list[str],
        remap: Mapping[str, str],
        refuse: Callable[[str], None],
    ) -> None:
        self._path, self._remap, self._refuse = Path(path), remap, refuse
        names = TopicNames(cameras)
        self._cameras = {names.prefix(camera): camera for camera in cameras}
        self.progress = 0.0

    def __iter__(self) -> Iterator[Recording]:
        highlevel, typesys = (
            require('rosbags.highlevel', 'bags'),
            require('rosbags.typesys', 'bags'),
        )
        try:
            types = typesys.get_typestore(typesys.Stores.LATEST)
            with highlevel.AnyReader([self._path], default_typestore=types) as reader:
                yield from self._read(reader)
        except Exception as error:  # noqa: BLE001 - each storage format fails in its own way
            raise ValueError(f'cannot replay the bag {self._path}: {error}') from None

    def _read(self, reader: Any) -> Iterator[Recording]:
        routes = {c.id: route for c in reader.connections if (route := self._route(c))}
        spaces = {space for space, name, _, _ in routes.values() if name.startswith('target_')}
        if len(spaces) != 1:
            topics = ', '.join(sorted({connection.topic for connection in reader.connections}))
            raise ValueError(
                f'it needs target_poses, target_points or target_detections in one namespace, and '
                f'has {topics or "no topics"}{_advice(reader.connections)}'
            )
        connections = [c for c in reader.connections if c.id in routes]
        for connection, time, data in reader.messages(connections):
            self.progress = (time - reader.start_time) / max(reader.duration, 1)
            _, _, convert, camera = routes[connection.id]
            try:
                content = convert(reader.deserialize(data, connection.msgtype))
            except Exception as error:  # noqa: BLE001 - one bad message costs that message only
                self._refuse(f'refused a message on {connection.topic}: {error}')
                continue
            yield Recording(
                (time - reader.start_time) / 1e9, content, camera, _is_latched(connection)
            )

    def _route(self, connection: Any) -> tuple[str, str, Convert, str | None] | None:
        """The namespace, the input's name, its conversion, and the camera that it belongs to."""
        topic = connection.topic.strip('/')
        given = next(
            (name for name, other in self._remap.items() if other.strip('/') == topic), None
        )
        space, _, name = (given or topic).rpartition('/')
        is_replaced = name in self._remap or (
            name.startswith('target_') and any(key.startswith('target_') for key in self._remap)
        )
        if (is_replaced and given is None) or (name, connection.msgtype) not in _INPUTS:
            return None
        camera = next(
            (c for prefix, c in self._cameras.items() if f'/{space}'.endswith(f'/{prefix}')), None
        )
        if name in ('pose', 'odom'):
            return (space, name, _INPUTS[name, connection.msgtype], camera) if camera else None
        return space, name, _INPUTS[name, connection.msgtype], None


def _advice(connections: Any) -> str:
    flags = {
        f'--remap {name}={connection.topic}'
        for connection in connections
        for name, kind in _INPUTS
        if name.startswith('target_') and kind == connection.msgtype
    }
    if not flags:
        return '; none is a PoseArray, a PointCloud2 or a Detection3DArray'
    return f'; choose with {" or ".join(sorted(flags))}'


def _is_latched(connection: Any) -> bool:
    profiles = getattr(connection.ext, 'offered_qos_profiles', ())
    return any(profile.durability.name == 'TRANSIENT_LOCAL' for profile in profiles)
