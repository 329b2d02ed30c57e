"""What a detector's box tells beside a direction: how much its centre wanders, and a range."""

import math
from collections.abc import Sequence

import numpy as np

from foa_ros.fleet.lens import Projection
from foa_ros.fleet.rays import Box, Vector
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.observations import ImagePoints

# σ of a box's centre, as a share of its longer side: it is not one point from all sides.
_WANDER, _WANDER_IF_CUT = 0.04, 0.15
_HEIGHT_NOISE, _EDGE_NOISE = 0.04, 1.5  # σ of its height: a share of it, and pixels
_CUT_ASIDE, _CUT_SHORT = 0.1, 0.3  # more of that, where the border cuts its width or its height
_ROUGHEST = 0.35  # σ of the log of a range, beyond which it says nothing
_CORNERS = 0.7  # σ of what a shape with corners adds to its height, by its width, from above
_STEEPEST = math.sin(math.radians(50)) ** 2
_EDGES = np.array([[-0.5, 0], [0.5, 0], [0, -0.5], [0, 0.5]])


def boxes_of(
    image: ImagePoints,
    are_cut: Sequence[tuple[bool, bool]],
    lens: Projection,
    axes: Vector,
    target_size: float,
    focal_doubt: float,
) -> list[Box | None]:
    """`axes` are the view's, and `focal_doubt` is the σ of the log of the focal length."""
    if image.sizes is None:
        return [None] * len(image.pixels)
    rows = np.zeros((len(image.sizes), 5))
    rows[:, :2] = image.sizes * lens.pixel
    rows[:, 2] = _WANDER * rows[:, :2].max(axis=1, initial=0.0)
    if target_size and len(rows):
        cuts = np.array(are_cut)
        rows[cuts.any(axis=1), 2] *= _WANDER_IF_CUT / _WANDER
        with np.errstate(all='ignore'):
            ranges, noise = _ranges(image.pixels, image.sizes, cuts, lens, np.reshape(axes, (3, 3)))
            ranges, noise = ranges * target_size, np.hypot(noise, focal_doubt)
            is_usable = (noise < _ROUGHEST) & (ranges > 0) & (ranges < 1e7)
            rows[is_usable, 3:] = np.column_stack([ranges, noise])[is_usable]
    return [Box(*r) if min(r[:2]) > 0 and sum(r) < math.inf else None for r in rows.tolist()]


def _ranges(
    pixels: Floats, sizes: Floats, cuts: Bools, lens: Projection, axes: Floats
) -> tuple[Floats, Floats]:
    """Of upright ellipsoids one metre high, and the σ of their logs."""
    edges = (pixels[:, None] + _EDGES * sizes[:, None]).reshape(-1, 2)
    ways = (lens.directions(edges) @ axes).reshape(-1, 2, 2, 3)
    sides, middles = ways[:, :, 0] - ways[:, :, 1], ways.sum(axis=(1, 2))
    spans = np.linalg.norm(sides, axis=2)
    rises = middles[:, 2] ** 2 / (middles**2).sum(axis=1)  # squared sines of the elevations
    uprights = (sides[..., 2] / spans) ** 2 / (1 - rises[:, None])
    rows, up = np.arange(len(spans)), uprights.argmax(axis=1)  # a camera may lie on its side
    tall, wide = (rows, up), (rows, 1 - up)
    # Seen from above, some of its height in the image is its depth, taken to be its width.
    depths = (spans[wide] / spans[tall]) ** 2 * rises
    ranges = np.sqrt((1 - rises) / (1 - depths) * (1 - spans[tall] ** 2 / 4)) / spans[tall]
    # One that fills most of the image and is cut is nearer than it seems; a smaller one, unknown.
    short = np.where(2 * sizes[tall] > np.array(lens.size)[up], _CUT_SHORT, 1.0) * cuts[tall]
    corners = _CORNERS * spans[wide] / spans[tall] * np.sqrt(rises * (1 - rises))
    doubts = [_EDGE_NOISE / sizes[tall], corners, (1 - uprights[tall]) / 2]
    noise = np.linalg.norm([*doubts, short, _CUT_ASIDE * cuts[wide]], axis=0)
    is_inside = ((pixels >= 0) & (pixels < lens.size) & (sizes < 2 * np.array(lens.size))).all(1)
    is_usable = (is_inside | ~cuts.any(axis=1)) & (rises < _STEEPEST)
    return ranges * np.exp(-short) * is_usable, np.hypot(noise, _HEIGHT_NOISE)
