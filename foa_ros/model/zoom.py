"""The scale on which a lens zooms: each step on it magnifies by the same factor."""

from typing import Any

import numpy as np

USUAL_ZOOM_SECONDS = 4.0
WIDEST_ZOOM = np.radians(170)


def level_of(view: Any) -> Any:
    """The log of the focal length over half the image's width, for a view across that width."""
    return -np.log(np.tan(view / 2))


def view_at(level: Any) -> Any:
    return 2 * np.arctan(np.exp(-level))


def zoom_rate(views: tuple[float, float], seconds: float) -> float:
    """Levels a second, of a lens that takes that long from one of these views to the other."""
    return max(float(level_of(views[0]) - level_of(views[1])), 1e-9) / max(seconds, 1e-6)


def check_goal(camera: str, views: tuple[float, float] | None, view: float) -> None:
    """Refuse a `view` that no lens has, or a camera without the `views` of a zoom."""
    if not views:
        raise ValueError(f'camera {camera!r} has no zoom_deg')
    if not 0 < view < np.inf:
        raise ValueError(f'a view must be a positive number of radians, not {view}')
