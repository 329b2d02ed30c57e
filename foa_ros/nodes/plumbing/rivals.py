"""Notice a second assigner or tracker in one namespace, since the two would undo each other."""

from collections.abc import Mapping
from time import monotonic
from typing import Any
from uuid import uuid4

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from foa_ros.nodes.plumbing.qos import from_anyone

_ALIVE = 2.0  # seconds for which a report shows that its node runs


class Rivals:
    """A killed node stays in the graph for many seconds, so only one that reports counts.

    `watched` gives the role whose output each topic is. Every report must carry `identity`.
    """

    def __init__(self, node: Node, role: str, watched: Mapping[str, str]) -> None:
        self._node, self.are_there = node, False
        self.identity = {'role': role, 'instance': uuid4().hex[:8]}
        self._watched = {node.resolve_topic_name(topic): role for topic, role in watched.items()}
        self._heard: dict[tuple[str, str], float] = {}  # by role and instance
        self._subscription: Any = None

    def check(self) -> list[str]:
        """The warnings. Call it regularly, from the executor's thread."""
        node, now = self._node, monotonic()
        shared = {role: t for t, role in self._watched.items() if node.count_publishers(t) > 1}
        if shared and self._subscription is None:
            self._subscription = node.create_subscription(
                DiagnosticArray, '/diagnostics', self._hear, from_anyone(100)
            )
        elif self._subscription is not None and not shared:
            node.destroy_subscription(self._subscription)
            self._subscription = None
        self._heard = {who: time for who, time in self._heard.items() if now - time < _ALIVE}
        running = [role for role, _ in self._heard]
        notes = [
            f'a second {role} runs in this namespace, and both publish {topic}:'
            ' stop one, or give each its own namespace'
            for role, topic in shared.items()
            if running.count(role) > 1
        ]
        self.are_there = bool(notes)
        return notes

    def _hear(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if (status.name.rpartition('/')[0] or '/') == self._node.get_namespace():
                values = {item.key: item.value for item in status.values}
                self._heard[values.get('role', ''), values.get('instance', '')] = monotonic()
