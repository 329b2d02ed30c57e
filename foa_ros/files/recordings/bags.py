"""A ROS 2 bag (MCAP or SQLite) as the inputs that a node would have heard."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from foa_ros.files.recordings.bag_files import Bag, is_storage
from foa_ros.files.recordings.bag_storage import Message
from foa_ros.files.recordings.bag_topics import Route, routes_of
from foa_ros.files.recordings.bag_types import Decoder
from foa_ros.fleet.frames import plain_name
from foa_ros.fleet.transform_tree import TransformTree
from foa_ros.fleet.transforms import Transforms
from foa_ros.messages import inputs
from foa_ros.messages.inputs import Input
from foa_ros.model.faults import REFUSED, Faults
from foa_ros.model.observations import FrameLinks, TimedInput
from foa_ros.model.site import Site

ASSIGNER_INPUTS = (*inputs.POSES, *inputs.TARGETS, inputs.MAP, inputs.JOINT_STATES, *inputs.ORDERS)
CAMERA_INPUTS = (*inputs.POSES, inputs.JOINT_STATES, inputs.BEARINGS, *inputs.IMAGES)
_FRAME_PERIOD = 0.02  # seconds between looks at the cameras that are frames


def is_bag(path: str | Path) -> bool:
    return Path(path).is_dir() or is_storage(Path(path))


class BagReader:
    """Yields the inputs of one fleet, each with its time of recording in seconds since 1970.

    Args:
        path: The bag's folder, or one file of it.
        site: Names the cameras, and their topics and frames.
        faults: Counts the messages that cannot be read.
        kinds: The inputs to read. The bag's tf is always read, and `lookup` answers from it.
        remap: The bag's topic for an input, such as `bearings` or `mast/joint_states`.
        frame_id: The frame in which cameras that are tf frames are yielded as poses.
        notify: Told of topics that were passed over, and of what damage has cost.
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
        decoder = Decoder(self._notify)
        try:
            with TemporaryDirectory() as scratch:
                yield from self._read(Bag(self._path, Path(scratch), self._notify), decoder)
        except (OSError, ValueError) as error:
            raise ValueError(f'cannot replay the bag {self._path}: {error}') from None

    def _read(self, bag: Bag, decoder: Decoder) -> Iterator[TimedInput]:
        routes: dict[tuple[str, str], list[Route]] = defaultdict(list)
        topics = [channel[:2] for channel in bag.channels]
        for route in routes_of(topics, self._kinds, self._site, self._remap, self._notify):
            routes[route.topic].append(route)
        # A recorder gets what was latched in any order, so static transforms are read first.
        static = {key for key, found in routes.items() if found[0].kind.name.endswith('tf_static')}
        due = 0.0
        for chosen in filter(None, (static, routes.keys() - static)):
            for message in bag.messages({own for own in bag.channels if own[:2] in chosen}):
                self._transforms.advance(message.time / 1e9, self._site)
                for route in routes[message.channel[:2]]:
                    if (item := self._item(decoder, route, message)) is None:
                        continue
                    if item.time >= due:
                        due = item.time + _FRAME_PERIOD
                        self.progress = (message.time - bag.start) / max(bag.end - bag.start, 1)
                        yield from self._transforms.camera_poses(self._working)
                    yield item

    def _item(self, decoder: Decoder, route: Route, message: Message) -> TimedInput | None:
        """None for transforms, which go into their tree, and for what cannot be read."""
        time, channel = message.time / 1e9, message.channel
        try:
            content = route.kind.read(decoder.decoded(message))
            if not isinstance(content, FrameLinks):
                return TimedInput(time, content, route.camera, channel.is_latched, channel.topic)
            for link in content.links:
                self._transforms.tree(route.camera).add(link, route.kind.name.endswith('static'))
        except Exception as error:  # noqa: BLE001 - one bad message costs that message only
            self._faults.add(REFUSED, f'refused a message on {channel.topic}: {error}')
        return None
