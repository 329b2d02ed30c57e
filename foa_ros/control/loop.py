"""The tracker and the assigner in one process, joined and paced as their nodes are."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from numpy.typing import ArrayLike

from foa_ros.control.assigner import Assigner
from foa_ros.control.heads.head import Command
from foa_ros.control.orders import priority_of
from foa_ros.control.plan import Decision
from foa_ros.control.settings import AssignerSettings
from foa_ros.files.event_log import EventLog, check_path
from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.frames import Lookup
from foa_ros.model import checks
from foa_ros.model.events import Event
from foa_ros.model.faults import Faults
from foa_ros.model.observations import (
    Bearing,
    Click,
    Content,
    Detections,
    Hold,
    ImagePoints,
    Priority,
    TimedInput,
    Tracks,
)
from foa_ros.model.scene import Cameras
from foa_ros.model.settings import names_in
from foa_ros.model.site import Site, site_of
from foa_ros.tracking import TRACKS_PERIOD, Intake, Tracker, TrackerSettings, checked_time

_NAMES = [name for name in names_in(AssignerSettings, TrackerSettings) if name != 'site']
_WAIT_FOR_LOG = 0.5  # seconds, so that a step's events are in the file when it returns
_TOLD_FOR = 0.5  # seconds for which a fault stays a warning, as in the diagnostics


@dataclass(frozen=True)
class Step:
    """What a loop knows and wants, at one moment.

    Attributes:
        fixes: What cameras have located since the last step: a `Tracks` for each stamp.
        tracks: The `Tracks` of every confirmed target; none in a loop without the tracker.
        assignments: The ids of each served target's cameras, by target id: its pair, and then
            any that join it.
        commands: The new `Command` of each head that should move, by camera id.
        cameras: The [state](cameras.md) of each camera, by id, but for those that are away.
        events: Each `Event` since the last step, the answers to orders among them.
        warnings: All that the nodes' diagnostics would say; empty if all is well.
        singles: The target of each head that follows one without a partner, by camera id.
        decision: The solve of this step; None if there was no news, or `rate` allowed none.
        failure: What the last solve raised, if it failed. The earlier pairs then stand.
    """

    fixes: list[Tracks]
    tracks: Tracks
    assignments: Mapping[str, tuple[str, ...]]
    commands: Mapping[str, Command]
    warnings: list[str]
    cameras: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    events: list[Event] = field(default_factory=list, kw_only=True)
    singles: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    decision: Decision | None = field(default=None, kw_only=True)
    failure: Exception | None = field(default=None, kw_only=True)


class Loop(Intake):
    """Pixels, bearings, joints, poses and detections go in; tracks and commands come out.

    Give it input with the `add_` methods, which are the `Tracker`'s, and call `step` regularly.
    Each solve has a fixed effort unless `time_limit` is set, so the same calls give the same steps.
    What is left out shows in `Step.warnings`, and is counted in `faults.counts()`.

    Args:
        site: A `Site`, or fixed `Cameras`.
        tracker: False runs the assigner alone, on 3-D detections.
        faults: As for `Tracker`.
        lookup: As for `Tracker`.
        parameters: Any of `tracker_node` and `assigner_node`. Unset, each keeps its own default.
    """

    settings: AssignerSettings

    def __init__(
        self,
        site: Site | Cameras,
        *,
        tracker: bool = True,
        faults: Faults | None = None,
        lookup: Lookup | None = None,
        **parameters: Any,
    ) -> None:
        self._has_tracker = checks.instance(tracker, 'tracker', bool, 'true or false')
        (self.settings, own), self._parameters = _settings_from(parameters), parameters
        fleet = Fleet(self.settings, site_of(site), faults or Faults(), lookup, remembers=tracker)
        super().__init__(fleet)
        self._tracker, self._assigner = Tracker(fleet, own), Assigner(fleet, self.settings)
        self._next_solve, self._log = -math.inf, EventLog(check_path(self.settings.event_log))
        self._handed: tuple[float, object] = -math.inf, None  # when tracks last went on, and which
        self._recent: dict[str, tuple[float, str]] = {}

    @property
    def stale_cameras(self) -> list[str]:
        """Those whose poses have stopped, or have never come."""
        return self._fleet.table.stale

    def configure(self, site: Site | Cameras | None = None, **parameters: Any) -> None:
        """Take a new site or other parameters, and keep all that still holds."""
        site = self._fleet.site if site is None else site_of(site)
        settings, own = _settings_from(parameters := self._parameters | parameters)
        self._log.move_to(check_path(settings.event_log))
        self.settings = settings
        self._parameters, self._next_solve = parameters, -math.inf
        self._tracker.configure(own, site)
        self._assigner.configure(self.settings, site)

    def hold(self, camera: str, held: bool = True) -> None:
        """[Lend a head to its own robot](heads.md#lending-a-head), or with False take it back.

        From the next step on it gets no command and is in no pair. Its frames still count.
        """
        held = checks.instance(held, 'held', bool, 'true or false')
        if not self._fleet.table.mount(self._known(camera)).assignable and held:
            raise ValueError(f'camera {camera!r} is not assignable, so it has no head to hold')
        self._assigner.order(Hold(camera, held))

    def set_priority(self, target: str, priority: float | str | None) -> None:
        """[Give a target a priority](events.md#orders): a number, `'first'`, or None for its own.

        Like every order, it is answered among the `events` of the next step.
        """
        priority_of(priority)
        text = (
            '' if priority is None else priority if isinstance(priority, str) else float(priority)
        )
        self._assigner.order(Priority(checks.instance(target, 'target', str, 'text'), str(text)))

    def look_at(self, point: ArrayLike | None) -> None:
        """As a click: on a target it puts that first, and elsewhere idle heads look there for 20 s.

        The point is in the site's frame; two numbers are on the ground. None frees those heads.
        """
        place = None if point is None else checks.position(point)
        self._assigner.order(Click(place, self._fleet.frames.working))

    def finish_log(self) -> str:
        # For `foa replay`: wait for the disk, and say what has not reached it.
        self._log.flush(60.0)
        return self._log.warning

    def see(self, item: TimedInput) -> None:
        # Any input of the nodes, with its time of arrival.
        self._arrivals.present = item.time
        (self._tracker if self._is_for_tracker(item.content) else self._assigner).see(item)

    def step(self, time: float) -> Step:
        """Fuse what has come, choose the pairs if there is news, and aim the heads.

        Args:
            time: The present, in seconds, by the clock of the stamps. It is always believed.
        """
        self._deliver(self._arrivals.until(clock := checked_time(time)))
        estimate, now = self._tracker.step(clock), self._fleet.timeline.at(clock)
        tracks = estimate.tracks
        assert tracks is not None
        is_due = now - self._handed[0] >= 0.95 * TRACKS_PERIOD or tracks.ids != self._handed[1]
        if self._has_tracker and is_due:
            self._handed = now, tracks.ids
            self._assigner.see(TimedInput(clock, replace(tracks, stamp=0)))
            self._assigner.see(TimedInput(clock, estimate.sightings))
            if estimate.contacts:
                self._assigner.see(TimedInput(clock, estimate.contacts))
        if self._has_tracker and estimate.health:
            self._assigner.see(TimedInput(clock, estimate.health))
        plan = self._assigner.step(clock, may_solve=now >= self._next_solve - 1e-6)
        self._tracker.see(TimedInput(clock, plan.waiting))
        self._tracker.see(TimedInput(clock, plan.watching))
        if plan.has_solved:
            period = 1 / self.settings.rate
            self._next_solve = max(self._next_solve, now - period / 2) + period
        self._log.add(plan.events)
        self._log.flush(_WAIT_FOR_LOG)
        self._recent |= {kind: (now, text) for kind, text in self.faults.take_recent().items()}
        recent = (text for since, text in self._recent.values() if now - since < _TOLD_FOR)
        notes = dict.fromkeys(
            filter(
                None, [plan.error, *estimate.warnings, *plan.warnings, self._log.warning, *recent]
            )
        )
        if made := plan.decision if plan.has_solved else None:
            checks.freeze_arrays(made.result)  # the next solve starts from them
            made = replace(made, stamp=made.stamp or tracks.stamp)
        told = estimate.fixes, tracks, plan.assignments, plan.commands, list(notes)
        return Step(
            *told,
            cameras=plan.health.states,
            events=plan.events,
            singles=plan.singles,
            decision=made,
            failure=plan.failure,
        )

    def _add(self, time: float, content: Content, camera: str | None, topic: str = '') -> None:
        self._is_for_tracker(content)  # refuses at once what it cannot use
        super()._add(time, content, None if camera is None else self._known(camera), topic)

    def _is_for_tracker(self, content: Content) -> bool:
        """Poses, joints and lenses may go to either half, since both have the same fleet."""
        is_seen = isinstance(content, Bearing | ImagePoints)
        if is_seen and not self._has_tracker:
            raise ValueError('pixels and bearings need the tracker, and this loop has none')
        return is_seen or (self._has_tracker and isinstance(content, Detections))


def _settings_from(values: Mapping[str, Any]) -> tuple[AssignerSettings, TrackerSettings]:
    for name in values:
        checks.choice(name, 'parameter', _NAMES)
    return AssignerSettings.picked_from(values), TrackerSettings.picked_from(values)
