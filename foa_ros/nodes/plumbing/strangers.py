"""Name a robot that reports beside the fleet's cameras, and that no list has."""

import re
from collections import defaultdict
from collections.abc import Iterable
from posixpath import basename, dirname, join
from typing import Any

from rclpy.node import Node

from foa_ros.fleet.fleet import Fleet
from foa_ros.messages import inputs
from foa_ros.messages.topic_names import TopicNames
from foa_ros.nodes.plumbing.reporter import steady_clock

_PERIOD = 1.5  # seconds; it takes two looks, since discovery tells of a process piece by piece
_TYPES = {k.name: k.message_type for k in (*inputs.OWN_POSES, *inputs.LOCALISERS, *inputs.IMAGES)}
_OF_FLEETS = inputs.HEALTH.name, 'camera_states'  # only trackers and assigners publish these
_VALID = re.compile(r'(?=.{,247}$)(/[A-Za-z_]\w*)+', re.ASCII)  # rclpy raises if asked of others


class Strangers:
    """It looks by a timer of its own. An assigner leaves the naming to a tracker beside it."""

    def __init__(self, node: Node, fleet: Fleet, names: TopicNames) -> None:
        self._node, self._fleet, self._names = node, fleet, names
        self._suspects: set[str] = set()
        self._settled: set[str] = set()
        node.create_timer(_PERIOD, self._look, clock=steady_clock())

    def _look(self) -> None:
        node = self._node
        trackers = _nodes(node.get_publishers_info_by_topic(inputs.HEALTH.name))
        is_its_turn = not trackers or (node.get_namespace(), node.get_name()) in trackers
        graph = node.get_topic_names_and_types() if is_its_turn else []
        alike = [topic for topic, types in graph if _TYPES.get(basename(topic)) in types]
        marks = [topic for topic, _ in graph if basename(topic) in _OF_FLEETS]
        alike, marks = (sorted(filter(_VALID.fullmatch, topics)) for topics in (alike, marks))
        reports = self._unknown(alike, marks) if alike else {}
        for folder in sorted(reports.keys() & self._suspects):
            self._settled.add(folder)
            if not self._is_heard(reports[folder], marks):
                name = folder.removeprefix(node.get_namespace()).lstrip('/')
                node.get_logger().warning(
                    f'{name!r} reports on {", ".join(reports[folder])}, and is ignored. If it has'
                    f" one of this fleet's cameras, add `- {{id: {name}}}` to the site's cameras,"
                    ' or its name to camera_ids'
                )
        self._suspects = set(reports)

    def _unknown(self, alike: list[str], marks: list[str]) -> dict[str, list[str]]:
        """Of the topics that are like a camera's, those of no known one, by their namespace."""
        node, table, home = self._node, self._fleet.table, self._node.get_namespace()
        mounts = [table.mount(camera) for camera in table.present]
        own = {join(home, self._names.prefix(mount.id)) for mount in mounts}
        places = {home, *map(dirname, own)}
        # A namespace is accounted for by anything in it, at any depth, that is known.
        renamed = [join(home, name) for mount in mounts for name in mount.topics.values()]
        around = {f'{dirname(name)}/' for name in (*own, *renamed, *marks)}
        taken = own | {name[:k] for name in around for k, c in enumerate(name) if c == '/'}
        has_array = node.count_publishers(node.resolve_topic_name(inputs.CAMERA_POSES.name))
        reports = defaultdict(list)
        for topic in alike:
            if (
                dirname(folder := dirname(topic)) in places
                and not (folder == home or folder in taken or folder in self._settled)
                and not (has_array and re.fullmatch(r'camera_\d+', basename(folder)))
                and node.count_publishers(topic)
            ):
                reports[folder].append(topic)
        return reports

    def _is_heard(self, reports: list[str], marks: list[str]) -> bool:
        """By a node of any fleet, through a remapping or through a site that is not ours."""
        node = self._node
        fleets = _nodes(end for topic in marks for end in node.get_publishers_info_by_topic(topic))
        return any(fleets & _nodes(node.get_subscriptions_info_by_topic(t)) for t in reports)


def _nodes(ends: Iterable[Any]) -> set[tuple[str, str]]:
    return {(end.node_namespace, end.node_name) for end in ends}
