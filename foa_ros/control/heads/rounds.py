"""An idle head's round of the zones that matter, which takes turns with its sweep."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from foa_ros.control.heads.head import Head
from foa_ros.control.heads.outlook import Outlook
from foa_ros.control.heads.pointing import angles_of
from foa_ros.control.heads.sweeping import SECONDS_IN_VIEW
from foa_ros.model.arrays import Floats
from foa_ros.model.extent import ground_under
from foa_ros.model.geometry import direction_of, pan_tilt
from foa_ros.model.site import Span
from foa_ros.model.zones import Zone

_STINT = 8.0  # seconds of sweeping; the zones get that times their priority
_MOST_STINTS = 4.0
_TILE = np.array([0.7, 0.45])  # shares of a view, across and up
_POINTS, _LEAST_POINTS = 800, 10  # drawn anew for each round, so that no gap between them lasts
_TALL = 2.0  # metres that are searched in a zone without a ceiling
_LONGEST_TURN = 10.0  # seconds
_PLANS_A_STEP = 8


@dataclass
class _Round:
    stops: Floats  # points of the site, since a robot drives on
    view: float
    seconds: float  # of a stint
    began: float
    leaves_at: float = math.inf  # its present stop
    visited: int = 0


class Rounds:
    def __init__(self) -> None:
        self._rounds: dict[str, _Round] = {}
        self._zones: object = None
        self._wanted: list[Zone] = []  # those of them that matter
        self._random = np.random.default_rng(0)

    def goals(self, outlook: Outlook, idle: Sequence[Head]) -> dict[str, Span]:
        """Of the heads that are on their round now."""
        if outlook.zones is not self._zones:
            self._zones, self._rounds = outlook.zones, {}
            self._wanted = [z for z in outlook.zones if z.priority >= 1 and not z.ignore]
        if not self._wanted:
            return {}
        if due := [head for head in idle if self._is_due(head, outlook.now)][:_PLANS_A_STEP]:
            self._plan(outlook, due)
        goals = {}
        for head in idle:
            own = self._rounds.get(camera := head.mount.id)
            if own and (point := _next_stop(own, head, outlook.now)) is not None:
                goals[camera] = angles_of(outlook.offsets(camera, point).tolist(), head.pose)
        return goals

    def _is_due(self, head: Head, now: float) -> bool:
        if (own := self._rounds.get(head.mount.id)) is None or head.view < 0.7 * own.view:
            return True
        if now >= own.began + own.seconds + _STINT and own.visited < len(own.stops):
            own.began = now  # a long round takes several stints
        return now >= own.began + own.seconds + _STINT

    def _plan(self, outlook: Outlook, heads: Sequence[Head]) -> None:
        (points, priorities), now = self._points(outlook), outlook.now
        seen = outlook.sight(outlook.some([head.mount.id for head in heads]), points)[0]
        for head, rows in zip(heads, seen.T, strict=True):
            camera, stints = head.mount.id, min(priorities[rows].max(initial=0.0), _MOST_STINTS)
            way = -1 if outlook.columns[camera] % 2 else 1  # so that two heads are done in half
            offsets = _tiles(outlook.offsets(camera, points[rows]), priorities[rows], head, way)
            stops = outlook.points(camera, offsets)
            self._rounds[camera] = _Round(stops, head.view, stints * _STINT, now)

    def _points(self, outlook: Outlook) -> tuple[Floats, Floats]:
        """At random in the zones, and the priority of each."""
        count, rows = max(_POINTS // len(self._wanted), _LEAST_POINTS), []
        for zone in self._wanted:
            # Some corners too, since a thin zone fills little of its box.
            corners = self._random.permutation(zone.polygon)[: count // 4]
            flat = np.vstack([self._random.uniform(zone.box[0], zone.box[1], (count, 2)), corners])
            ground = ground_under(flat, outlook.cameras.positions, outlook.scene.obstacles)
            low = np.minimum(np.maximum(zone.floor, ground), zone.ceiling - 1e-3)
            high = zone.ceiling if math.isfinite(zone.ceiling) else low + _TALL
            points = np.column_stack([flat, self._random.uniform(low, high)])
            kept = zone.depths(points, 1.0) > -1e-6
            rows.append(np.column_stack([points, np.full(len(points), zone.priority)])[kept])
        table = np.concatenate(rows)
        for zone in (zone for zone in outlook.zones if zone.ignore):
            table = table[zone.depths(table[:, :3], 1.0) < 0]
        return table[:, :3], table[:, 3]


def _tiles(offsets: Floats, priorities: Floats, head: Head, way: int) -> Floats:
    """One offset for each view that holds any: by priority, and then from side to side."""
    angles, tiles = np.column_stack(pan_tilt(offsets)), dict[tuple[float, ...], list[int]]()
    for row, cell in enumerate(np.floor(angles / (_TILE * head.view)).tolist()):
        tiles.setdefault(tuple(cell), []).append(row)

    def rank(cell: tuple[float, ...]) -> tuple[float, ...]:
        return -priorities[tiles[cell]].max(), way * cell[0], cell[1] * (1 - 2 * (cell[0] % 2))

    stops = []
    for rows in (tiles[cell] for cell in sorted(tiles, key=rank)):
        pan, tilt = (angles[rows].min(axis=0) + angles[rows].max(axis=0)) / 2
        stops.append(direction_of(pan, tilt) * np.linalg.norm(offsets[rows], axis=1).mean())
    return np.reshape(stops, (-1, 3))


def _next_stop(own: _Round, head: Head, now: float) -> Floats | None:
    """None while it is the sweep's turn."""
    if now >= own.began + own.seconds:
        own.leaves_at = math.inf
        return None
    if now >= own.leaves_at:
        own.visited, own.leaves_at = own.visited + 1, math.inf
    if math.isinf(own.leaves_at):  # its command goes out only now
        own.leaves_at = now + _LONGEST_TURN
    elif head.has_arrived:
        own.leaves_at = min(own.leaves_at, now + SECONDS_IN_VIEW)
    return np.asarray(own.stops[own.visited % len(own.stops)])
