"""The assigner's pictures and all diagnostics in, a live page out; and its orders back."""

from collections.abc import Callable
from functools import partial

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from std_msgs.msg import String

from foa_ros.console.board import Board
from foa_ros.console.picture import OUTLINE_TOPIC, PICTURE_TOPIC
from foa_ros.console.server import Server
from foa_ros.console.settings import ConsoleSettings
from foa_ros.model.faults import REFUSED, Faults
from foa_ros.model.settings import names_in
from foa_ros.nodes.plumbing import reporter
from foa_ros.nodes.plumbing.errands import Errands
from foa_ros.nodes.plumbing.parameters import Parameters
from foa_ros.nodes.plumbing.qos import LATCHED, from_anyone

_TICK = 0.02  # seconds


class ConsoleNode(Node):
    def __init__(self) -> None:
        super().__init__('console')
        settings = Parameters(self, ConsoleSettings, names_in(ConsoleSettings)).current[0]
        self._board, self._faults = Board(), Faults()
        self._reporter, errands = reporter.Reporter(self, self._faults), Errands(self, self._board)
        self._server = Server(settings, self._board, errands.give)
        self.get_logger().info(f'the page is at {self._server.address}')
        for kind, topic, qos, use in (
            (String, PICTURE_TOPIC, 1, lambda text: self._board.post_picture(text.data)),
            (String, OUTLINE_TOPIC, LATCHED, lambda text: self._board.post_outline(text.data)),
            (DiagnosticArray, '/diagnostics', from_anyone(50), self._note),
        ):
            self.create_subscription(
                kind, topic, partial(self._hear, kind, topic, use), qos, raw=True
            )
        self.create_timer(_TICK, errands.advance, clock=reporter.steady_clock())
        self.create_timer(reporter.PERIOD, self._report, clock=reporter.steady_clock())

    def destroy_node(self) -> None:
        self._server.close()
        super().destroy_node()

    def _hear(self, kind: type, topic: str, use: Callable[..., None], data: bytes) -> None:
        try:
            use(deserialize_message(data, kind))
        except Exception as error:  # noqa: BLE001 - a node survives any message
            self._faults.add(REFUSED, f'refused a message on {topic}: {error}')

    def _note(self, message: DiagnosticArray) -> None:
        """Of this fleet's own nodes."""
        for status in message.status:
            namespace, _, name = status.name.rpartition('/')
            if status.hardware_id == 'foa_ros' and namespace == self.get_namespace().rstrip('/'):
                self._board.post_report(name, status.level[0], status.message)

    def _report(self) -> None:
        notes = ['no pictures come from an assigner'] * self._board.is_stale
        self._reporter.report({'address': self._server.address}, notes)
