"""One colour scale for how well a pair locates its target, shared by RViz and the plots."""

import numpy as np

from foa_ros.model.arrays import Floats

# At these angles from parallel, in degrees: red, orange, green and blue-green.
ANGLES = (0.0, 10.0, 30.0, 90.0)
_COLOURS = ((0.85, 0.15, 0.1), (0.95, 0.6, 0.05), (0.35, 0.7, 0.2), (0.0, 0.55, 0.55))
UNTRACKED_COLOUR = (0.85, 0.0, 0.85)


def quality_colours(angles: Floats) -> Floats:
    """Red, green and blue from 0 to 1, for each tracking angle in radians."""
    from_parallel = 90 - np.abs(np.degrees(angles) - 90)
    colours = np.column_stack(
        [np.interp(from_parallel, ANGLES, part) for part in zip(*_COLOURS, strict=True)]
    )
    return np.where(np.isnan(angles)[:, None], UNTRACKED_COLOUR, colours)
