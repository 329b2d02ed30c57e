"""Publish a node's state and its faults on /diagnostics, and log the faults sparingly."""

from collections.abc import Mapping, Sequence
from time import monotonic

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from foa_ros.fleet.clocks import Clocks
from foa_ros.model.faults import Faults
from foa_ros.nodes.plumbing.graph import type_clashes
from foa_ros.nodes.plumbing.outgoing import diagnostics, header
from foa_ros.nodes.plumbing.rivals import Rivals

PERIOD = 0.5
_SIM_TIME_LAG = 0.5
_STILL_SECONDS = 1.4  # for which simulated time may stand still unremarked


def steady_clock() -> Clock:
    """Timers on this clock go on when simulated time stands still or jumps back."""
    return Clock(clock_type=ClockType.STEADY_TIME)


def allow_for_sim_time(node: Node, clocks: Clocks) -> None:
    """/clock comes in steps and by DDS, so a simulator's exact stamps run ahead of it."""
    if node.get_clock().ros_time_is_active:
        clocks.ahead = _SIM_TIME_LAG


class Reporter:
    def __init__(self, node: Node, faults: Faults, rivals: Rivals | None = None) -> None:
        self._node, self._faults, self._rivals = node, faults, rivals
        self._publisher = node.create_publisher(DiagnosticArray, '/diagnostics', 10)
        self._ticked = 0, monotonic()  # the node's time, and since when it is that
        self._logged: list[str] = []

    def report(
        self, values: Mapping[str, object], warnings: Sequence[str] = (), error: str = ''
    ) -> None:
        node, rivals = self._node, self._rivals
        for line in self._faults.take_log_lines(monotonic()):
            node.get_logger().warning(line)
        setup = [*self._still_clock(), *type_clashes(node), *(rivals.check() if rivals else ())]
        for line in setup:
            if line not in self._logged:
                node.get_logger().warning(line)
        self._logged = setup
        notes = list(
            dict.fromkeys(
                filter(None, [error, *setup, *warnings, *self._faults.take_recent().values()])
            )
        )
        level = DiagnosticStatus.WARN if notes else DiagnosticStatus.OK
        self._publisher.publish(
            diagnostics(
                header('', node.get_clock().now().nanoseconds),
                node.get_fully_qualified_name(),
                DiagnosticStatus.ERROR if error else level,
                '; '.join(notes) or 'OK',
                {**values, **self._faults.counts(), **(rivals.identity if rivals else {})},
            )
        )

    def _still_clock(self) -> list[str]:
        if (time := self._node.get_clock().now().nanoseconds) != self._ticked[0]:
            self._ticked = time, monotonic()
        if monotonic() - self._ticked[1] < _STILL_SECONDS:
            return []
        cause = '/clock is paused' if time else 'no /clock has come'
        return [f'use_sim_time is set and {cause}: time stands still, and nothing times out']
