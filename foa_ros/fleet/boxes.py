"""What a detector's box tells beside a direction: how much its centre wanders, and a range."""

import math

import numpy as np

from foa_ros.fleet.lens import Projection
from foa_ros.fleet.rays import Box, Vector
from foa_ros.model.arrays import Floats
from foa_ros.model.observations import ImagePoints

_HEIGHT_NOISE, _EDGE_NOISE = 0.04, 1.5  # σ of a box's height: a share of it, and pixels
_ROUGHEST = 0.25  # σ of a range, as a share of it, beyond which it says nothing
_EDGES = np.array([[-0.5, 0], [0.5, 0], [0, -0.5], [0, 0.5]])


def boxes_of(
    image: ImagePoints, lens: Projection, axes: Vector, scale: float, target_size: float
) -> list[Box | None]:
    """`axes` are the view's, and `scale` is a factor on the focal length."""
    if image.sizes is None:
        return [None] * len(image.pixels)
    rows = image.sizes * lens.pixel
    if target_size and len(rows):
        with np.errstate(all='ignore'):
            ranges, noise = _ranges(image.pixels, image.sizes, lens, np.reshape(axes, (3, 3)))
            is_usable = (noise < _ROUGHEST) & (ranges > 0) & (ranges < 1e6)
            ranges = np.where(is_usable, ranges * scale * target_size, 0.0)
        rows = np.column_stack([rows, ranges, np.where(is_usable, noise, 0.0)])
    return [
        Box(*row) if min(row[:2]) > 0 and sum(row[:2]) < math.inf else None for row in rows.tolist()
    ]


def _ranges(pixels: Floats, sizes: Floats, lens: Projection, axes: Floats) -> tuple[Floats, Floats]:
    """Of upright ellipsoids one metre high, and their σ as a share."""
    edges = (pixels[:, None] + _EDGES * sizes[:, None]).reshape(-1, 2)
    ways = (lens.directions(edges) @ axes).reshape(-1, 2, 2, 3)
    sides, middles = ways[:, :, 0] - ways[:, :, 1], ways.sum(axis=(1, 2))
    spans = np.linalg.norm(sides, axis=2)
    rises = middles[:, 2] ** 2 / (middles**2).sum(axis=1)  # squared sines of the elevations
    uprights = (sides[..., 2] / spans) ** 2 / (1 - rises[:, None])
    rows, tall = np.arange(len(spans)), uprights.argmax(axis=1)  # a camera may lie on its side
    heights, widths = spans[rows, tall], spans[rows, 1 - tall]
    # Seen from above, some of its height in the image is its depth, taken to be its width.
    depths = (widths / heights) ** 2 * rises
    ranges = np.sqrt((1 - rises) / (1 - depths) * (1 - heights**2 / 4)) / heights
    guesses = depths / (1 - depths) / 4, (1 - uprights[rows, tall]) / 2
    noise = np.hypot(_HEIGHT_NOISE, _EDGE_NOISE / sizes[rows, tall])
    return ranges, np.hypot(noise, np.hypot(*guesses))
