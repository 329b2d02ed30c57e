"""Camera poses and detections in, camera pairs out.

The executor's thread only stores messages and reports. A worker converts, solves and publishes, so
a long solve blocks neither input nor parameters nor diagnostics.
"""

import math
from collections import deque
from collections.abc import Mapping
from threading import Event, Lock, Thread
from time import monotonic, sleep

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2

from foa_ros.control import Assigner, AssignerSettings, BoundProver, Decision, Plan, gap_figures
from foa_ros.files.event_log import EventLog
from foa_ros.fleet.fleet import Fleet
from foa_ros.messages import clouds, inputs
from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.faults import FAILED_SOLVE, Faults
from foa_ros.model.observations import Hold
from foa_ros.nodes.plumbing import events, reporter, sources
from foa_ros.nodes.plumbing.assignments import AssignmentWriter
from foa_ros.nodes.plumbing.camera_outputs import CameraOutputs
from foa_ros.nodes.plumbing.display import Display
from foa_ros.nodes.plumbing.holds import HoldServices
from foa_ros.nodes.plumbing.inbox import Inbox, Source
from foa_ros.nodes.plumbing.outgoing import cloud_of, diagnostics, header
from foa_ros.nodes.plumbing.parameters import Parameters
from foa_ros.nodes.plumbing.qos import LATCHED
from foa_ros.nodes.plumbing.rivals import Rivals
from foa_ros.nodes.plumbing.states import StatePublisher
from foa_ros.nodes.plumbing.strangers import Strangers
from foa_ros.nodes.plumbing.transforms import TfListener

_IDLE_POLL = 0.05  # seconds between looks at timeouts and tf when nothing arrives
_LONG_SOLVE = 1.0
_WAIT_FOR_SOLVE = 0.3  # seconds on Ctrl-C; a longer solve is left behind
_WAIT_FOR_LOG = 1.0
_LISTENERS_TURN = 0.001
_WATCH_PERIOD = 0.3


class AssignerNode(Node):
    def __init__(self) -> None:
        super().__init__('assigner')
        self._config, self._faults = Parameters(self, AssignerSettings), Faults()
        self._transforms = TfListener(self, self._faults)
        self._settings, site = self._config.current
        self._fleet = Fleet(self._settings, site, self._faults, self._transforms.lookup)
        self._assigner = Assigner(self._fleet, self._settings, True, self._has_driver)
        self._names, self._inbox = TopicNames(self._fleet.table.known), Inbox(self, self._faults)
        self._assignments = self.create_publisher(DiagnosticArray, 'assignments', LATCHED)
        self._waiting = self.create_publisher(PointCloud2, inputs.WAITING.name, 1)
        self._watching = self.create_publisher(DiagnosticArray, inputs.WATCHING.name, 1)
        self._states, self._watched_at = StatePublisher(self, 'camera_states'), -math.inf
        self._display = Display(self, self._names, self._faults)
        self._events = self.create_publisher(DiagnosticArray, events.TOPIC, events.DEPTH)
        self._log = EventLog(self._settings.event_log)
        self._writer, self._camera_outputs = AssignmentWriter(), CameraOutputs(self, self._names)
        self._rivals = Rivals(self, 'assigner', {'assignments': 'assigner', 'tracks': 'tracker'})
        self._reporter, self._prover = (
            reporter.Reporter(self, self._faults, self._rivals),
            BoundProver(),
        )
        self._holds = HoldServices(self, self._names, self._faults, self._hold)
        self._orders: deque[Hold] = deque()  # holds that the worker has yet to see
        self._plan: Plan | None = None
        self._busy_since, self._failure = math.inf, ''
        self._stopping, self._publishing = Event(), Lock()
        self._strangers = Strangers(self, self._fleet, self._names)
        self._listen()
        self.create_timer(reporter.PERIOD, self._listen, clock=reporter.steady_clock())
        self.create_timer(reporter.PERIOD, self._report, clock=reporter.steady_clock())
        self.create_timer(_IDLE_POLL, self._poll, clock=reporter.steady_clock())
        self._worker = Thread(target=self._work, daemon=True)
        self._worker.start()

    def destroy_node(self) -> None:
        self._stopping.set()
        self._prover.close()
        self._worker.join(_WAIT_FOR_SOLVE)
        self._log.flush(_WAIT_FOR_LOG)
        with self._publishing:
            super().destroy_node()

    def _sources(self) -> list[Source]:
        fleet, settings = self._fleet, self._settings
        return [
            *sources.pose_sources(fleet, self._names),
            *sources.sources_of([*inputs.TARGETS, inputs.TRACKS], settings.max_targets),
            *sources.sources_of([inputs.SIGHTINGS], settings.max_cameras),
            *sources.sources_of([inputs.HEALTH], settings.max_cameras, is_polled=True),
            *sources.sources_of([inputs.MAP], sources.MAX_MAP_CELLS),
            *sources.sources_of([inputs.CONTACTS], settings.max_cameras, is_polled=True),
            *sources.sources_of(inputs.ORDERS, 0),
            *sources.newest_joints(fleet, self._names),
            *sources.newest_lenses(fleet, self._names, settings.target_size),
        ]

    def _listen(self) -> None:
        self._inbox.follow(self._fleet, self._sources)
        self._transforms.listen(self._fleet, self._names)
        reporter.allow_for_sim_time(self, self._fleet.clocks)
        table, held = self._fleet.table, self._camera_outputs.held  # those can always be released
        offered = (c for c in table.assignable if self._settings.camera_topics or c in held)
        self._holds.offer(map(table.mount, offered))

    def _poll(self) -> None:
        self._inbox.poll()
        self._holds.poll()

    def _hold(self, camera: str, held: bool) -> None:
        """No command follows the service's answer, even if a solve is under way."""
        if held == (camera in self._camera_outputs.held):
            return  # clients repeat their calls
        with self._publishing:
            self._camera_outputs.hold(camera, held)
        self._orders.append(Hold(camera, held))
        self._inbox.arrived.set()

    def _has_driver(self, camera: str) -> bool:
        topic = self._names.topic(self._fleet.table.mount(camera), 'joint_states')
        return bool(self.count_publishers(self.resolve_topic_name(topic)))

    def _report(self) -> None:
        plan, notes = self._plan, []
        if (seconds := monotonic() - self._busy_since) > _LONG_SOLVE:
            notes.append(f'a solve has run for {seconds:.0f} s; the last assignment stands')
        figures, notes = plan.figures if plan else {}, [*notes, self._log.warning]
        if plan and plan.decision:
            figures = figures | gap_figures(plan.decision.result, self._prover.latest)
        self._reporter.report(
            figures | {'received_messages': self._inbox.received},
            [*notes, *(plan.warnings if plan else ['starting']), self._prover.failure or ''],
            self._failure,
        )

    def _work(self) -> None:
        solved = -math.inf
        while not self._stopping.is_set():
            left = solved + 1 / self._config.current[0].rate - monotonic()
            self._stopping.wait(min(left, _IDLE_POLL))
            if may_solve := left <= _IDLE_POLL:
                self._inbox.arrived.wait(_IDLE_POLL)
            self._busy_since = began = monotonic()
            try:
                plan = self._step(may_solve)
                solved, self._failure = began if plan.has_solved else solved, plan.error
            except Exception as error:  # noqa: BLE001 - a node survives any failure
                solved, self._failure = began, f'the heads could not be steered: {error!r}'
                self._faults.add(FAILED_SOLVE, self._failure)
            self._busy_since = math.inf

    def _step(self, may_solve: bool) -> Plan:
        assigner, (settings, site) = self._assigner, self._config.current
        if settings is not self._settings:
            self._settings = settings
            assigner.configure(settings, site)
            self._log.move_to(settings.event_log)
        while self._orders:
            assigner.order(self._orders.popleft())
        clock = self._inbox.deliver(assigner.see)
        self._transforms.deliver(clock, site, self._fleet.frames.working, assigner.see)
        plan = assigner.step(clock, self._announce, may_solve, self._rivals.are_there)
        self._log.add(plan.events)
        with self._publishing:
            if not self._stopping.is_set():
                self._publish(plan)
        return plan

    def _announce(self, decision: Decision) -> None:
        """Called before the bound is finished, which only the diagnostics show."""
        with self._publishing:
            if not self._stopping.is_set():
                self._assign(decision, self._writer.joined)
        # The system may wake a listener on this very core, where it would wait for the rest.
        sleep(_LISTENERS_TURN)

    def _assign(self, decision: Decision, joined: Mapping[str, str]) -> None:
        head = header(self._fleet.frames.working, decision.stamp)
        self._assignments.publish(self._writer.message(head, decision.result, joined))

    def _publish(self, plan: Plan) -> None:
        earlier, self._plan, with_cameras = self._plan, plan, self._settings.camera_topics
        if plan.decision and plan.joined != self._writer.joined:
            self._assign(plan.decision, plan.joined)
        self._camera_outputs.publish(plan, with_cameras)
        if plan.waiting.ids or (earlier and earlier.waiting.ids):
            head = header(self._fleet.frames.working, self.get_clock().now().nanoseconds)
            self._waiting.publish(cloud_of(head, clouds.waiting_columns(plan.waiting)))
        self._states.publish(plan.health)
        if plan.events and self._events.get_subscription_count():
            self._events.publish(events.events_message(self._fleet.frames.working, plan.events))
        self._tell_watches(plan, earlier)
        if plan.has_solved and plan.decision and not plan.failure:
            self._prover.offer(plan.decision.scene, plan.decision.result)
        self._display.show(self._fleet, plan, with_cameras)

    def _tell_watches(self, plan: Plan, earlier: Plan | None) -> None:
        """At once when a head has left its target, since the tracker would blame it."""
        targets, before = plan.watching.targets, earlier.watching.targets if earlier else {}
        is_due = targets and plan.time - self._watched_at >= _WATCH_PERIOD
        if (is_due or before.items() - targets.items()) and self._watching.get_subscription_count():
            self._watched_at, head = plan.time, header('', self.get_clock().now().nanoseconds)
            self._watching.publish(diagnostics(head, 'watched', DiagnosticStatus.OK, '', targets))
