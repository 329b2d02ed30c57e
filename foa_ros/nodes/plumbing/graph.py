"""What the ROS graph tells of a node's connections."""

from typing import Any

from rclpy.node import Node

_MAX_NAMED = 5


def type_name(message_type: Any) -> str:
    return f'{message_type.__module__.partition(".")[0]}/msg/{message_type.__name__}'


def type_clashes(node: Node) -> list[str]:
    """A line for each of its topics that others use with another type, which DDS just ignores."""
    mixed = {name: types for name, types in node.get_topic_names_and_types() if len(types) > 1}
    if not mixed:
        return []
    lines = {
        f'{end.topic_name} {verb} {type_name(end.msg_type)}, but another node uses {other} there'
        for verb, ends in (('takes', node.subscriptions), ('carries', node.publishers))
        for end in list(ends)
        for other in mixed.get(end.topic_name, ())
        if other != type_name(end.msg_type)
    }
    return sorted(lines)[:_MAX_NAMED]
