"""Publish a node's state and its faults on /diagnostics, and log the faults sparingly."""

from collections.abc import Mapping, Sequence
from time import monotonic

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from foa_ros.model.faults import Faults
from foa_ros.nodes.outgoing import diagnostics, header

PERIOD = 0.5


def steady_clock() -> Clock:
    """Timers on this clock go on when simulated time stands still or jumps back."""
    return Clock(clock_type=ClockType.STEADY_TIME)


class Reporter:
    def __init__(self, node: Node, faults: Faults) -> None:
        self._node, self._faults = node, faults
        self._publisher = node.create_publisher(DiagnosticArray, '/diagnostics', 10)

    def report(
        self, values: Mapping[str, object], warnings: Sequence[str] = (), error: str = ''
    ) -> None:
        node = self._node
        for line in self._faults.take_log_lines(monotonic()):
            node.get_logger().warning(line)
        notes = list(
            dict.fromkeys(filter(None, [error, *warnings, *self._faults.take_recent().values()]))
        )
        level = DiagnosticStatus.WARN if notes else DiagnosticStatus.OK
        self._publisher.publish(
            diagnostics(
                header('', node.get_clock().now().nanoseconds),
                node.get_fully_qualified_name(),
                DiagnosticStatus.ERROR if error else level,
                '; '.join(notes) or 'OK',
                {**values, **self._faults.counts()},
            )
        )
