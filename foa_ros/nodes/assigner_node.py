"""Camera poses and detections in, camera pairs out.

The executor's thread only stores messages and reports. A worker converts, solves and publishes, so
a long solve blocks neither input nor parameters nor diagnostics.
"""

from threading import Event, Lock, Thread
from time import monotonic, sleep

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.faults import FAILED_SOLVE, Faults
from foa_ros.model.result import Result
from foa_ros.model.scene import Scene
from foa_ros.model.site import Site
from foa_ros.nodes import reporter
from foa_ros.nodes.assignments import AssignmentWriter
from foa_ros.nodes.camera_outputs import CameraOutputs
from foa_ros.nodes.inbox import Inbox
from foa_ros.nodes.markers import markers_of
from foa_ros.nodes.outgoing import header
from foa_ros.nodes.parameters import Parameters
from foa_ros.nodes.qos import LATCHED
from foa_ros.nodes.sources import camera_sources, target_sources
from foa_ros.nodes.transforms import Transforms
from foa_ros.tracking import health
from foa_ros.tracking.assigner import Assigner, Decision
from foa_ros.tracking.settings import AssignerSettings

_IDLE_POLL = 0.05  # seconds between looks at timeouts and tf when nothing arrives
_MARKER_PERIOD = 0.1
_COMMAND_PERIOD = 1.0
_LONG_SOLVE = 1.0
_LISTENERS_TURN = 0.001


class AssignerNode(Node):
    def __init__(self) -> None:
        super().__init__('assigner')
        self._config = Parameters(self, AssignerSettings)
        self._faults = Faults()
        self._transforms = Transforms(self, self._faults)
        self._assigner = Assigner(*self._config.current, self._faults, self._transforms.lookup)
        self._fleet = self._assigner.fleet
        self._names = TopicNames(self._fleet.table.known)
        self._inbox = Inbox(self, self._faults)
        self._assignments = self.create_publisher(DiagnosticArray, 'assignments', LATCHED)
        self._markers = self.create_publisher(MarkerArray, 'markers', LATCHED)
        self._writer, self._camera_outputs = AssignmentWriter(), CameraOutputs(self)
        self._reporter = reporter.Reporter(self, self._faults)
        self._drawn: Decision | None = None
        self._next_drawing = self._next_repeat = 0.0
        self._solving_since: float | None = None
        self._failure = ''
        self._stale: list[str] = []
        self._stopping, self._publishing = Event(), Lock()
        self._listen()
        self.create_timer(reporter.PERIOD, self._listen, clock=reporter.steady_clock())
        self.create_timer(reporter.PERIOD, self._report, clock=reporter.steady_clock())
        Thread(target=self._work, daemon=True).start()

    def destroy_node(self) -> None:
        self._stopping.set()
        with self._publishing:
            super().destroy_node()

    def _listen(self) -> None:
        settings, fleet = self._assigner.settings, self._assigner.fleet
        sources = camera_sources(fleet.table.reporting, self._names, settings.max_cameras)
        sources += target_sources(settings.max_targets)
        self._inbox.listen_to(sources, afresh=fleet is not self._fleet)
        self._fleet = fleet

    def _report(self) -> None:
        assigner, since = self._assigner, self._solving_since
        notes = health.warnings(assigner.decision, self._stale)
        if since is not None and (seconds := monotonic() - since) > _LONG_SOLVE:
            notes.insert(0, f'a solve has run for {seconds:.0f} s; the last assignment stands')
        totals = {
            'solves': assigner.solves,
            'switches': assigner.switches,
            'stale_cameras': len(self._stale),
            'received_messages': self._inbox.received,
        }
        self._reporter.report(health.figures(assigner.decision) | totals, notes, self._failure)

    def _work(self) -> None:
        while not self._stopping.is_set():
            self._inbox.arrived.wait(_IDLE_POLL)
            began = monotonic()
            try:
                has_solved = self._step(*self._config.current)
            except Exception as error:  # noqa: BLE001 - the last good assignment must stand
                self._failure = f'the solve failed, and the last assignment stands: {error}'
                self._faults.add(FAILED_SOLVE, self._failure)
                has_solved = True
            finally:
                self._solving_since = None
            # Waiting in slices lets a change of `rate` take effect at once.
            while (
                has_solved and (left := began + 1 / self._config.current[0].rate - monotonic()) > 0
            ):
                if self._stopping.wait(min(left, _IDLE_POLL)):
                    return

    def _step(self, settings: AssignerSettings, site: Site) -> bool:
        assigner, clock = self._assigner, self.get_clock().now().nanoseconds / 1e9
        if settings is not assigner.settings:
            assigner.configure(settings, site)
        self._transforms.deliver(clock, site, assigner.fleet.frames.working, assigner.see)
        self._inbox.deliver(clock, assigner.see)
        has_news = assigner.has_news(clock)
        self._stale = assigner.fleet.table.stale
        if has_news:
            self._solving_since = monotonic()
            assigner.decide(self._announce)
            self._solving_since, self._failure = None, ''
        with self._publishing:
            if assigner.decision is not None and not self._stopping.is_set():
                self._follow_up(assigner.decision)
        return has_news

    def _announce(self, scene: Scene, result: Result, stamp: int) -> None:
        """Called before the bound is finished, which only the diagnostics show."""
        head = header(self._assigner.fleet.frames.working, stamp)
        with self._publishing:
            if not self._stopping.is_set():
                self._assignments.publish(self._writer.message(head, result))
                self._camera_outputs.publish(self._assigner, scene, result, head.stamp, self._names)
        # The system may wake a listener on this very core, where it would wait for the bound.
        sleep(_LISTENERS_TURN)

    def _follow_up(self, decision: Decision) -> None:
        if (now := monotonic()) >= self._next_repeat and self._assigner.settings.camera_topics:
            self._next_repeat = now + _COMMAND_PERIOD
            self._camera_outputs.repeat_commands()
        if not self._markers.get_subscription_count():
            self._drawn = None
        elif decision is not self._drawn and now >= self._next_drawing:
            # A zero stamp lets RViz draw them whatever the detector's clock says.
            head = header(self._assigner.fleet.frames.working, 0)
            self._markers.publish(markers_of(head, decision.scene, decision.result))
            # Drawing never takes more than a fifth of the worker's time.
            self._drawn, self._next_drawing = (
                decision,
                now + max(_MARKER_PERIOD, 5 * (monotonic() - now)),
            )
