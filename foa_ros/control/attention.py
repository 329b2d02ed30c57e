"""Which targets the cameras attend to, and how much: by the zones, and by the operator."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from foa_ros.control.membership import Membership
from foa_ros.control.targets import TargetFeed
from foa_ros.fleet.fleet import Fleet
from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.names import places_of
from foa_ros.tracking import Motion, Present

FIRST = math.inf  # as a priority: more than all others together
ORDER_WAITS = 60.0  # seconds for a target that is not there


@dataclass(frozen=True, eq=False)
class Roster:
    """All targets, also the ignored ones, with the priorities that count."""

    targets: Present
    zones: list[str]
    inside: Bools  # by target and zone
    ignored: Bools
    ordered: Mapping[str, float] = field(default_factory=dict)  # the operator's priorities
    first: str = ''
    ignoring: Collection[str] = ()  # the zones that do

    def zones_of(self, row: int) -> list[str]:
        return list(compress(self.zones, self.inside[row].tolist()))


class Attention:
    def __init__(self, fleet: Fleet, feed: TargetFeed) -> None:
        self._fleet, self._feed, self._membership = fleet, feed, Membership()
        self._ordered: dict[str, tuple[float, float]] = {}  # and when its target was last there
        self._judged: tuple[object, Present | None] = None, None  # for which time and zones
        self.present = feed.present()  # those that are not ignored
        self.roster = Roster(self.present, [], np.zeros((0, 0), bool), np.zeros(0, bool))

    def order(self, target: str, priority: float | None, now: float) -> None:
        """None takes the order back."""
        self._ordered.pop(target, None)
        if priority is not None:
            self._ordered[target] = priority, now
        if len(self._ordered) > 2 * len(self.roster.targets.ids) + 1000:
            del self._ordered[min(self._ordered, key=lambda name: self._ordered[name][1])]

    def update(self, now: float) -> bool:
        """Whenever the feed may have changed. Whether a target has crossed an edge."""
        targets, before, zones = self._feed.present(), self.roster, self._fleet.site.zones
        earlier, renamed = rows_before(before.targets, targets)
        basis, judged = self._judged
        if basis != (now, zones) or not (judged and judged.equals(targets)):
            errors = self._feed.motion(now).errors if zones else np.zeros(len(targets.ids))
            self._membership.update(zones, targets.positions, errors, earlier, now)
            self._judged = (now, zones), targets
        inside, rules = self._membership.inside, {zone.id: zone for zone in zones}.values()
        ignored = np.asarray(inside[:, [zone.ignore for zone in rules]].any(axis=1))
        factors = (inside * [zone.priority * (zone.priority != 1) for zone in rules]).max(
            1, initial=0
        )
        priorities, first = targets.priorities * np.where(factors > 0, factors, 1.0), ''
        if self._ordered:
            first = self._follow_orders(targets.ids, ignored, renamed, now)
            priorities = _with_orders(priorities, targets.ids, self._ordered, first)
        targets = replace(targets, priorities=priorities)
        ordered = {name: priority for name, (priority, _) in self._ordered.items()}
        rest = ordered, first, {zone.id for zone in rules if zone.ignore}
        self.roster = Roster(targets, self._membership.names, inside, ignored, *rest)
        self.present = _without(targets, ignored) if ignored.any() else targets
        return bool(inside.any() or before.inside.any()) and not np.array_equal(
            inside, before.inside
        )

    def motion(self, now: float) -> Motion:
        return self.of(self._feed.motion(now))

    def of(self, motion: Motion) -> Motion:
        """That of `present`, from that of all targets."""
        kept = ~self.roster.ignored
        return motion if kept.all() else Motion(*(rows[kept] for rows in vars(motion).values()))

    def _follow_orders(
        self, ids: list[str], ignored: Bools, renamed: Mapping[str, str], now: float
    ) -> str:
        """Returns who is first. That ends the earlier such orders, once it can be followed."""
        rows, earlier, self._ordered, first = places_of(ids), self._ordered, {}, ''
        for name, (priority, seen) in earlier.items():
            if (
                (name := renamed.get(name, name)) in rows
                and priority == FIRST
                and not ignored[rows[name]]
            ):
                self._ordered = {t: own for t, own in self._ordered.items() if own[0] != FIRST}
                first = name
            if name in rows or now - seen <= ORDER_WAITS:
                self._ordered[name] = priority, now if name in rows else seen
        return first


def _with_orders(
    own: Floats, ids: list[str], ordered: Mapping[str, tuple[float, float]], first: str
) -> Floats:
    given = np.array([ordered.get(name, (FIRST,))[0] for name in ids])
    priorities = np.where(given == FIRST, own, given)
    if first:
        priorities[ids.index(first)] = 2 * priorities.sum()
    return priorities


def rows_before(earlier: Present, targets: Present) -> tuple[Ints, dict[str, str]]:
    """Each one's row, or -1: a target whose key or name goes on is the same.

    Also the new name of each whose old one has ended.
    """
    if earlier.ids == targets.ids:
        return np.arange(len(targets.ids)), {}
    by_key = {key: row for row, key in enumerate(earlier.keys)}
    rows = [by_key.get(key, -1) for key in targets.keys]
    taken, named = set(rows), list(zip(rows, targets.ids, strict=True))
    by_name = {name: row for row, name in enumerate(earlier.ids) if row not in taken}
    gone, new = {*earlier.ids} - {*targets.ids}, {*targets.ids} - {*earlier.ids}
    renamed = {
        earlier.ids[r]: n for r, n in named if r >= 0 and n in new and earlier.ids[r] in gone
    }
    return np.array([r if r >= 0 else by_name.get(name, -1) for r, name in named], int), renamed


def _without(targets: Present, dropped: Bools) -> Present:
    kept, spread = ~dropped, targets.covariances
    return Present(
        list(compress(targets.ids, kept)),
        list(compress(targets.keys, kept)),
        targets.positions[kept],
        targets.priorities[kept],
        targets.confirmed[kept],
        None if spread is None else spread[kept],
    )
