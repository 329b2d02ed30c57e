"""Subscriptions that keep only the newest message of each topic, still serialised."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from threading import Event, Lock
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message

from foa_ros.model.faults import REFUSED, Faults
from foa_ros.model.observations import Detections, Poses, Recording
from foa_ros.nodes.qos import from_anyone

_HEADER_BYTES = 4096


@dataclass(frozen=True)
class Source:
    topic: str
    message_type: Any
    convert: Callable[[Any], Detections | Poses]
    max_bytes: int  # beside the header; more is refused unread
    camera: str | None = None


class Inbox:
    """Callbacks only store bytes, so a flood of messages costs little and leaves no backlog."""

    def __init__(self, node: Node, faults: Faults) -> None:
        self._node, self._faults = node, faults
        self._subscriptions: dict[tuple[Source, bool], Any] = {}
        self._latched: set[Source] = set()
        self._lock = Lock()
        self._newest: dict[Source, bytes] = {}
        self._unplaced: dict[Source, Poses] = {}
        self.received = 0
        self.arrived = Event()

    def listen_to(self, sources: list[Source], afresh: bool = False) -> None:
        """Call this regularly. `afresh` fetches the latched messages once more.

        A latched subscription is added only when a publisher latches: a standing one would make
        every ordinary publisher warn of incompatible QoS.
        """
        wanted = {(source, False): from_anyone() for source in sources}
        for source in sources:
            topic = self._node.resolve_topic_name(source.topic)
            offers = [info.qos_profile for info in self._node.get_publishers_info_by_topic(topic)]
            latching = [qos for qos in offers if qos.durability == DurabilityPolicy.TRANSIENT_LOCAL]
            if latching:
                self._latched.add(source)
                wanted[source, True] = QoSProfile(
                    depth=1, durability=latching[0].durability, reliability=latching[0].reliability
                )
            elif offers:
                self._latched.discard(source)
        for key in [key for key in self._subscriptions if key not in wanted or (afresh and key[1])]:
            self._node.destroy_subscription(self._subscriptions.pop(key))
        for key, qos in wanted.items():
            if key not in self._subscriptions:
                source = key[0]
                self._subscriptions[key] = self._node.create_subscription(
                    source.message_type, source.topic, partial(self._store, source), qos, raw=True
                )

    def deliver(self, clock: float, use: Callable[[Recording], object]) -> None:
        """Hand over what has arrived. A message that cannot be read or used is counted."""
        # A latched pose is sent once, and may come before the transform that it needs.
        for source, poses in list(self._unplaced.items()):
            with suppress(ValueError):
                use(Recording(clock, poses, source.camera, latched=True))
                del self._unplaced[source]
        for source, data in self._take():
            try:
                content = source.convert(deserialize_message(data, source.message_type))
                if source in self._latched and isinstance(content, Poses):
                    self._unplaced[source] = content
                use(Recording(clock, content, source.camera, source in self._latched))
                self._unplaced.pop(source, None)
            except Exception as error:  # noqa: BLE001 - a node survives any message
                self._faults.add(REFUSED, f'refused a message on {source.topic}: {error}')

    def _take(self) -> Iterator[tuple[Source, bytes]]:
        with self._lock:
            newest, self._newest = self._newest, {}
            self.arrived.clear()
        return iter(newest.items())

    def _store(self, source: Source, data: bytes) -> None:
        self.received += 1
        if len(data) > (limit := source.max_bytes + _HEADER_BYTES):
            detail = (
                f'refused a message on {source.topic}: {len(data)} bytes, and the limit is {limit}'
            )
            self._faults.add(REFUSED, detail)
            return
        with self._lock:
            self._newest[source] = data
            self.arrived.set()
