"""The picture for RViz: cameras, targets, sight lines and angles, coloured by quality."""

from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import in_3d
from foa_ros.model.quality import UNTRACKED_COLOUR, quality_colours
from foa_ros.model.result import Result
from foa_ros.model.scene import Scene

_MAX_LABELS = 60  # more cannot be read, and text is slow in RViz
_ARC_STEPS = 6
_BUSY, _IDLE, _WHITE = (0.3, 0.55, 1.0), (0.5, 0.5, 0.5), (1.0, 1.0, 1.0)


def _colour(rgb: Sequence[float]) -> ColorRGBA:
    return ColorRGBA(r=rgb[0], g=rgb[1], b=rgb[2], a=1.0)


def _points(rows: Floats) -> list[Point]:
    return [Point(x=x, y=y, z=z) for x, y, z in rows.reshape(-1, 3).tolist()]


def _arcs(targets: Floats, ends: Floats, radius: float) -> Floats:
    """Line segments across the angle at each target."""
    rays = ends - targets[:, None]
    rays /= np.linalg.norm(rays, axis=2, keepdims=True) + 1e-12
    shares = np.repeat(np.linspace(0, 1, _ARC_STEPS + 1), 2)[1:-1, None]
    between = rays[:, :1] * (1 - shares) + rays[:, 1:] * shares
    between /= np.linalg.norm(between, axis=2, keepdims=True) + 1e-12
    return np.asarray(targets[:, None] + radius * between)


def markers_of(head: Header, scene: Scene, result: Result) -> MarkerArray:
    """It starts by deleting everything, so no marker outlives its target."""
    cameras, targets = scene.camera_points, scene.target_points
    extent = np.ptp(cameras, axis=0).max() if len(cameras) else 0.0
    size = max(float(extent), 5.0) / max(70, len(cameras) / 2)
    markers = [Marker(header=head, action=Marker.DELETEALL)]

    def add(name: str, kind: int, points: Floats, colours: Floats, scale: float) -> None:
        """One colour for all, or one for each row of `points`."""
        if points.size == 0:
            return
        is_line = kind == Marker.LINE_LIST
        marker = Marker(header=head, ns=name, type=kind, points=_points(points))
        marker.scale = Vector3(x=scale) if is_line else Vector3(x=scale, y=scale, z=scale)
        marker.color = _colour(colours.tolist() if colours.ndim == 1 else _WHITE)
        if colours.ndim == 2:
            repeats = len(marker.points) // len(colours)
            marker.colors = [c for rgb in colours.tolist() for c in [_colour(rgb)] * repeats]
        markers.append(marker)

    is_tracked, colours = ~np.isnan(result.angles), quality_colours(result.angles)
    here, ends, good = targets[is_tracked], cameras[result.pairs[is_tracked]], colours[is_tracked]
    busy = np.isin(np.arange(len(cameras)), result.pairs)
    sight_lines = np.stack([ends[:, 0], here, here, ends[:, 1]], axis=1)
    add('walls', Marker.LINE_LIST, in_3d(scene.walls.reshape(-1, 2)), np.array(_WHITE), 0.5 * size)
    add('cameras', Marker.CUBE_LIST, cameras, np.where(busy[:, None], _BUSY, _IDLE), size)
    add('targets', Marker.SPHERE_LIST, here, good, 1.3 * size)
    add('untracked', Marker.CUBE_LIST, targets[~is_tracked], np.array(UNTRACKED_COLOUR), 2 * size)
    add('sight_lines', Marker.LINE_LIST, sight_lines, good, 0.15 * size)
    add('angles', Marker.LINE_LIST, _arcs(here, ends, 5 * size), good, 0.3 * size)
    for row in np.argsort(is_tracked, kind='stable')[:_MAX_LABELS].tolist():
        name = result.target_ids[row]
        note = result.reasons.get(name) or f'{np.degrees(result.angles[row]):.0f} deg'
        label = Marker(header=head, ns='labels', id=row, type=Marker.TEXT_VIEW_FACING)
        label.text, label.scale = f'{name}\n{note}', Vector3(z=1.8 * size)
        label.pose.position = _points(targets[row] + [0, 3 * size, size])[0]
        label.color = _colour(_WHITE if is_tracked[row] else UNTRACKED_COLOUR)
        markers.append(label)
    return MarkerArray(markers=markers)
