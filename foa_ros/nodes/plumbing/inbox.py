"""Subscriptions that keep their newest messages, still serialised, until the node is ready."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from threading import Event, Lock
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message

from foa_ros.fleet.fleet import Fleet
from foa_ros.model.faults import DROPPED, REFUSED, Faults
from foa_ros.model.observations import Content, MapGrid, Poses, TimedInput
from foa_ros.nodes.plumbing.graph import type_name
from foa_ros.nodes.plumbing.qos import from_anyone, without_subscription_events

_CHECKS_A_ROUND = 30
_HEADER_BYTES = 4096
_WAITING_BYTES = 1_000_000  # of one topic, beside its newest message


@dataclass(frozen=True)
class Source:
    topic: str
    message_type: Any
    convert: Callable[[Any], Content]
    max_bytes: int  # beside the header; more is refused unread
    camera: str | None = None
    depth: int = 1  # with more, and no marker, a lost message is a fault
    is_polled: bool = False  # read by `poll`, which costs a tenth of a callback
    is_lazy: bool = False  # subscribed only while the topic exists
    marker: bytes = b''  # a state on a topic that may be shared: the newest with these bytes counts
    may_shed: bool = False  # under overload its oldest messages can go

    @property
    def keeps_all(self) -> bool:
        return self.depth > 1 and not self.marker


class Polled(ReentrantCallbackGroup):
    """Keeps subscriptions out of the executor, which rebuilds its wait set for every message."""

    def can_execute(self, entity: Any) -> bool:
        return False


class _Queue:
    def __init__(self) -> None:
        self.items: deque[tuple[int, float, bytes]] = deque()  # order, arrival, message
        self.size = 0


class Inbox:
    """Only bytes are stored, and only so many, so a flood costs little and leaves no backlog."""

    def __init__(self, node: Node, faults: Faults) -> None:
        self._node, self._faults, self._polled = node, faults, Polled()
        self._subscriptions: dict[tuple[Source, bool], Any] = {}
        self._latched: set[Source] = set()
        self._unmatched: dict[Source, deque[tuple[bool, int]]] = {}
        self._lock, self._order = Lock(), count()
        self._queues: dict[Source, _Queue] = {}
        self._unplaced: dict[Source, Content] = {}
        self._resolved: dict[str, str] = {}
        self._publishers: dict[Source, tuple[int, QoSProfile | None]] = {}  # how many, and latching
        self._round = self.received = self._revision = 0
        self._wanted: tuple[object, list[Source]] = None, []
        self.arrived = Event()

    def follow(self, fleet: Fleet, sources: Callable[[], list[Source]]) -> None:
        """`listen_to` the sources of a fleet, whose cameras and settings may change."""
        earlier, self._revision = self._revision, fleet.revision
        if self._wanted[0] != (basis := (self._revision, fleet.settings, fleet.table.present)):
            self._wanted = basis, sources()
        self.listen_to(self._wanted[1], afresh=earlier != self._revision)

    def listen_to(self, sources: list[Source], afresh: bool = False) -> None:
        """Call this regularly. `afresh` fetches the latched messages once more.

        A latched subscription is added only when a publisher latches: a standing one would make
        every ordinary publisher warn of incompatible QoS.
        """
        existing, wanted = dict(self._node.get_topic_names_and_types()), {}
        self._round += 1
        rounds = 1 + len(sources) // _CHECKS_A_ROUND
        for number, source in enumerate(sources):
            if source.topic not in self._resolved:
                self._resolved[source.topic] = self._node.resolve_topic_name(source.topic)
            if source.is_lazy and self._resolved[source.topic] not in existing:
                continue
            wanted[source, False] = from_anyone(source.depth)
            if latching := self._latching(source, is_due=(number + self._round) % rounds == 0):
                wanted[source, True] = latching
        for key in [key for key in self._subscriptions if key not in wanted or (afresh and key[1])]:
            self._node.destroy_subscription(self._subscriptions.pop(key))
            self._unmatched.pop(key[0], None)
        for key, qos in wanted.items():
            if key in self._subscriptions:
                continue
            source = key[0]
            try:
                self._subscriptions[key] = self._node.create_subscription(
                    source.message_type,
                    source.topic,
                    partial(self._hear, key),
                    qos,
                    callback_group=self._polled if source.is_polled else None,
                    event_callbacks=without_subscription_events(),
                    raw=True,
                )
            except RuntimeError as error:  # as when the site gives two types one topic
                self._faults.add(REFUSED, f'cannot listen to {source.topic}: {error}')

    def _latching(self, source: Source, is_due: bool) -> QoSProfile | None:
        """Asking for QoS is slow, so it waits for its turn unless publishers came or went."""
        number = self._node.count_publishers(self._resolved[source.topic])
        known, latching = self._publishers.get(source, (0, None))
        if number == known and not (number and is_due):
            return latching
        # This call applies the remappings itself, so it takes the name from before them.
        publishers = self._node.get_publishers_info_by_topic(source.topic)
        kind, latching = type_name(source.message_type), None
        for qos in (info.qos_profile for info in publishers if info.topic_type == kind):
            if qos.durability == DurabilityPolicy.TRANSIENT_LOCAL:
                latching = QoSProfile(
                    depth=1, durability=qos.durability, reliability=qos.reliability
                )
                break
        if publishers:
            (self._latched.add if latching else self._latched.discard)(source)
        self._publishers[source] = len(publishers), latching
        return latching

    def poll(self) -> None:
        """Fetch what waits in DDS for the polled sources. Call it from the executor's thread."""
        for key in self._subscriptions:
            if key[0].is_polled and (messages := self._drain(key)):
                self._store(key, messages)

    def shed(self, most: int) -> int:
        """Of the messages that may go, leave about so many: each topic's newest. Says how many."""
        with self._lock:
            queues = [queue for source, queue in self._queues.items() if source.may_shed]
            if (offered := sum(len(queue.items) for queue in queues)) <= most:
                return offered
            for queue in queues:
                for _ in range(len(queue.items) * (offered - most) // offered):
                    queue.size -= len(queue.items.popleft()[2])
            left = sum(len(queue.items) for queue in queues)
        detail = 'overloaded: frames come faster than they can be used, and the oldest are dropped'
        self._faults.add(DROPPED, detail, offered - left)
        return left

    def deliver(self, use: Callable[[TimedInput], object]) -> float:
        """Hand over what has arrived, in that order, and return the node's time in seconds.

        A message that cannot be read or used is counted.
        """
        with self._lock:
            queues, self._queues, clock = self._queues, {}, self._seconds()
            self.arrived.clear()
        waiting = [(*item, source) for source, queue in queues.items() for item in queue.items]
        for _, arrival, data, source in sorted(waiting):
            try:
                content = source.convert(deserialize_message(data, source.message_type))
                is_latched = bool(self._latched) and source in self._latched
                if is_latched and isinstance(content, Poses | MapGrid):
                    self._unplaced[source] = content
                use(TimedInput(arrival, content, source.camera, is_latched, source.topic))
                if self._unplaced:
                    self._unplaced.pop(source, None)
            except Exception as error:  # noqa: BLE001 - a node survives any message
                self._faults.add(REFUSED, f'refused a message on {source.topic}: {error}')
        # What is latched is sent once, and may come before the transform that it needs.
        for source, content in list(self._unplaced.items()):
            with suppress(ValueError):
                use(TimedInput(clock, content, source.camera, True, source.topic))
                del self._unplaced[source]
        return clock

    def _seconds(self) -> float:
        return float(self._node.get_clock().now().nanoseconds / 1e9)

    def _hear(self, key: tuple[Source, bool], data: bytes) -> None:
        self._store(key, [data, *self._drain(key)] if key[0].depth > 1 else [data])

    def _drain(self, key: tuple[Source, bool]) -> list[bytes]:
        messages: list[bytes] = []
        if (subscription := self._subscriptions.get(key)) is None:
            return messages
        source = key[0]
        with subscription.handle:
            while len(messages) < source.depth and (
                taken := subscription.handle.take_message(source.message_type, True)
            ):
                messages.append(taken[0])
        if len(messages) == source.depth and source.keeps_all:
            self._faults.add(DROPPED, f'{source.topic} comes faster than it can be read')
        return messages

    def _store(self, key: tuple[Source, bool], messages: list[bytes]) -> None:
        source, limit = key[0], key[0].max_bytes + _HEADER_BYTES
        if (source, True) in self._subscriptions:
            messages = [data for data in messages if not self._is_copy(key, data)]
        self.received += len(messages)
        if source.marker:
            messages = ([data for data in messages if source.marker in data] or messages)[-1:]
        with self._lock:
            arrival, queue = self._seconds(), self._queues.setdefault(source, _Queue())
            for data in messages:
                if len(data) > limit:
                    sizes = f'{len(data)} bytes, and the limit is {limit}'
                    self._faults.add(REFUSED, f'refused a message on {source.topic}: {sizes}')
                    continue
                while queue.items and (
                    len(queue.items) >= source.depth or queue.size > _WAITING_BYTES
                ):
                    queue.size -= len(queue.items.popleft()[2])
                    detail = (
                        f'{source.topic} comes faster than it can be used: the oldest is dropped'
                    )
                    self._faults.add(DROPPED, detail, source.keeps_all)
                queue.items.append((next(self._order), arrival, data))
                queue.size += len(data)
            if not source.is_polled:
                self.arrived.set()

    def _is_copy(self, key: tuple[Source, bool], data: bytes) -> bool:
        """A latching publisher reaches both subscriptions of its source."""
        unmatched, digest = self._unmatched.setdefault(key[0], deque(maxlen=8)), hash(data)
        if (not key[1], digest) in unmatched:
            unmatched.remove((not key[1], digest))
            return True
        unmatched.append((key[1], digest))
        return False
