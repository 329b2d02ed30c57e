"""The picture for RViz: cameras and their views, targets and their motion, and what hides them."""

import numpy as np
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from foa_ros.control import Decision, Plan
from foa_ros.fleet.fleet import Fleet
from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import in_3d, rotation_matrices
from foa_ros.model.obstacles.base import Obstacle
from foa_ros.model.quality import UNTRACKED_COLOUR, quality_colours
from foa_ros.model.site import Span
from foa_ros.nodes.plumbing.outgoing import header
from foa_ros.nodes.rviz import drawing
from foa_ros.nodes.rviz.trails import Trails
from foa_ros.tracking import Present

_MAX_LABELS = 60  # more cannot be read, and text is slow in RViz
_MAX_DETAILED = 250  # cameras with a name and a cone, and targets with a trail and an ellipsoid
_FRESH_JOINTS = 2.0  # seconds; some drivers report only once a second
_ARROW_SECONDS = 2.0
_BUSY, _IDLE, _UNWELL = (0.3, 0.55, 1.0), (0.5, 0.5, 0.5), (1.0, 0.3, 0.2)
_WHITE, _GREY, _MOTION = (1.0, 1.0, 1.0), (0.7, 0.7, 0.7), (1.0, 0.85, 0.3)
_PAST = (0.65, 0.55, 0.25)
_LEFT_OUT = (*UNTRACKED_COLOUR, 0.7)
_LINES = Marker.LINE_LIST


class Picture:
    def __init__(self) -> None:
        self._trails = Trails()
        self._outlines: dict[Obstacle, list[Marker]] = {}
        self._named: tuple[object, list[Marker]] = None, []
        self._head, self._size = Header(), 1.0

    def draw(self, fleet: Fleet, plan: Plan) -> MarkerArray:
        """It starts by deleting everything, so no marker outlives its target."""
        decision = plan.decision
        assert decision
        # A zero stamp lets RViz draw them whatever the detector's clock says.
        self._head = header(fleet.frames.working, 0)
        names, poses = fleet.table.placed()
        extent = np.ptp(poses[:, :3], axis=0).max() if names else 0.0
        self._size = max(float(extent), 5.0) / max(70, len(names) / 2)
        markers = [
            Marker(header=self._head, action=Marker.DELETEALL),
            *self._obstacles(decision),
            *self._cameras(fleet, plan, decision, names, poses),
            *self._assignments(decision),
            *self._motion(plan),
            *self._errors(plan.targets, decision),
        ]
        return MarkerArray(markers=markers)

    def _list(
        self, name: str, kind: int, points: Floats, colours: drawing.Colour | Floats, scale: float
    ) -> list[Marker]:
        return drawing.listed(self._head, name, kind, points, colours, scale * self._size)

    def _label(
        self, name: str, number: int, text: str, place: Floats, colour: drawing.Colour, lines: float
    ) -> Marker:
        """`lines` is how far north of the place the text stands."""
        size = self._size
        place = place + np.array([0, lines * size, size])
        return drawing.label(self._head, name, number, text, place, colour, 1.5 * size)

    def _obstacles(self, decision: Decision) -> list[Marker]:
        earlier, self._outlines = self._outlines, {}
        for obstacle in decision.scene.obstacles:
            self._outlines[obstacle] = earlier.get(obstacle) or self._list(
                'obstacles', _LINES, drawing.panels(obstacle.outline()), _GREY, 1.0
            )
        markers = [marker for drawn in self._outlines.values() for marker in drawn]
        for number, marker in enumerate(markers):
            marker.header, marker.id, marker.scale.x = self._head, number, 0.15 * self._size
        walls = in_3d(decision.scene.walls.reshape(-1, 2))
        return markers + self._list('walls', _LINES, walls, _WHITE, 0.5)

    def _cameras(
        self, fleet: Fleet, plan: Plan, decision: Decision, names: list[str], poses: Floats
    ) -> list[Marker]:
        result, places = decision.result, poses[:, :3]
        unwell = plan.health.causes
        targets = dict(zip(result.target_ids, decision.scene.target_points, strict=True))
        watched = {c: targets[name] for name, pair in result.assignments.items() for c in pair}
        others = {**plan.singles, **plan.joined}
        watched |= {c: targets[name] for c, name in others.items() if name in targets}
        colours = [_UNWELL if n in unwell else _BUSY if n in watched else _IDLE for n in names]
        markers = self._list('cameras', Marker.CUBE_LIST, places, np.array(colours), 1.0)
        markers += self._names(names, places)
        shown = enumerate(names[:_MAX_DETAILED])
        aims = {row: aim for row, name in shown if (aim := _aim_of(fleet, plan, name))}
        if not (rows := list(aims)):
            return markers
        mounts = [fleet.table.mount(names[row]) for row in rows]
        lengths = [
            np.linalg.norm(watched[mount.id] - places[row])
            if mount.id in watched
            else min(10 * self._size, mount.max_range)
            for row, mount in zip(rows, mounts, strict=True)
        ]
        views = np.array([head.view if (head := plan.heads.get(m.id)) else m.view for m in mounts])
        cones = drawing.cones(np.array(list(aims.values())), views, np.array(lengths))
        cones = cones @ rotation_matrices(poses[rows, 3:]).swapaxes(1, 2) + places[rows, None]
        # One marker for each colour is cheaper than a colour for each point.
        for number, colour in enumerate((_BUSY, _IDLE, _UNWELL)):
            chosen = cones[[colours[row] == colour for row in rows]]
            for marker in self._list('view_cones', _LINES, chosen, (*colour, 0.45), 0.07):
                marker.id = number
                markers.append(marker)
        return markers

    def _names(self, names: list[str], places: Floats) -> list[Marker]:
        if self._named[0] != (key := (names, places.tobytes(), self._head.frame_id)):
            gaps = np.linalg.norm(np.diff(places, axis=0), axis=1)
            # Close neighbours take turns, so that their names do not overlap.
            turns = 3 if len(gaps) and np.median(gaps) < 8 * self._size else 1
            self._named = (
                key,
                [
                    self._label(
                        'camera_names', row, name, places[row], _GREY, -2.5 - row % turns * 2
                    )
                    for row, name in enumerate(names[:_MAX_DETAILED])
                ],
            )
        return self._named[1]

    def _assignments(self, decision: Decision) -> list[Marker]:
        result, targets = decision.result, decision.scene.target_points
        is_tracked = ~np.isnan(result.angles)
        here, ends = targets[is_tracked], decision.scene.camera_points[result.pairs[is_tracked]]
        good = quality_colours(result.angles)[is_tracked]
        glassy = np.column_stack([good, np.full(len(good), 0.6)])  # shows the ellipsoid inside
        sight_lines = np.stack([ends[:, 0], here, here, ends[:, 1]], axis=1)
        markers = [
            *self._list('targets', Marker.SPHERE_LIST, here, glassy, 1.3),
            *self._list('untracked', Marker.CUBE_LIST, targets[~is_tracked], _LEFT_OUT, 2),
            *self._list('sight_lines', _LINES, sight_lines, good, 0.15),
            *self._list('angles', _LINES, drawing.arcs(here, ends, 5 * self._size), good, 0.3),
        ]
        for row in np.argsort(is_tracked, kind='stable')[:_MAX_LABELS].tolist():
            name, colour = result.target_ids[row], _WHITE if is_tracked[row] else UNTRACKED_COLOUR
            note = result.reasons.get(name) or f'{np.degrees(result.angles[row]):.0f} deg'
            markers.append(self._label('labels', row, f'{name}\n{note}', targets[row], colour, 3))
        return markers

    def _motion(self, plan: Plan) -> list[Marker]:
        present, velocities = plan.targets, plan.velocities
        self._trails.note(present.keys, present.ids, present.positions, plan.time)
        moves, lost = velocities.any(axis=1), self._trails.lost[-_MAX_LABELS:]
        arrows = drawing.arrows(present.positions[moves], _ARROW_SECONDS * velocities[moves])
        places = np.array([trail.place for trail in lost]).reshape(-1, 3)
        return [
            *self._list('trails', _LINES, self._trails.segments(_MAX_DETAILED), _PAST, 0.15),
            *self._list('velocities', _LINES, arrows, _MOTION, 0.2),
            *self._list('lost', _LINES, drawing.crosses(places, self._size), _UNWELL, 0.3),
            *(
                self._label('lost_labels', row, f'{trail.name}\nlost', places[row], _UNWELL, 3)
                for row, trail in enumerate(lost)
            ),
        ]

    def _errors(self, tracks: Present, decision: Decision) -> list[Marker]:
        """The tracker's covariances, or without them what each pair's bearings would give."""
        scene = decision.scene
        if tracks.covariances is not None:
            given = dict(zip(tracks.ids, tracks.covariances, strict=True))
            rows = [row for row, name in enumerate(scene.targets.ids) if name in given]
            covariances = np.array([given[scene.targets.ids[row]] for row in rows])
        else:
            rows = np.flatnonzero(np.isfinite(decision.result.errors)).tolist()
            pairs = decision.result.pairs[rows]
            rays = scene.target_points[rows, None] - scene.camera_points[pairs]
            covariances = pair_covariances(rays, scene.cameras.bearing_noise[pairs])
        centres, covariances = scene.target_points[rows], covariances.reshape(-1, 3, 3)
        shown = slice(_MAX_DETAILED)
        return drawing.ellipsoids(
            self._head, 'errors', centres[shown], covariances[shown], (*_MOTION, 0.5)
        )


def pair_covariances(rays: Floats, noises: Floats) -> Floats:
    """Of points seen along `rays` (n, 2, 3): each ray fixes the two directions across it."""
    squares = np.maximum((rays**2).sum(axis=2), 1e-12)[..., None, None]
    across = np.eye(3) - rays[..., :, None] * rays[..., None, :] / squares
    information = (across / (np.maximum(noises, 1e-12)[..., None, None] ** 2 * squares)).sum(axis=1)
    return np.asarray(np.linalg.pinv(information)) if len(rays) else information


def _aim_of(fleet: Fleet, plan: Plan, camera: str) -> Span | None:
    """What the driver reports, or else where the commands should have brought the head."""
    if (report := fleet.last_angles(camera)) and plan.time - report[0] <= _FRESH_JOINTS:
        return report[1]
    return head.pose if (head := plan.heads.get(camera)) else None
