"""What stands still in the picture: its scale, the ground, obstacles and zones."""

import math

import numpy as np
from builtin_interfaces.msg import Duration
from visualization_msgs.msg import Marker

from foa_ros.fleet.fleet import Fleet
from foa_ros.model.arrays import Floats
from foa_ros.model.extent import anchor_of, fixed_cameras, ground_level, ground_under, landmarks
from foa_ros.model.obstacles.base import MAX_OUTLINE, Outline
from foa_ros.model.site import Site
from foa_ros.model.zones import Zone, edges_of
from foa_ros.nodes.plumbing.outgoing import header
from foa_ros.nodes.rviz import drawing
from foa_ros.nodes.rviz.canvas import Canvas

_UNITS, _LEAST_SPAN = 70, 10.0  # across the site, which counts as so many metres at least
_REACH = 4.0  # widths of the site, beyond which a target does not change the scale
_STEADY = 1.3  # by which the scale must be off before it changes
_WALL, _OBSTACLE, _GROUND = (1.0, 1.0, 1.0), (0.75, 0.75, 0.75), (0.5, 0.55, 0.6, 0.08)
_WATCHED, _IGNORED = (0.45, 0.9, 1.0), (0.75, 0.6, 0.5)


def colour_of(zone: Zone) -> tuple[float, ...]:
    return _IGNORED if zone.ignore else _WATCHED


class Backdrop:
    def __init__(self) -> None:
        self.anchor: Floats = np.zeros(3)
        self.box, self.ground = np.zeros((2, 2)), 0.0
        self._anchored: tuple[Site | None, str] = None, ''  # for which site and frame
        self._drawn: tuple[Site | None, object, list[Marker]] = None, None, []

    def anchor_for(self, fleet: Fleet) -> Floats:
        """That of the site's fixed cameras, as in the saved view, or else of the first robots."""
        if self._anchored[0] is not fleet.site or self._anchored[1] != fleet.frames.working:
            cameras = fixed_cameras(fleet.site)
            if len(cameras := cameras if len(cameras) else fleet.table.placed()[1][:, :3]):
                self._anchored, self.anchor = (fleet.site, fleet.frames.working), anchor_of(cameras)
        return self.anchor

    def canvas(self, fleet: Fleet, cameras: Floats, targets: Floats, seconds: float) -> Canvas:
        """For a picture that lasts so long."""
        marks = landmarks(fleet.site, cameras)
        marks = marks if len(marks) else targets[:, :2] if len(targets) else np.zeros((1, 2))
        box = np.array([marks.min(axis=0), marks.max(axis=0)])
        if len(targets):
            room = _REACH * max(np.ptp(box, axis=0).max(), _LEAST_SPAN)
            near = np.vstack([box, np.clip(targets[:, :2], box[0] - room, box[1] + room)])
            box = np.array([near.min(axis=0), near.max(axis=0)])
        old, new = (max(np.ptp(own, axis=0).max(), _LEAST_SPAN) for own in (self.box, box))
        if np.abs(box - self.box).max() > (_STEADY - 1) * min(old, new) or not self.box.any():
            self.box, old = box, new
        self.ground = ground_level(cameras) if len(cameras) else self.ground
        # A zero stamp lets RViz draw them whatever the detector's clock says.
        head, lifetime = header(fleet.frames.working, 0), Duration(sec=math.ceil(seconds))
        return Canvas(head, self.anchor_for(fleet), float(old) / _UNITS, lifetime)

    def markers(self, fleet: Fleet, canvas: Canvas, cameras: Floats) -> list[Marker]:
        site, obstacles = fleet.site, fleet.obstacles
        scale = canvas.head.frame_id, canvas.unit, canvas.lifetime.sec, round(self.ground)
        basis = tuple(obstacles), scale, *canvas.anchor, *self.box.ravel()
        if self._drawn[0] is not site or self._drawn[1] != basis:
            markers = [self._floor(canvas)]
            for number, obstacle in enumerate(obstacles):
                lines = drawing.panels(obstacle.outline())
                markers += canvas.listed('obstacles', lines, _OBSTACLE, 0.15, number=number)
            ends = site.walls.reshape(-1, 2)
            walls = np.column_stack([ends, ground_under(ends, cameras, obstacles)])
            markers += canvas.listed('walls', walls.reshape(-1, 2, 3), _WALL, 0.5)
            for number, zone in enumerate(site.zones):
                lines = drawing.panels(self._outline(zone, fleet, cameras))
                markers += canvas.listed('zones', lines, colour_of(zone), 0.3, number=number)
            self._drawn = site, basis, markers
        return self._drawn[2]

    def _floor(self, canvas: Canvas) -> Marker:
        """Publish Point needs something to hit."""
        middle = np.array([*self.box.mean(axis=0), self.ground - 0.05 * canvas.unit])
        floor = canvas.marker('ground', Marker.CUBE, middle, _GROUND, 0)
        floor.scale.x = floor.scale.y = 4.0 * _UNITS * canvas.unit
        floor.scale.z = 0.1 * canvas.unit
        return floor

    def _outline(self, zone: Zone, fleet: Fleet, cameras: Floats) -> Outline:
        edges = zone.edges
        if len(edges) > MAX_OUTLINE:
            edges = edges_of(np.array(zone.polygon[:: math.ceil(len(zone.polygon) / MAX_OUTLINE)]))
        ground = ground_under(edges.reshape(-1, 2), cameras, fleet.obstacles).reshape(-1, 2)
        feet = np.clip(ground, zone.floor, zone.ceiling)
        return Outline(np.dstack([edges, feet]), zone.ceiling - feet.max(axis=1))
