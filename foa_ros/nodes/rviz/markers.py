"""The picture for RViz: cameras and their views, and targets with their motion and errors."""

from collections.abc import Iterator

import numpy as np
from visualization_msgs.msg import Marker, MarkerArray

from foa_ros.control import Plan, ShownCameras, ShownTargets
from foa_ros.fleet.fleet import Fleet
from foa_ros.model.arrays import Floats
from foa_ros.model.camera_states import CALIBRATING, HELD, OK
from foa_ros.model.geometry import rotation_matrices
from foa_ros.model.quality import UNTRACKED_COLOUR, quality_colours
from foa_ros.model.zones import parts_of
from foa_ros.nodes.rviz import drawing
from foa_ros.nodes.rviz.backdrop import Backdrop, colour_of
from foa_ros.nodes.rviz.canvas import TEXT_HEIGHT, Canvas, Colour, short
from foa_ros.nodes.rviz.labels import Labels
from foa_ros.nodes.rviz.trails import Trails

LIFETIME = 2.0  # seconds
_MAX_LABELS = 60  # of each kind; more cannot be read, and text is slow in RViz
_MAX_DETAILED = 250  # cameras with a cone, and targets with a trail and an ellipsoid
_ARROW_SECONDS = 2.0
_MARK = 0.9  # units: the radius of a target
_FACTORS = np.array([1, 2, 5, 10, 20, 50, 100, 200, 500, 1000])
_BUSY, _IDLE, _UNWELL = (0.35, 0.6, 1.0), (0.85, 0.85, 0.85), (1.0, 0.3, 0.25)
_OF_STATES = {OK: _IDLE, CALIBRATING: (1.0, 0.65, 0.1), HELD: (0.8, 0.55, 1.0)}
_WHITE, _GREY, _ERROR = (1.0, 1.0, 1.0), (0.6, 0.6, 0.6), (1.0, 0.9, 0.3)
_MOTION, _PAST = (0.95, 0.95, 0.95), (0.6, 0.6, 0.5)
_BRIGHTER = 1.35  # than on paper, for the colours of quality

Label = tuple[str, str, str, Floats, Colour]  # its namespace, its owner, the text, where, and how


class Picture:
    def __init__(self) -> None:
        self.backdrop, self._trails, self._labels = Backdrop(), Trails(), Labels()
        self._factor = 1  # by which errors are enlarged

    def draw(self, fleet: Fleet, plan: Plan, lifetime: float = LIFETIME) -> MarkerArray:
        """It starts by deleting everything, so no marker outlives its target."""
        cameras, targets = ShownCameras.of(fleet, plan), ShownTargets.of(plan)
        places = cameras.poses[:, :3]
        canvas = self.backdrop.canvas(fleet, places, targets.positions, lifetime)
        self._trails.note(plan.roster.targets, plan.roster.ignored, plan.time)
        markers = [
            Marker(header=canvas.head, action=Marker.DELETEALL),
            *self.backdrop.markers(fleet, canvas, places),
            *_cameras(canvas, cameras, fleet),
            *_targets(canvas, targets, plan),
            *self._motion(canvas, plan),
            *self._errors(canvas, targets),
        ]
        marks = np.vstack([targets.positions[:_MAX_DETAILED], places[:_MAX_DETAILED]])
        self._labels.begin(TEXT_HEIGHT * canvas.unit, marks, _MARK * canvas.unit)
        for number, label in enumerate(self._texts(fleet, plan, cameras, targets)):
            name, owner, text, point, colour = label
            is_below = name == 'camera_names' and point[1] < self.backdrop.box[:, 1].mean()
            gap = (2.5 if name == 'labels' else 1.0) * canvas.unit  # for the enlarged error
            if (place := self._labels.place((name, owner), text, point, gap, is_below)) is not None:
                markers.append(canvas.text(name, number, text, place, colour))
        return MarkerArray(markers=markers)

    def _motion(self, canvas: Canvas, plan: Plan) -> list[Marker]:
        positions, velocities = plan.roster.targets.positions, plan.motion.velocities
        moves = velocities.any(axis=1) & ~plan.roster.ignored
        arrows = drawing.arrows(positions[moves], _ARROW_SECONDS * velocities[moves])
        lost = np.reshape([trail.place for trail in self._trails.lost[-_MAX_LABELS:]], (-1, 3))
        return [
            *canvas.listed('trails', self._trails.segments(_MAX_DETAILED), _PAST, 0.15),
            *canvas.listed('velocities', arrows, _MOTION, 0.15),
            *canvas.listed('lost', drawing.crosses(lost, canvas.unit), _UNWELL, 0.3),
        ]

    def _errors(self, canvas: Canvas, targets: ShownTargets) -> list[Marker]:
        """At their true size they are specks beside a site, so their plan is also drawn larger."""
        centres, shapes = targets.positions[:_MAX_DETAILED], targets.ellipses()[:_MAX_DETAILED]
        markers = canvas.ellipsoids(
            'errors', centres, targets.covariances[: len(centres)], (*_ERROR, 0.6)
        )
        is_served = np.isfinite(targets.angles[: len(centres)] + shapes[:, 0])
        if not is_served.any():
            return markers
        usual = 3 * np.median(shapes[is_served, 0]) / canvas.unit
        if not 1.0 <= usual * self._factor <= 5.0:
            self._factor = int(_FACTORS[np.abs(usual * _FACTORS - 2.5).argmin()])
        shapes = shapes * [3 * self._factor, 3 * self._factor, 1]
        fits = is_served & (shapes[:, 0] < 15 * canvas.unit)  # a larger one shows at its true size
        rings = drawing.rings(centres[fits], shapes[fits])
        return markers + canvas.listed('enlarged_errors', rings, _ERROR, 0.15)

    def _texts(
        self, fleet: Fleet, plan: Plan, cameras: ShownCameras, targets: ShownTargets
    ) -> Iterator[Label]:
        """Those that matter most come first, since a later one may find no room."""
        (low, high), ground = self.backdrop.box, self.backdrop.ground
        if self._factor > 1 and np.isfinite(targets.angles).any():
            text = f'ellipses:\n3 sigma x{self._factor}'
            yield 'legend', '', text, np.array([*low, ground]), _ERROR
        unwell = [row for row, state in enumerate(cameras.states) if state != OK]
        well = [row for row, state in enumerate(cameras.states) if state == OK]
        yield from (_camera_label(cameras, row) for row in unwell[:_MAX_LABELS])
        ranks = np.isnan(targets.angles) + 2.0 * plan.roster.ignored
        ranks[[name == targets.first for name in targets.ids]] = -1
        for row in np.argsort(ranks, kind='stable')[:_MAX_LABELS].tolist():
            yield _target_label(targets, row)
        for trail in self._trails.lost[-_MAX_LABELS:]:
            text = f'{short(trail.name)}\nlost'
            yield 'lost_labels', trail.name, text, np.array(trail.place), _UNWELL
        for name, (zone, *_) in list(parts_of(fleet.site.zones).items())[:_MAX_LABELS]:
            rule = ' (ignored)' if zone.ignore else f' (x{zone.priority:g})' * (zone.priority != 1)
            corner = np.clip(max(zone.polygon, key=lambda at: at[1] - at[0]), low, high)
            yield (
                'zone_names',
                name,
                short(name) + rule,
                np.array([*corner, ground]),
                colour_of(zone),
            )
        yield from (_camera_label(cameras, row) for row in well[:_MAX_LABELS])


def _colour(cameras: ShownCameras, row: int) -> Colour:
    if (state := cameras.states[row]) == OK and np.isfinite(cameras.ranges[row]):
        return _BUSY
    return _OF_STATES.get(state, _UNWELL)


def _camera_label(cameras: ShownCameras, row: int) -> Label:
    name, state = cameras.ids[row], cameras.states[row]
    text = short(name) + f'\n{state}' * (state != OK)
    return 'camera_names', name, text, cameras.poses[row, :3], _colour(cameras, row)


def _target_label(targets: ShownTargets, row: int) -> Label:
    name, error, angle = targets.ids[row], targets.errors[row], np.degrees(targets.angles[row])
    reason = targets.reasons.get(name, '')
    notes = [f'+-{float(f"{error:.2g}"):g} m'] if np.isfinite(error) else []
    notes += [reason or f'{angle:.0f} deg'] if reason or np.isfinite(angle) else []
    text = short(name) + ' (first)' * (name == targets.first) + '\n' + ', '.join(notes)
    colour = _GREY if reason == 'ignored' else (1.0, 0.5, 1.0) if reason else _WHITE
    return 'labels', name, text.rstrip(), targets.positions[row], colour


def _cameras(canvas: Canvas, cameras: ShownCameras, fleet: Fleet) -> list[Marker]:
    colours, places = [_colour(cameras, k) for k in range(len(cameras.ids))], cameras.poses[:, :3]
    size = 1.4 * min(1.0, 100 / max(len(colours), 1))
    markers = canvas.listed('cameras', places, np.array(colours), size, Marker.POINTS)  # unshaded
    rows = np.flatnonzero(np.isfinite(cameras.aims[:_MAX_DETAILED, 0])).tolist()
    idle = [min(8 * canvas.unit, fleet.table.mount(cameras.ids[row]).max_range) for row in rows]
    lengths = np.where(np.isnan(cameras.ranges[rows]), idle, cameras.ranges[rows])
    cones = drawing.cones(cameras.aims[rows], cameras.views[rows], lengths)
    cones = cones @ rotation_matrices(cameras.poses[rows, 3:]).swapaxes(1, 2) + places[rows, None]
    # One marker for each colour is cheaper than a colour for each point.
    for number, colour in enumerate((_BUSY, _UNWELL, *_OF_STATES.values())):
        chosen = cones[[colours[row] == colour for row in rows]]
        markers += canvas.listed('view_cones', chosen, (*colour, 0.8), 0.12, number=number)
    return markers


def _targets(canvas: Canvas, targets: ShownTargets, plan: Plan) -> list[Marker]:
    is_served, ignored, unit = np.isfinite(targets.angles), plan.roster.ignored, canvas.unit
    here, ends = targets.positions[is_served], targets.ends[is_served]
    good = np.minimum(_BRIGHTER * quality_colours(targets.angles[is_served]), 1.0)
    glassy = np.column_stack([good, np.full(len(good), 0.55)])  # shows the ellipsoid inside
    sight_lines = np.stack([ends[:, 0], here, here, ends[:, 1]], axis=1)
    left_out, balls = targets.positions[~is_served & ~ignored], Marker.SPHERE_LIST
    first = targets.positions[[name == targets.first for name in targets.ids]]
    ordered = np.vstack([first, *([] if plan.look is None else [plan.look])])
    circles = drawing.rings(ordered, np.tile([2.2 * unit, 2.2 * unit, 0], (len(ordered), 1)))
    return [
        *canvas.listed('targets', here, glassy, 2 * _MARK, balls),
        *canvas.listed('untracked', left_out, UNTRACKED_COLOUR, 1.2, Marker.POINTS),
        *canvas.listed('ignored', targets.positions[ignored], (*_GREY, 0.7), 1.2, balls),
        *canvas.listed('sight_lines', sight_lines, good, 0.15),
        *canvas.listed('angles', drawing.arcs(here, ends, 4 * unit), good, 0.25),
        *canvas.listed('orders', circles, _WHITE, 0.3),
    ]
