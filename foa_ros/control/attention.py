"""Which targets the cameras attend to, and how much: by the zones, and by the operator."""

import math
from collections.abc import Mapping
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
    inside: Bools  # by target and zone. An ignored target is only in the zones that ignore it.
    ignored: Bools
    ordered: Mapping[str, float] = field(default_factory=dict)  # the operator's priorities

    def zones_of(self, row: int) -> list[str]:
        return list(compress(self.zones, self.inside[row].tolist()))


class Attention:
    def __init__(self, fleet: Fleet, feed: TargetFeed) -> None:
        self._fleet, self._feed, self._membership = fleet, feed, Membership()
        self._ordered: dict[str, tuple[float, float]] = {}  # and when its target was last there
        self.present = feed.present()  # those that are not ignored
        self.roster = Roster(self.present, [], np.zeros((0, 0), bool), np.zeros(0, bool))

    def order(self, target: str, priority: float | None, now: float) -> None:
        """None takes the order back. Only one target is first."""
        self._ordered.pop(target, None)
        if priority == FIRST:
            self._ordered = {t: own for t, own in self._ordered.items() if own[0] != FIRST}
        if priority is not None:
            self._ordered[target] = priority, now
        if len(self._ordered) > 2 * len(self.roster.targets.ids) + 1000:
            del self._ordered[min(self._ordered, key=lambda name: self._ordered[name][1])]

    def update(self, now: float) -> bool:
        """Whenever the feed may have changed. Whether a target has crossed an edge."""
        targets, before, zones = self._feed.present(), self.roster, self._fleet.site.zones
        earlier, renamed = rows_before(before.targets, targets)
        priorities, count = targets.priorities, len(targets.ids)
        inside, ignored = np.zeros((count, 0), bool), np.zeros(count, bool)
        if zones:
            errors = self._feed.motion(now).errors
            self._membership.update(zones, targets.positions, errors, earlier, now)
            rules = {zone.id: zone for zone in zones}.values()
            ignores, factors = np.array([(zone.ignore, zone.priority) for zone in rules]).T
            ignored = (self._membership.inside * ignores).any(axis=1)
            inside = self._membership.inside & (ignored[:, None] == ignores.astype(bool))
            factors = (inside * np.where(factors == 1, 0.0, factors)).max(axis=1)
            priorities = priorities * np.where(factors > 0, factors, 1.0)
        else:
            self._membership = Membership()
        if self._ordered:
            priorities = self._with_orders(targets.ids, priorities, renamed, now)
        targets, ordered = replace(targets, priorities=priorities), self._ordered.items()
        told = {name: priority for name, (priority, _) in ordered}
        self.roster = Roster(targets, self._membership.names, inside, ignored, told)
        self.present = _without(targets, ignored) if ignored.any() else targets
        return not np.array_equal(inside, before.inside) and bool(zones)

    def motion(self, now: float) -> Motion:
        return self.of(self._feed.motion(now))

    def of(self, motion: Motion) -> Motion:
        """That of `present`, from that of all targets."""
        kept = ~self.roster.ignored
        return motion if kept.all() else Motion(*(rows[kept] for rows in vars(motion).values()))

    def _with_orders(
        self, ids: list[str], own: Floats, renamed: Mapping[str, str], now: float
    ) -> Floats:
        rows, priorities = places_of(ids), np.array(own)
        earlier, self._ordered = self._ordered, {}
        for name, (priority, seen) in earlier.items():
            if (name := renamed.get(name, name)) in rows:
                priorities[rows[name]], seen = priority, now
            if now - seen <= ORDER_WAITS:
                self._ordered[name] = priority, seen
        is_first = priorities == FIRST
        return np.where(is_first, max(2 * priorities[~is_first].sum(), 1.0), priorities)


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
