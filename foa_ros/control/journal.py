"""Events, from what differs between one step and the next."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from foa_ros.control.attention import Roster, rows_before
from foa_ros.fleet.fleet import Fleet
from foa_ros.model.camera_states import AWAY, OK, SILENT
from foa_ros.model.events import APPEARED, CAMERA, ENTERED, LEFT, LOST, RENAMED, Event
from foa_ros.model.geodesy import degrees_of
from foa_ros.model.names import places_of
from foa_ros.tracking import Motion


class Journal:
    """A target is told of from when it is first confirmed outside the ignored zones."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._last: tuple[Roster, Motion] | None = None
        self._zones: dict[str, list[str]] = {}  # of each target, as last told or seen
        self._told: set[str] = set()
        self._states: Mapping[str, str] = {}
        self._began: float | None = None
        self._clock = 0.0

    def of_targets(
        self, roster: Roster, motion: Motion, clock: float, timeout: float
    ) -> list[Event]:
        last, self._last = self._last, (roster, motion)
        # A recording may have no step for an hour.
        ended, self._clock = min(clock, self._clock + timeout), clock
        if last and _is_alike(last[0], roster):
            return []
        event = partial(_event, clock, roster, motion)
        events: list[Event] = []
        names = rows_before(last[0].targets, roster.targets)[1] if last else {}
        rows, before = places_of(roster.targets.ids), places_of(last[0].targets.ids if last else ())
        for name in sorted(self._told, key=before.__getitem__):
            if name in names:
                words = f'{name} is now called {names[name]}'
                events.append(event(rows[names[name]], RENAMED, words, earlier=name))
            elif last and name not in rows:
                words = f'{name} was lost' + _in(self._zones.pop(name))
                events.append(_event(ended, *last, before[name], LOST, words))
                self._told.remove(name)
        self._told = {names.get(name, name) for name in self._told}
        earlier = {names.get(name, name): zones for name, zones in self._zones.items()}
        self._zones = {}
        for name, row in rows.items():
            if roster.targets.confirmed[row] or name in self._told:
                self._zones[name] = roster.zones_of(row)
                known = roster.zones if name in self._told else roster.ignoring
                was = [zone for zone in earlier.get(name, ()) if zone in known]
                events += self._of_one(name, was, roster.ignored[row], partial(event, row))
        return events

    def _of_one(
        self, name: str, was: list[str], is_ignored: bool, event: Callable[..., Event]
    ) -> Iterator[Event]:
        if name not in self._told:
            if is_ignored:
                return
            self._told.add(name)
            yield event(APPEARED, f'{name} appeared')
        zones = self._zones[name]
        yield from (event(LEFT, f'{name} left {z}', zone=z) for z in was if z not in zones)
        yield from (event(ENTERED, f'{name} entered {z}', zone=z) for z in zones if z not in was)

    def of_cameras(self, states: Mapping[str, str], clock: float, now: float) -> list[Event]:
        """Each is taken as well until it shows otherwise, and gets a moment for its first pose."""
        self._began, table = now if self._began is None else self._began, self._fleet.table
        if now - self._began > self._fleet.settings.camera_timeout:
            states = {**states, **dict.fromkeys(table.stale, SILENT)}
        earlier, self._states = self._states, {**states, **dict.fromkeys(table.away, AWAY)}
        if earlier == self._states:
            return []
        names, poses = table.placed()
        places, events = dict(zip(names, map(tuple, poses[:, :3].tolist()), strict=True)), []
        for camera, state in self._states.items():
            if state != (was := earlier.get(camera, OK)):
                event = Event(clock, CAMERA, f'{camera} is {state}', camera=camera, state=state)
                events.append(replace(event, earlier=was, position=places.get(camera)))
        return events

    def on_earth(self, events: list[Event]) -> list[Event]:
        origin, rows = self._fleet.site.origin, [k for k, e in enumerate(events) if e.position]
        if origin and rows:
            places = degrees_of(np.array([events[row].position for row in rows]), origin)
            for row, (north, east, up) in zip(rows, places.tolist(), strict=True):
                events[row] = replace(events[row], latitude=north, longitude=east, height=up)
        return events


def _is_alike(first: Roster, second: Roster) -> bool:
    return (
        (first.targets.ids, first.zones) == (second.targets.ids, second.zones)
        and np.array_equal(first.targets.confirmed, second.targets.confirmed)
        and np.array_equal(first.inside, second.inside)
        and np.array_equal(first.ignored, second.ignored)
    )


def _event(
    clock: float, roster: Roster, motion: Motion, row: int, kind: str, words: str, **more: Any
) -> Event:
    name, place = roster.targets.ids[row], tuple(motion.positions[row].tolist())
    return Event(clock, kind, words, name, position=place, error=float(motion.errors[row]), **more)


def _in(zones: list[str]) -> str:
    return f' in {", ".join(zones)}' if zones else ''
