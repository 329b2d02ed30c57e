"""The assigner's logic, shared by `Loop` and its node. Time is always an argument."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from time import monotonic

import numpy as np

from foa_ros.algorithms.solve import solve
from foa_ros.control import health
from foa_ros.control.attention import Attention
from foa_ros.control.corrected import Corrected
from foa_ros.control.cover import Cover
from foa_ros.control.framing import MAX_PENALTIES, Framing
from foa_ros.control.heads.outlook import Outlook
from foa_ros.control.heads.steering import Steering
from foa_ros.control.heads.tasks import Duty
from foa_ros.control.heads.watches import Watches
from foa_ros.control.journal import Journal
from foa_ros.control.orders import Orders, Outcome
from foa_ros.control.plan import Decision, Plan, told_of, what_remains
from foa_ros.control.revisit import levelled
from foa_ros.control.settings import AssignerSettings
from foa_ros.control.targets import TargetFeed
from foa_ros.fleet.fleet import Fleet
from foa_ros.model import camera_states
from foa_ros.model.camera_states import Health
from foa_ros.model.faults import FAILED_SOLVE
from foa_ros.model.names import first_few, places_of
from foa_ros.model.observations import (
    Contacts,
    Detections,
    Hold,
    Intrinsics,
    JointPositions,
    MapGrid,
    Order,
    Poses,
    Sightings,
    TimedInput,
    Tracks,
    Waiting,
)
from foa_ros.model.result import Result
from foa_ros.model.scene import Cameras, Scene, Targets
from foa_ros.model.site import Site
from foa_ros.tracking import Present

_A_TURN = 1.0  # seconds, as the longest wait of a target whose heads are all on their way
_LONGEST_LEAD = 1.0  # seconds of a solve that the heads' aim makes up for


class Assigner:
    """Input that cannot be used at all raises a ValueError; a bad item is counted in the faults.

    Unless it is `timed`, or `time_limit` is set, each solve has a fixed effort and is repeatable.
    `has_driver` tells whether anything publishes a camera's joint states.
    """

    def __init__(
        self,
        fleet: Fleet,
        settings: AssignerSettings,
        timed: bool = False,
        has_driver: Callable[[str], bool] | None = None,
    ) -> None:
        self._fleet, self._settings, self._timed = fleet, settings, timed
        self._cover, self._watches, self._corrected = Cover(fleet), Watches(), Corrected()
        self._feed = TargetFeed(fleet, settings)
        self._steering = Steering(fleet, self._cover, has_driver)
        self._attention = Attention(fleet, self._feed)
        self._orders, self._journal = Orders(fleet, self._feed, self._attention), Journal(fleet)
        self._framing = Framing(fleet, self._attention, self._steering, self._cover)
        self._decision: Decision | None = None
        self._failure: Exception | None = None
        self._tried = self._cameras(), self._feed.present()  # what the last solve was for
        self._decided = self._tried[1]  # the targets of the decision
        self._solves = self._switches = 0
        self._has_news = self._has_input = False

    def configure(self, settings: AssignerSettings, site: Site) -> None:
        if settings.frame_id != self._settings.frame_id:
            self._orders.look = None
        self._settings, self._has_news = settings, True
        self._fleet.configure(settings, site)
        self._feed.configure(settings)

    def order(self, order: Order) -> None:
        """The next step solves, whatever the rate, and has the answer among its events."""
        self._orders.give(order)
        if isinstance(order, Hold) and order.held != ((camera := order.camera) in self._cover.held):
            self._cover.held ^= {camera}
            if head := self._steering.heads.get(camera):
                head.let_go()

    def see(self, item: TimedInput) -> None:
        content, now = item.content, self._fleet.timeline.advance(item.time)
        self._has_input |= not isinstance(content, Order)
        if isinstance(content, Poses | JointPositions | Intrinsics):
            self._fleet.see(item)
        elif isinstance(content, Detections | Tracks):
            self._has_news |= self._feed.see(item)
        elif isinstance(content, Sightings):
            self._steering.search.see(content, now)
        elif isinstance(content, Contacts):
            self._steering.finds.see(content, now)
        elif isinstance(content, Health):
            self._cover.see(content, now)
        elif isinstance(content, MapGrid):
            self._fleet.see(item)
            self._has_news = True
        elif isinstance(content, Order):
            self.order(content)

    def step(
        self,
        clock: float,
        announce: Callable[[Decision], None] | None = None,
        may_solve: bool = True,
        has_rival: bool = False,
    ) -> Plan:
        """Solve if anything has come or timed out, and renew the commands, since targets move on.

        If the solve fails, the last pairs stand, but for targets and cameras that are gone.

        Args:
            clock: The present.
            announce: Gets the final pairs at once, before their bound is proven.
            may_solve: False leaves any news for a later step.
            has_rival: Someone else commands the heads too, so none is blamed.
        """
        settings, feed, began = self._settings, self._feed, monotonic()
        now, attention = self._fleet.advance(clock), self._attention
        feed.advance(clock)
        self._steering.advance(settings, now, has_rival)
        self._has_news |= self._cover.advance(self._steering.stuck, self._steering.in_vain, now)
        self._has_news |= attention.update(now)
        if self._orders.carry_out(clock, now):
            self._has_news = may_solve = True
            attention.update(now)
        cameras, present = self._cameras(), attention.present
        if has_solved := may_solve and self._is_due(cameras, present):
            self._decide(cameras, present, now, announce)
        feed.catch_up(clock)
        self._has_news |= attention.update(now)
        present, late = attention.present, min(monotonic() - began, _LONGEST_LEAD) * self._timed
        motion, rows, commands = feed.motion(now + late), places_of(present.ids), {}
        result, outlook = self._renamed(present), None
        pairs = {t: pair for t, pair in result.assignments.items() if t in rows} if result else {}
        if result and self._decision and self._steering.heads:
            outlook = Outlook(
                now=now,
                cameras=cameras,
                targets=self._ranked(present),
                motion=attention.of(motion),
                scene=self._decision.scene,
                pairs=pairs,
                unpaired=[t for t in result.target_ids if t in rows and t not in pairs],
                has_tracker=feed.has_tracker,
                optics_of=partial(self._steering.optics, settings),
                zones=self._fleet.site.zones,
                look=self._orders.look,
            )
            commands = self._steering.steer(outlook, settings)
        feed.see(TimedInput(clock, waiting := self._waiting(present.ids, pairs)))
        joined = {c: t for c, t in self._steering.targets(Duty.JOIN).items() if t in pairs}
        teams: dict[str, tuple[str, ...]] = dict(pairs)
        for camera, target in joined.items():
            teams[target] += (camera,)
        journal, states = self._journal, self._cover.health()
        lookers = list(self._steering.targets(Duty.ORDER)) if settings.camera_topics else []
        able = outlook.able_to_look if outlook and settings.camera_topics else None
        outcome = Outcome(pairs, result.reasons if result else {}, lookers, able)
        events = journal.of_targets(attention.roster, motion, clock, settings.target_timeout)
        events += self._orders.answers(outcome) + journal.of_cameras(states.states, clock, now)
        return Plan(
            time=now,
            decision=self._decision,
            has_solved=has_solved,
            failure=self._failure,
            assignments=teams,
            commands=commands if settings.camera_topics else {},
            heads=self._steering.states(),
            has_tracker=feed.has_tracker,
            roster=attention.roster,
            motion=motion,
            look=self._orders.look,
            events=journal.on_earth(events),
            waiting=waiting,
            watching=self._watches.of(pairs, self._steering, self._cover.doubts, now),
            singles=self._steering.targets(Duty.SINGLE, Duty.RETRY),
            joined=joined,
            health=states,
            figures=self._figures(),
            warnings=self._warnings(pairs),
        )

    def _cameras(self) -> Cameras:
        cover, most = self._cover, self._settings.max_range or np.inf
        usable = self._fleet.cameras(most, [*self._steering.stuck, *cover.held])
        return self._corrected.of(usable, cover.learnt, cover.stated, self._fleet.table)

    def _is_due(self, cameras: Cameras, present: Present) -> bool:
        settings = self._settings
        return (
            self._has_news
            or cameras is not self._tried[0]
            or not present.equals(self._tried[1])
            or bool(settings.revisit and self._framing.revisit.is_scarce)
            or (self._decision is None and settings.look_around)
        )

    def _decide(
        self,
        cameras: Cameras,
        present: Present,
        now: float,
        announce: Callable[[Decision], None] | None,
    ) -> None:
        settings, framing, previous = self._settings, self._framing, self._renamed(present)
        self._tried, self._has_news, self._failure = (cameras, present), False, None
        self._solves += 1
        present = self._ranked(present)
        made: Decision | None = None

        def on_pairs(result: Result) -> None:
            nonlocal made
            switches = 0 if previous is None else result.switches_since(previous)
            made = Decision(scene, framing.explained(scene, result), switches, self._feed.stamp)
            if announce is not None:
                announce(made)

        try:
            scene = framing.scene(settings, cameras, present, previous, now)
            proven = solve(
                scene,
                settings.objective or None,
                settings.algorithm,
                time_limit=settings.seconds_for(len(scene.targets)),
                repeatable=not (self._timed or settings.time_limit),
                seed=self._solves,  # the same seed would try the same moves in every frame
                groups=settings.groups or None,
                previous=previous,
                stickiness=settings.stickiness,
                on_pairs=on_pairs,
            )
            assert made is not None
            made = replace(made, result=replace(proven, reasons=made.result.reasons))
        except Exception as error:  # noqa: BLE001 - the heads must go on
            self._failure = error
            self._fleet.faults.add(FAILED_SOLVE, told_of(error))
            if made is None and previous is not None:
                scene = Scene(cameras, Targets(present.positions, ids=present.ids))
                on_pairs(what_remains(previous, scene))
        if made is not None:
            self._decision, self._decided = made, present
            self._switches += made.switches
            self._has_news = framing.note(scene, present, previous, made.result, now)

    def _ranked(self, present: Present) -> Present:
        if not self._settings.revisit:
            return present
        return replace(present, priorities=levelled(present.priorities))

    def _renamed(self, present: Present) -> Result | None:
        """The last result, with the names that its targets have now."""
        if self._decision is None:
            return None
        result, names = self._decision.result, dict(zip(present.keys, present.ids, strict=True))
        ids = tuple(map(names.get, self._decided.keys, result.target_ids))
        return result if ids == result.target_ids else replace(result, target_ids=ids)

    def _waiting(self, targets: Sequence[str], pairs: Mapping[str, tuple[str, str]]) -> Waiting:
        """A target waits for its turn, and then for its heads."""
        settings, steering = self._settings, self._steering
        if settings.revisit:
            on_the_way = [t for t, pair in pairs.items() if not steering.have_arrived(pair)]
            return Waiting([*self._framing.revisit.queue, *on_the_way], settings.revisit)
        if not (settings.look_around and self._feed.has_tracker):
            return Waiting((), 0.0)  # it has a cue to live by
        is_due = steering.targets(Duty.HANDOVER)  # a head will soon be free for those without
        heads: dict[str, Sequence[str]] = dict.fromkeys(targets if is_due else (), ())
        heads |= {target: [camera] for camera, target in steering.targets(Duty.SINGLE).items()}
        heads |= pairs
        unseen = [t for t, own in heads.items() if not any(steering.have_arrived([c]) for c in own)]
        return Waiting(unseen, _A_TURN)

    def _figures(self) -> dict[str, object]:
        made = self._decision
        return {
            **({'assignment_stamp': made.stamp, **health.figures(made.result)} if made else {}),
            'solves': self._solves,
            'switches': self._switches,
            'stale_cameras': len(self._fleet.table.stale),
            'away_cameras': len(self._fleet.table.away),
            'input': 'tracks' if self._feed.has_tracker else 'detections',
        }

    def _warnings(self, pairs: Mapping[str, tuple[str, str]]) -> list[str]:
        notes, made = self._fleet.table.warnings(), self._decision
        if self._feed.has_lost_tracker:
            notes.append('the tracker has fallen silent: no tracks come, so only detections count')
        notes += camera_states.warnings(self._cover.causes)
        if self._cover.doubts and (unfound := self._cover.unfound(pairs)):
            notes.append(f'targets that neither of their cameras finds: {first_few(unfound)}')
        if stuck := first_few(self._steering.stuck_lenses):
            notes.append(f'lenses whose camera_info does not follow their commands: {stuck}')
        if self._framing.is_too_large:
            notes.append(f'over {MAX_PENALTIES:,} sight lines: the time to turn is not counted')
        if made and (self._has_input or self._settings.look_around):
            return notes + health.warnings(made.result)
        return [*notes, 'waiting for input']
