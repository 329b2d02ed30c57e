"""Camera poses and detections in, camera pairs out.

The executor's thread only stores messages and reports. A worker converts, solves and publishes, so
a long solve blocks neither input nor parameters nor diagnostics.
"""

from dataclasses import replace
from threading import Event, Lock, Thread
from time import monotonic, sleep

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from foa_ros.control import health
from foa_ros.control.assigner import Assigner
from foa_ros.control.bounding import BoundProver
from foa_ros.fleet.fleet import Fleet
from foa_ros.messages import inputs
from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.faults import FAILED_SOLVE, Faults
from foa_ros.model.observations import TimedInput
from foa_ros.model.result import Result
from foa_ros.model.scene import Scene
from foa_ros.model.site import Site
from foa_ros.nodes.plumbing import reporter, sources
from foa_ros.nodes.plumbing.assignments import AssignmentWriter
from foa_ros.nodes.plumbing.camera_outputs import CameraOutputs
from foa_ros.nodes.plumbing.inbox import Inbox, Source
from foa_ros.nodes.plumbing.outgoing import header
from foa_ros.nodes.plumbing.parameters import Parameters
from foa_ros.nodes.plumbing.qos import LATCHED
from foa_ros.nodes.plumbing.transforms import TfListener
from foa_ros.nodes.rviz.display import Display
from foa_ros.tracking.settings import AssignerSettings

_IDLE_POLL = 0.05  # seconds between looks at timeouts and tf when nothing arrives
_COMMAND_PERIOD = 1.0
_LONG_SOLVE = 1.0
_LISTENERS_TURN = 0.001
_NEWEST_JOINTS = replace(inputs.JOINT_STATES, depth=1)


class AssignerNode(Node):
    def __init__(self) -> None:
        super().__init__('assigner')
        self._config = Parameters(self, AssignerSettings)
        self._faults = Faults()
        self._transforms = TfListener(self, self._faults)
        self._assigner = Assigner(*self._config.current, self._faults, self._transforms.lookup)
        self._fleet = self._assigner.fleet
        self._names = TopicNames(self._fleet.table.known)
        self._inbox = Inbox(self, self._faults)
        self._assignments = self.create_publisher(DiagnosticArray, 'assignments', LATCHED)
        self._display = Display(self, self._names)
        self._writer, self._camera_outputs = AssignmentWriter(), CameraOutputs(self, self._names)
        self._reporter = reporter.Reporter(self, self._faults)
        self._prover = BoundProver()
        self._next_repeat = 0.0
        self._solving_since: float | None = None
        self._failure = ''
        self._notes, self._stale = health.warnings(self._assigner), 0
        self._heads = self._fleet.table.assignable
        self._clock_seconds = 0.0
        self._wanted: tuple[object, list[Source]] = None, []
        self._assigner.steering.has_driver = self._has_driver
        self._stopping, self._publishing = Event(), Lock()
        self._listen()
        self.create_timer(reporter.PERIOD, self._listen, clock=reporter.steady_clock())
        self.create_timer(reporter.PERIOD, self._report, clock=reporter.steady_clock())
        self.create_timer(_IDLE_POLL, self._inbox.poll, clock=reporter.steady_clock())
        Thread(target=self._work, daemon=True).start()

    def destroy_node(self) -> None:
        self._stopping.set()
        self._prover.close()
        with self._publishing:
            super().destroy_node()

    def _sources(self, fleet: Fleet, settings: AssignerSettings, heads: list[str]) -> list[Source]:
        return [
            *sources.pose_sources(fleet, self._names),
            *sources.sources_of([*inputs.TARGETS, inputs.TRACKS], settings.max_targets),
            *sources.sources_of([inputs.SIGHTINGS], settings.max_cameras),
            *sources.sources_of([inputs.MAP], sources.MAX_MAP_CELLS),
            *sources.own_sources([_NEWEST_JOINTS], sources.MAX_JOINTS, heads, fleet, self._names),
        ]

    def _listen(self) -> None:
        earlier, self._fleet = self._fleet, self._assigner.fleet
        if self._wanted[0] != (basis := (self._fleet, self._assigner.settings, self._heads)):
            self._wanted = basis, self._sources(*basis)
        self._inbox.listen_to(self._wanted[1], afresh=earlier is not self._fleet)
        self._transforms.listen(self._fleet, self._names)
        reporter.allow_for_sim_time(self, self._fleet.clocks)

    def _has_driver(self, camera: str) -> bool:
        topic = self._names.topic(self._assigner.fleet.table.mount(camera), 'joint_states')
        return bool(self.count_publishers(self.resolve_topic_name(topic)))

    def _report(self) -> None:
        assigner, since, notes = self._assigner, self._solving_since, self._notes
        if since is not None and (seconds := monotonic() - since) > _LONG_SOLVE:
            notes = [f'a solve has run for {seconds:.0f} s; the last assignment stands', *notes]
        totals = {
            'solves': assigner.solves,
            'switches': assigner.switches,
            'stale_cameras': self._stale,
            'input': 'tracks' if assigner.targets.has_tracker else 'detections',
            'received_messages': self._inbox.received,
        }
        figures = health.figures(assigner.decision, self._prover.latest) | totals
        self._reporter.report(figures, [*notes, self._prover.failure or ''], self._failure)

    def _work(self) -> None:
        while not self._stopping.is_set():
            self._inbox.arrived.wait(_IDLE_POLL)
            began = monotonic()
            try:
                has_solved = self._step(*self._config.current)
            except Exception as error:  # noqa: BLE001 - a node survives any failure
                self._failure = (
                    f'the solve failed, and what remains of the last pairs stands: {error}'
                )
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
        assigner = self._assigner
        if settings is not assigner.settings:
            assigner.configure(settings, site)
        self._clock_seconds = clock = self._inbox.deliver(self._see)
        self._transforms.deliver(clock, site, assigner.fleet.frames.working, assigner.see)
        has_news = assigner.has_news(clock)
        try:
            if has_news:
                self._solving_since = monotonic()
                decision = assigner.decide(self._announce)
                self._prover.offer(decision.scene, decision.result)
                self._solving_since, self._failure = None, ''
            else:
                self._steer()
        finally:
            table = assigner.fleet.table
            self._notes, self._stale = health.warnings(assigner), len(table.stale)
            self._heads = table.assignable
            with self._publishing:
                if not self._stopping.is_set():
                    self._follow_up(has_news)
        return has_news

    def _see(self, item: TimedInput) -> None:
        self._assigner.see(item)
        self._display.see(item)

    def _announce(self, scene: Scene, result: Result, stamp: int) -> None:
        """Called before the bound is finished, which only the diagnostics show."""
        head = header(self._assigner.fleet.frames.working, stamp)
        with self._publishing:
            if not self._stopping.is_set():
                self._assignments.publish(self._writer.message(head, result))
        # The system may wake a listener on this very core, where it would wait for the rest.
        sleep(_LISTENERS_TURN)
        self._steer(result)
        with self._publishing:
            if not self._stopping.is_set():
                self._camera_outputs.assign(self._assigner, scene, result, head.stamp)

    def _steer(self, result: Result | None = None) -> None:
        assigner = self._assigner
        if not (assigner.settings.camera_topics or assigner.framing.knows_heads):
            return
        # The solve has taken time, in which the targets have moved on.
        late = 0.0 if self._solving_since is None else monotonic() - self._solving_since
        changed = assigner.steer(self._clock_seconds, result, min(late, _LONG_SOLVE))
        with self._publishing:
            if assigner.settings.camera_topics and not self._stopping.is_set():
                heads = [assigner.steering.heads[camera] for camera in changed]
                self._camera_outputs.command(heads, header('', assigner.targets.stamp).stamp)

    def _follow_up(self, has_solved: bool) -> None:
        if (now := monotonic()) >= self._next_repeat and self._assigner.settings.camera_topics:
            self._next_repeat = now + _COMMAND_PERIOD
            self._camera_outputs.repeat_commands()
        self._display.show(self._assigner, self._clock_seconds, has_solved)
