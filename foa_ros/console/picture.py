"""What the assigner sends for the page, as JSON: the site's outline once, and then pictures."""

import json
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from foa_ros.control import FIRST, Plan, ShownCameras, ShownTargets
from foa_ros.fleet.fleet import Fleet
from foa_ros.model.arrays import Floats
from foa_ros.model.camera_states import SILENT
from foa_ros.model.events import Event
from foa_ros.model.extent import ground_level
from foa_ros.model.geodesy import degrees_of
from foa_ros.model.geometry import direction_of, pan_tilt, rotation_matrices
from foa_ros.model.site import Mount

PICTURE_TOPIC, OUTLINE_TOPIC = 'console/picture', 'console/outline'
VERSION = 1
_RECENT = 100  # events


class Pictures:
    """Of the assigner that is called `node`. `hold_of` names a camera's service."""

    def __init__(self, node: str, hold_of: Callable[[Mount], str]) -> None:
        self._node, self._hold_of = node, hold_of
        self._holds = lru_cache(maxsize=None)(self._hold)
        self._events: deque[dict[str, Any]] = deque(maxlen=_RECENT)
        self._count = 0
        self._outlined: tuple[object, ...] = None, ()

    def note(self, events: Sequence[Event]) -> None:
        self._count += len(events)
        for number, event in enumerate(events[-_RECENT:], self._count - len(events[-_RECENT:])):
            own = {'number': number, 'is_warning': event.is_warning}
            self._events.append(event.record() | own)

    def new_outline(self, fleet: Fleet) -> str:
        """Empty while the last one holds."""
        site, obstacles = fleet.site, tuple(fleet.obstacles)
        if site is self._outlined[0] and obstacles == self._outlined[1]:
            return ''
        self._outlined = site, obstacles
        self._holds.cache_clear()
        zones = [
            {
                'id': zone.id,
                'rings': [_rounded(np.array(ring), 2) for ring in (zone.polygon, *zone.holes)],
                'priority': zone.priority,
                'ignore': zone.ignore,
                'heights': _rounded(np.array([zone.floor, zone.ceiling]), 2),
            }
            for zone in site.zones
        ]
        drawn = [obstacle.outline() for obstacle in obstacles]
        lines = [_rounded(own.segments[own.heights > 0, :, :2], 2) for own in drawn]
        return _json({'zones': zones, 'walls': _rounded(site.walls, 2), 'obstacles': lines})

    def text(self, fleet: Fleet, plan: Plan, has_holds: bool, period: float) -> str:
        cameras = ShownCameras.of(fleet, plan)
        return _json(
            {
                'node': self._node,
                'frame': fleet.frames.working,
                'period': round(period, 2),
                'ground': ground_level(cameras.poses[:, :3]),
                'has_tracker': plan.has_tracker,
                'look': None if plan.look is None else _rounded(plan.look, 2),
                'cameras': list(self._cameras(fleet, plan, cameras, has_holds)),
                'targets': list(_targets(fleet, plan)),
                'events': list(self._events),
            }
        )

    def _hold(self, fleet: Fleet, camera: str) -> str | None:
        return self._hold_of(mount) if (mount := fleet.table.mount(camera)).assignable else None

    def _cameras(
        self, fleet: Fleet, plan: Plan, shown: ShownCameras, has_holds: bool
    ) -> Iterator[dict[str, Any]]:
        ways = rotation_matrices(shown.poses[:, 3:]) @ direction_of(*shown.aims.T)[..., None]
        cones = np.column_stack([*pan_tilt(ways[..., 0]), shown.views, shown.ranges])
        columns = _rounded(shown.poses[:, :3], 2), _rounded(cones, 3), shown.targets
        placed = dict(zip(shown.ids, zip(*columns, strict=True), strict=True))
        for camera, condition in plan.health.cameras.items():
            position, cone, target = placed.get(camera, (None, [None] * 4, ''))
            task = head.task if (head := plan.heads.get(camera)) else None
            yield {
                'id': camera,
                'state': condition.state if position else SILENT,
                'held': condition.is_held,
                'hold': self._holds(fleet, camera) if has_holds or condition.is_held else None,
                'position': position,
                **dict(zip(('heading', 'tilt', 'view', 'range'), cone, strict=True)),
                'task': task.duty.name.lower() if task else '',
                'target': target,
            }


def _targets(fleet: Fleet, plan: Plan) -> Iterator[dict[str, Any]]:
    shown, roster, origin = ShownTargets.of(plan), plan.roster, fleet.site.origin
    positions, velocities = _rounded(shown.positions, 2), _rounded(plan.motion.velocities, 2)
    errors, ellipses = _rounded(shown.errors, 4), _rounded(shown.ellipses(), 4)
    degrees = _rounded(degrees_of(shown.positions, origin), 7) if origin else None
    for row, name in enumerate(shown.ids):
        order = roster.ordered.get(name)
        yield {
            'id': name,
            'position': positions[row],
            'velocity': velocities[row],
            'geodetic': degrees and degrees[row],
            'error': errors[row],
            'ellipse': ellipses[row],
            'cameras': plan.assignments.get(name, ()),
            'reason': shown.reasons.get(name, ''),
            'zones': roster.zones_of(row),
            'order': 'first' if order == FIRST else order,
        }


def _rounded(values: Floats, digits: int) -> Any:
    """Lists, with None for what is not finite."""
    is_sane = np.abs(values) < math.inf
    return np.where(is_sane, np.round(values, digits).astype(object), None).tolist()  # type: ignore[call-overload]


def _json(document: dict[str, Any]) -> str:
    return json.dumps({'version': VERSION, **document}, separators=(',', ':'), allow_nan=False)
