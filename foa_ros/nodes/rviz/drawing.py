"""RViz markers from arrays, and the shapes that the assigner's picture is made of."""

from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA, Header
from transforms3d.quaternions import mat2quat
from visualization_msgs.msg import Marker

from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import direction_of
from foa_ros.model.obstacles.base import Outline

Colour = Sequence[float]  # red, green, blue, and perhaps alpha

_ARC_STEPS = 6
_RIM_STEPS = 8
_SIGMAS = 3.0
_LEAST_AXIS = 1e-3  # RViz reports a scale of zero as an error


def _colour(rgba: Colour) -> ColorRGBA:
    return ColorRGBA(r=rgba[0], g=rgba[1], b=rgba[2], a=rgba[3] if len(rgba) > 3 else 1.0)


def listed(
    head: Header, name: str, kind: int, points: Floats, colours: Colour | Floats, scale: float
) -> list[Marker]:
    """A list marker, or none without points. One colour for all, or one for each row of points."""
    if points.size == 0:
        return []
    # RViz drops a whole marker for one NaN.
    usable, table = np.isfinite(points).reshape(len(points), -1).all(axis=1), np.array(colours)
    if not usable.any():
        return []
    marker = Marker(header=head, ns=name, type=kind)
    marker.points = [Point(x=x, y=y, z=z) for x, y, z in points[usable].reshape(-1, 3).tolist()]
    is_line = kind == Marker.LINE_LIST
    marker.scale = Vector3(x=scale) if is_line else Vector3(x=scale, y=scale, z=scale)
    marker.color = _colour(table.tolist() if table.ndim == 1 else (1.0, 1.0, 1.0, *table[0, 3:]))
    if table.ndim == 2:
        repeats = points[0].size // 3
        marker.colors = [c for row in table[usable].tolist() for c in [_colour(row)] * repeats]
    return [marker]


def label(
    head: Header, name: str, number: int, text: str, place: Floats, colour: Colour, height: float
) -> Marker:
    marker = Marker(header=head, ns=name, id=number, type=Marker.TEXT_VIEW_FACING, text=text)
    marker.scale.z, marker.color, position = height, _colour(colour), marker.pose.position
    position.x, position.y, position.z = place.tolist()
    return marker


def ellipsoids(
    head: Header, name: str, centres: Floats, covariances: Floats, colour: Colour
) -> list[Marker]:
    """Three standard deviations along each axis, at their true size."""
    usable = np.isfinite(covariances).all(axis=(1, 2))
    variances, axes = np.linalg.eigh(covariances[usable])
    axes[:, :, 0] *= np.sign(np.linalg.det(axes))[:, None]
    widths = np.maximum(2 * _SIGMAS * np.sqrt(np.abs(variances)), _LEAST_AXIS).tolist()
    markers, shade = [], _colour(colour)
    for number, centre in enumerate(centres[usable].tolist()):
        marker = Marker(header=head, ns=name, id=number, type=Marker.SPHERE, color=shade)
        position, turn, scale = marker.pose.position, marker.pose.orientation, marker.scale
        position.x, position.y, position.z = centre
        turn.w, turn.x, turn.y, turn.z = mat2quat(axes[number]).tolist()
        scale.x, scale.y, scale.z = widths[number]
        markers.append(marker)
    return markers


def arcs(targets: Floats, ends: Floats, radius: float) -> Floats:
    """Line segments across the angle at each target."""
    rays = ends - targets[:, None]
    rays /= np.linalg.norm(rays, axis=2, keepdims=True) + 1e-12
    shares = np.repeat(np.linspace(0, 1, _ARC_STEPS + 1), 2)[1:-1, None]
    between = rays[:, :1] * (1 - shares) + rays[:, 1:] * shares
    between /= np.linalg.norm(between, axis=2, keepdims=True) + 1e-12
    return np.asarray(targets[:, None] + radius * between)


def cones(angles: Floats, views: Floats, lengths: Floats) -> Floats:
    """Segments of four edges and a rim, shape (n, points, 3), each in its camera's base frame."""
    pan, tilt = angles.T
    ahead, up = direction_of(pan, tilt), direction_of(pan, tilt + np.pi / 2)
    around = np.linspace(0, 2 * np.pi, _RIM_STEPS + 1)[:, None]
    across = np.cos(around) * up[:, None] + np.sin(around) * np.cross(ahead, up)[:, None]
    half = views[:, None, None] / 2
    rim = lengths[:, None, None] * (np.cos(half) * ahead[:, None] + np.sin(half) * across)
    edges = np.repeat(rim[:, : _RIM_STEPS : _RIM_STEPS // 4], 2, axis=1)
    edges[:, ::2] = 0.0
    return np.concatenate([edges, np.repeat(rim, 2, axis=1)[:, 1:-1]], axis=1)


def arrows(starts: Floats, ways: Floats) -> Floats:
    """Segments of a shaft and two level barbs."""
    tips, side = starts + ways, 0.12 * np.cross(ways, [0.0, 0.0, 1.0])
    neck = tips - 0.25 * ways
    return np.stack([starts, tips, tips, neck + side, tips, neck - side], axis=1)


def crosses(centres: Floats, size: float) -> Floats:
    corners = np.array([[-1, -1, 0], [1, 1, 0], [-1, 1, 0], [1, -1, 0]])
    return np.asarray(centres[:, None] + size * corners)


def panels(outline: Outline) -> Floats:
    """Segments of each panel's foot, and of its top and sides where it has a top."""
    has_top = np.isfinite(outline.heights) & (outline.heights > 0)
    feet = outline.segments[has_top]
    tops = feet + outline.heights[has_top, None, None] * [0.0, 0.0, 1.0]
    sides = np.unique(np.stack([feet, tops], axis=2).reshape(-1, 6), axis=0) if len(feet) else feet
    return np.concatenate([outline.segments, tops, sides.reshape(-1, 2, 3)])
