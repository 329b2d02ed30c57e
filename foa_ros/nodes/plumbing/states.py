"""`camera_health` and `camera_states`: one status for each camera."""

import math
from time import monotonic

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from foa_ros.model.camera_states import Condition, Health
from foa_ros.nodes.plumbing.outgoing import header
from foa_ros.nodes.plumbing.qos import LATCHED

_PERIOD = 1.0


class StatePublisher:
    """Sends at once what has changed, and else once a second, for the figures."""

    def __init__(self, node: Node, topic: str) -> None:
        self._node, self._publisher = node, node.create_publisher(DiagnosticArray, topic, LATCHED)
        self._sent: tuple[object, float, float] = None, -math.inf, -math.inf

    def publish(self, health: Health) -> None:
        gist = {camera: (*own[:2], own.is_held) for camera, own in health.cameras.items()}
        stamp, (earlier, steady, sent) = self._node.get_clock().now().nanoseconds, self._sent
        if gist != earlier or max(monotonic() - steady, stamp / 1e9 - sent) >= _PERIOD:
            self._sent = gist, monotonic(), stamp / 1e9
            statuses = [_status(*item) for item in health.cameras.items()]
            self._publisher.publish(DiagnosticArray(header=header('', stamp), status=statuses))


def _status(camera: str, condition: Condition) -> DiagnosticStatus:
    figures = {'found': condition.found, 'clutter': condition.clutter}.items()
    values = [('state', condition.state), ('cause', condition.cause)]
    values += [(key, f'{value:.2f}') for key, value in figures if value is not None]
    if condition.learnt:
        values += [(key, f'{value:.6g}') for key, value in condition.learnt.figures().items()]
    values += [('unseen', target) for target in condition.unseen]
    return DiagnosticStatus(
        level=DiagnosticStatus.WARN if condition.cause else DiagnosticStatus.OK,
        name=camera,
        message=condition.state,
        values=[KeyValue(key=key, value=value) for key, value in values],
    )
