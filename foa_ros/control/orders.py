"""An operator's orders. Each takes effect in the next step, and gets an answer from that."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from foa_ros.control.attention import FIRST, ORDER_WAITS, Attention
from foa_ros.control.targets import TargetFeed
from foa_ros.fleet.fleet import Fleet
from foa_ros.model import checks
from foa_ros.model.arrays import Floats
from foa_ros.model.events import ORDER, Event
from foa_ros.model.extent import ground_under
from foa_ros.model.faults import UNFOLLOWED
from foa_ros.model.geometry import in_3d
from foa_ros.model.names import first_few
from foa_ros.model.observations import Click, Detections, Hold, Order, Priority
from foa_ros.model.obstacles.terrain import terrain_among
from foa_ros.model.result import CAMERAS_TAKEN
from foa_ros.model.zones import MOST_PRIORITY

LOOK_SECONDS = 20.0
_NEAR, _NEAREST = 0.025, 0.5  # a click's reach: as a share of the scene's width, and in metres
_REPLACED = 'a later order has replaced this one'
_REACTION = 0.7  # seconds by which a click is behind its target


class Outcome(NamedTuple):
    """What a step has made of the orders."""

    pairs: Mapping[str, Sequence[str]]
    reasons: Mapping[str, str]
    lookers: Sequence[str]
    able_to_look: Callable[[], Sequence[str]] | None  # None where no head can be commanded


Answer = Callable[[Outcome], Event]


def priority_of(value: object) -> float | None:
    if value is None:
        return None
    if isinstance(value, str) and value == 'first':
        return FIRST
    try:
        return checks.number(value, 'it', 1 / MOST_PRIORITY, MOST_PRIORITY)
    except ValueError:
        span = f'from {1 / MOST_PRIORITY:g} to {MOST_PRIORITY:g}'
        raise ValueError(f"a priority is 'first' or a number {span}, not {value!r:.40}") from None


class Orders:
    def __init__(self, fleet: Fleet, feed: TargetFeed, attention: Attention) -> None:
        self._fleet, self._feed, self._attention = fleet, feed, attention
        self._given: list[Order] = []
        self._answers: list[Answer] = []
        self.look: Floats | None = None  # the point at which idle heads look
        self._looks_until = -math.inf

    def give(self, order: Order) -> None:
        self._given.append(order)

    def carry_out(self, clock: float, now: float) -> bool:
        """Whether there were any."""
        if now > self._looks_until:
            self.look = None
        given, self._given = self._given, []
        for order in given:
            told = Event(clock, ORDER, '', order=order.kind, given=order.given, followed=True)
            if isinstance(order, Priority):
                told = replace(told, target=order.target)
            try:
                self._answers.append(self._obey(order, told, now))
            except ValueError as error:
                self._answers.append(_fixed(told, str(error), followed=False))
        return bool(given)

    def answers(self, outcome: Outcome) -> list[Event]:
        events, self._answers = [answer(outcome) for answer in self._answers], []
        for event in (event for event in events if not event.followed):
            self._fleet.faults.add(UNFOLLOWED, f'an order was not followed: {event.message}')
        return events

    def _obey(self, order: Order, told: Event, now: float) -> Answer:
        if isinstance(order, Hold):
            words = 'is held, and gets no commands' if order.held else 'is released'
            return _fixed(replace(told, camera=order.camera), f'{order.camera} {words}')
        if isinstance(order, Click):
            return self._click(order, told, now)
        if not order.target:
            raise ValueError('a priority needs the name of a target')
        return self._rank(told, priority_of(_typed(order.value)), now)

    def _rank(self, told: Event, priority: float | None, now: float) -> Answer:
        self._attention.order(told.target, priority, now)
        if priority is None:
            return _fixed(told, f'{told.target} has its own priority again')
        return partial(self._of_rank, told, priority)

    def _of_rank(self, told: Event, priority: float, outcome: Outcome) -> Event:
        name, roster = told.target, self._attention.roster
        if roster.ordered.get(name) != priority:
            return replace(told, message=_REPLACED, followed=False)
        if name not in roster.targets.ids:
            words = f'no target is called {name!r}; the order waits {ORDER_WAITS:g} s for one'
            return replace(told, message=words, followed=False)
        row = roster.targets.ids.index(name)
        told = replace(told, position=tuple(roster.targets.positions[row].tolist()))
        if roster.ignored[row]:
            zone = next(zone for zone in roster.zones_of(row) if zone in roster.ignoring)
            words = f'{name} is in {zone}, which is ignored'
            return replace(told, message=f'{words}; the order holds elsewhere', followed=False)
        words = f'{name} is first' if priority == FIRST else f'{name} has priority {priority:g}'
        if pair := outcome.pairs.get(name):
            return replace(told, message=f'{words}: {pair[0]} and {pair[1]} watch it')
        reason = outcome.reasons.get(name, 'it is new')
        followed = reason == CAMERAS_TAKEN and priority != FIRST
        return replace(told, message=f'{words}, but has no pair: {reason}', followed=followed)

    def _click(self, click: Click, told: Event, now: float) -> Answer:
        if click.point is None:
            self.look = None
            return _fixed(told, 'idle heads are free again')
        clicked = Detections(in_3d(np.array([click.point])), frame=click.frame)
        if not checks.usable_positions(point := self._fleet.frames.detections(clicked).positions):
            raise ValueError('the point to look at is not finite')
        if name := self._target_at(point[0], now):
            return self._rank(replace(told, target=name), FIRST, now)
        obstacles, is_flat = self._fleet.obstacles, len(click.point) == 2
        if is_flat or terrain_among(obstacles):  # a map is clicked from above
            ground = ground_under(point, self._fleet.table.placed()[1][:, :3], obstacles)
            point[:, 2] = ground if is_flat else np.maximum(point[:, 2], ground)
        told = replace(told, position=tuple(point[0].tolist()))
        place = '({:.1f}, {:.1f}, {:.1f})'.format(*point[0])
        for zone in self._fleet.site.zones:
            if zone.ignore and zone.depths(point, sag=_NEAREST)[0] >= 0:
                return _fixed(told, f'{place} is in {zone.id}, which is ignored', followed=False)
        self.look, self._looks_until = point[0], now + LOOK_SECONDS
        return partial(self._of_look, told, place, self.look)

    def _of_look(self, told: Event, place: str, point: Floats, outcome: Outcome) -> Event:
        if point is not self.look:
            return replace(told, message=_REPLACED, followed=False)
        return _who_looks(told, place, outcome)

    def _target_at(self, point: Floats, now: float) -> str:
        """In plan view, and anywhere on its last steps, since a click is late and from above."""
        if not (ids := self._attention.roster.targets.ids):
            return ''
        motion = self._feed.motion(now)
        offsets, ways = (point - motion.positions)[:, :2], -_REACTION * motion.velocities[:, :2]
        along = np.clip((offsets * ways).sum(axis=1) / ((ways**2).sum(axis=1) + 1e-12), 0, 1)
        misses = np.linalg.norm(offsets - along[:, None] * ways, axis=1)
        shown = np.vstack(
            [self._fleet.table.placed()[1][:, :2], np.median(motion.positions, 0)[:2]]
        )
        reach = max(_NEAR * np.ptp(shown, axis=0).max(), _NEAREST)
        apart = np.hypot(misses, 0.1 * (point - motion.positions)[:, 2])  # of two, the nearer in z
        row = int(np.where(misses <= reach, apart, np.inf).argmin())
        return ids[row] if misses[row] <= reach else ''


def _typed(text: str) -> float | str | None:
    try:
        return float(text)
    except ValueError:
        return text.strip().lower() or None


def _fixed(told: Event, message: str, followed: bool = True) -> Answer:
    return lambda _: replace(told, message=message, followed=followed)


def _who_looks(told: Event, place: str, outcome: Outcome) -> Event:
    if heads := outcome.lookers:
        words = f'{first_few(heads)} will look at {place} for {LOOK_SECONDS:g} s'
        return replace(told, message=words)
    if outcome.able_to_look is None:
        cause = 'there is none, or camera_topics is false'
    elif busy := outcome.able_to_look():
        cause = f'all that could are in pairs ({first_few(busy)}); one that comes free will'
    else:
        cause = 'it is hidden, or beyond the limits of all that can be commanded'
    return replace(told, message=f'no head looks at {place}: {cause}', followed=False)
