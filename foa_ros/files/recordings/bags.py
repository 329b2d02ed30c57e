"""A ROS 2 bag (MCAP or SQLite) as the inputs that a node would have heard."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from foa_ros.files.extras import require
from foa_ros.files.recordings.bag_topics import Route, routes_of
from foa_ros.fleet.frames import plain_name
from foa_ros.fleet.transform_tree import TransformTree
from foa_ros.fleet.transforms import Transforms
from foa_ros.messages import inputs
from foa_ros.messages.inputs import Input
from foa_ros.model.faults import REFUSED, Faults
from foa_ros.model.observations import FrameLinks, TimedInput
from foa_ros.model.site import Site

BAG_SUFFIXES = ('.mcap', '.db3')
ASSIGNER_INPUTS = (*inputs.POSES, *inputs.TARGETS, inputs.MAP, inputs.JOINT_STATES, *inputs.ORDERS)
CAMERA_INPUTS = (*inputs.POSES, inputs.JOINT_STATES, inputs.BEARINGS, *inputs.IMAGES)
_FRAME_PERIOD = 0.02  # seconds between looks at the cameras that are frames

# Humble's SQLite bags hold no definitions, and rosbags does not know vision_msgs. Version 4:
_VISION_FIELDS = {
    'Point2D': 'float64 x, float64 y',
    'Pose2D': 'Point2D position, float64 theta',
    'BoundingBox2D': 'Pose2D center, float64 size_x, float64 size_y',
    'BoundingBox3D': 'geometry_msgs/Pose center, geometry_msgs/Vector3 size',
    'ObjectHypothesis': 'string class_id, float64 score',
    'Result': 'ObjectHypothesis hypothesis, geometry_msgs/PoseWithCovariance pose',
    'Detection2D': 'std_msgs/Header header, Result[] results, BoundingBox2D bbox, string id',
    'Detection3D': 'std_msgs/Header header, Result[] results, BoundingBox3D bbox, string id',
    'Detection2DArray': 'std_msgs/Header header, Detection2D[] detections',
    'Detection3DArray': 'std_msgs/Header header, Detection3D[] detections',
}


def is_bag(path: str | Path) -> bool:
    return Path(path).is_dir() or Path(path).suffix.lower() in BAG_SUFFIXES


def default_types() -> Any:
    """The message types of a bag that defines none."""
    typesys = require('rosbags.typesys', 'bags')
    store = typesys.get_typestore(typesys.Stores.EMPTY)
    store.register(typesys.get_typestore(typesys.Stores.LATEST).fielddefs)
    for name, fields in _VISION_FIELDS.items():
        text = fields.replace(', ', '\n')
        store.register(typesys.get_types_from_msg(text, f'vision_msgs/msg/{name}'))
    return store


class BagReader:
    """Yields the inputs of one fleet, each with its time of recording in seconds since 1970.

    Args:
        path: The bag's folder, or one file of it.
        site: Names the cameras, and their topics and frames.
        faults: Counts the messages that cannot be read.
        kinds: The inputs to read. The bag's tf is always read, and `lookup` answers from it.
        remap: The bag's topic for an input, such as `bearings` or `mast/joint_states`.
        frame_id: The frame in which cameras that are tf frames are yielded as poses.
        notify: Told of topics that were passed over.
    """

    def __init__(
        self,
        path: str | Path,
        site: Site,
        faults: Faults,
        kinds: Sequence[Input] = ASSIGNER_INPUTS,
        remap: Mapping[str, str] | None = None,
        frame_id: str = 'map',
        notify: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._path, self._site, self._faults, self._notify = Path(path), site, faults, notify
        self._kinds, self._remap = (*kinds, *inputs.TRANSFORMS), remap or {}
        self._working = plain_name(frame_id)
        self._transforms = Transforms(TransformTree, faults)
        self.lookup = self._transforms.lookup
        self.progress = 0.0

    def __iter__(self) -> Iterator[TimedInput]:
        highlevel, types = require('rosbags.highlevel', 'bags'), default_types()
        try:
            with highlevel.AnyReader([self._path], default_typestore=types) as reader:
                yield from self._read(reader)
        except Exception as error:  # noqa: BLE001 - each storage format fails in its own way
            raise ValueError(f'cannot replay the bag {self._path}: {error}') from None

    def _read(self, reader: Any) -> Iterator[TimedInput]:
        routes: dict[tuple[str, str], list[Route]] = defaultdict(list)
        topics = [(c.topic, c.msgtype) for c in reader.connections]
        for route in routes_of(topics, self._kinds, self._site, self._remap, self._notify):
            routes[route.topic].append(route)
        # A recorder gets what was latched in any order, so static transforms are read first.
        static = {key for key, found in routes.items() if found[0].kind.name.endswith('tf_static')}
        due = 0.0
        for chosen in filter(None, (static, routes.keys() - static)):
            connections = [c for c in reader.connections if (c.topic, c.msgtype) in chosen]
            for connection, time, data in reader.messages(connections):
                self._transforms.advance(time / 1e9, self._site)
                for route in routes[connection.topic, connection.msgtype]:
                    if (item := self._item(reader, connection, route, time, data)) is None:
                        continue
                    if item.time >= due:
                        due = item.time + _FRAME_PERIOD
                        self.progress = (time - reader.start_time) / max(reader.duration, 1)
                        yield from self._transforms.camera_poses(self._working)
                    yield item

    def _item(
        self, reader: Any, connection: Any, route: Route, time: int, data: bytes
    ) -> TimedInput | None:
        """None for transforms, which go into their tree, and for what cannot be read."""
        try:
            content = route.kind.read(reader.deserialize(data, connection.msgtype))
            if not isinstance(content, FrameLinks):
                is_latched = _is_latched(connection)
                return TimedInput(time / 1e9, content, route.camera, is_latched, connection.topic)
            for link in content.links:
                self._transforms.tree(route.camera).add(link, route.kind.name.endswith('static'))
        except Exception as error:  # noqa: BLE001 - one bad message costs that message only
            self._faults.add(REFUSED, f'refused a message on {connection.topic}: {error}')
        return None


def _is_latched(connection: Any) -> bool:
    profiles = getattr(connection.ext, 'offered_qos_profiles', ())
    return any(profile.durability.name == 'TRANSIENT_LOCAL' for profile in profiles)
