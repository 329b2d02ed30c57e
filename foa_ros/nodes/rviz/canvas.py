"""RViz markers from arrays, in units that suit the site."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA, Header
from transforms3d.quaternions import mat2quat
from visualization_msgs.msg import Marker

from foa_ros.model.arrays import Floats

Colour = Sequence[float]  # red, green, blue, and perhaps alpha

TEXT_HEIGHT = 1.9
_SPACE = 0.35  # of that; RViz's own is metres wide
_SIGMAS = 3.0
_LEAST_AXIS = 1e-3  # RViz reports a scale of zero as an error
_LONGEST_NAME = 40


@dataclass(frozen=True, eq=False)
class Canvas:
    head: Header
    anchor: Floats  # RViz has a marker's points in single precision, so they count from here
    unit: float  # metres that are about ten pixels, when the site fills the view
    lifetime: Duration

    def marker(self, name: str, kind: int, place: Floats, colour: Colour, number: int) -> Marker:
        marker = Marker(header=self.head, ns=name, id=number, type=kind, lifetime=self.lifetime)
        marker.color, position = _colour(colour), marker.pose.position
        position.x, position.y, position.z = place.tolist()
        return marker

    def listed(
        self,
        name: str,
        points: Floats,
        colours: Colour | Floats,
        units: float,
        kind: int = Marker.LINE_LIST,
        number: int = 0,
    ) -> list[Marker]:
        """A list marker, or none without points. One colour for all, or one for each row."""
        if points.size == 0:
            return []
        # RViz drops a whole marker for one NaN.
        usable, table = np.isfinite(points).reshape(len(points), -1).all(axis=1), np.array(colours)
        if not usable.any():
            return []
        colour = table.tolist() if table.ndim == 1 else (1.0, 1.0, 1.0, *table[0, 3:])
        marker = self.marker(name, kind, self.anchor, colour, number)
        offsets = (points[usable].reshape(-1, 3) - self.anchor).tolist()
        marker.points = [Point(x=x, y=y, z=z) for x, y, z in offsets]
        marker.scale.x = units * self.unit
        if kind != Marker.LINE_LIST:
            marker.scale.y = marker.scale.z = marker.scale.x
        if table.ndim == 2:
            repeats = points[0].size // 3
            marker.colors = [c for row in table[usable].tolist() for c in [_colour(row)] * repeats]
        return [marker]

    def text(self, name: str, number: int, text: str, place: Floats, colour: Colour) -> Marker:
        marker = self.marker(name, Marker.TEXT_VIEW_FACING, place, colour, number)
        marker.text, marker.scale.z = text, TEXT_HEIGHT * self.unit
        marker.scale.x = _SPACE * marker.scale.z
        return marker

    def ellipsoids(
        self, name: str, centres: Floats, covariances: Floats, colour: Colour
    ) -> list[Marker]:
        """Three standard deviations along each axis, at their true size."""
        usable = np.isfinite(covariances).all(axis=(1, 2))
        variances, axes = np.linalg.eigh(covariances[usable])
        axes[:, :, 0] *= np.sign(np.linalg.det(axes))[:, None]
        widths = np.maximum(2 * _SIGMAS * np.sqrt(np.abs(variances)), _LEAST_AXIS).tolist()
        markers = []
        for number, centre in enumerate(centres[usable]):
            markers.append(marker := self.marker(name, Marker.SPHERE, centre, colour, number))
            turn, scale = marker.pose.orientation, marker.scale
            turn.w, turn.x, turn.y, turn.z = mat2quat(axes[number]).tolist()
            scale.x, scale.y, scale.z = widths[number]
        return markers


def short(name: str) -> str:
    """On one line, and in ASCII, since RViz draws text byte by byte."""
    letters = (c for c in unicodedata.normalize('NFKD', name[:200]) if not unicodedata.combining(c))
    plain = ''.join(c if ' ' <= c <= '~' else '?' for c in letters)
    return plain if len(plain) <= _LONGEST_NAME else f'{plain[: _LONGEST_NAME - 3]}...'


def _colour(rgba: Colour) -> ColorRGBA:
    return ColorRGBA(r=rgba[0], g=rgba[1], b=rgba[2], a=rgba[3] if len(rgba) > 3 else 1.0)
