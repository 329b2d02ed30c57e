"""What a simulated lens and detector make of the targets before them."""

import math

import numpy as np

from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.observations import ImagePoints, Intrinsics
from foa_ros.sim.settings import SimSettings

_SQUARE, _CONE = 640, 600  # pixels across the square image, and across the cone within it
_WIDEST_PINHOLE = 2.5  # radians; past that it is a fisheye
_HIDDEN = 0.5  # share of a box that a nearer one must cover


def focal_of(views: Floats, settings: SimSettings) -> Floats:
    """In pixels, for views that span the image's width, or the cone."""
    spans = np.where(views < _WIDEST_PINHOLE, np.tan(views / 2), views / 2)
    return np.asarray((settings.image_width or _CONE) / 2 / spans)


def _size(settings: SimSettings) -> tuple[int, int]:
    width = settings.image_width or _SQUARE
    return width, settings.image_height if settings.image_width else width


def pixels_of(directions: Floats, views: Floats, settings: SimSettings) -> Floats:
    """From the middle of the image, for directions in each one's head frame."""
    aside = np.linalg.norm(directions[:, 1:], axis=1) + 1e-300
    angles = np.arctan2(aside, directions[:, 0])
    radii = np.where(views < _WIDEST_PINHOLE, np.tan(np.minimum(angles, 1.57)), angles)
    return np.asarray(-directions[:, 1:] * (focal_of(views, settings) * radii / aside)[:, None])


def size_of(settings: SimSettings) -> tuple[float, float]:
    """The width and height of a usual target, in metres."""
    return settings.target_width or settings.target_height, settings.target_height


def boxes_of(distances: Floats, views: Floats, settings: SimSettings) -> Floats:
    """Of usual targets in the middle of the image."""
    return np.outer(focal_of(views, settings) / (distances + 1e-9), size_of(settings))


def _projected(offsets: Floats, sizes: Floats, views: Floats, settings: SimSettings) -> Floats:
    """The boxes of outlines of these sizes. Off its axis, a pinhole draws them larger."""
    ways = offsets / (distances := np.linalg.norm(offsets, axis=1, keepdims=True) + 1e-9)
    left = np.cross([0.0, 0.0, 1.0], ways)
    left /= np.linalg.norm(left, axis=1, keepdims=True) + 1e-300
    halves = np.array([left, np.cross(ways, left)]) * (sizes / distances / 2).T[..., None]
    spans = [
        pixels_of(ways + half, views, settings) - pixels_of(ways - half, views, settings)
        for half in halves
    ]
    return np.asarray(np.hypot(*spans))


def are_in_view(offsets: Floats, views: Floats, settings: SimSettings) -> Bools:
    """For targets at these offsets in each one's head frame."""
    distances = np.linalg.norm(offsets, axis=1)
    if not settings.image_width:
        return np.asarray(offsets[:, 0] >= np.cos(views / 2) * distances)
    room = np.divide(_size(settings), 2) + boxes_of(distances, views, settings) / 4
    return np.asarray((np.abs(pixels_of(offsets, views, settings)) <= room).all(axis=1))


def chances_of(distances: Floats, views: Floats, settings: SimSettings) -> Floats:
    """Of detection: none below `least_pixels`, and rising evenly up to `clear_pixels`."""
    heights, least = boxes_of(distances, views, settings)[:, 1], settings.least_pixels
    shares = (heights - least) / max(settings.clear_pixels - least, 1e-9)
    is_sized = settings.target_height and settings.clear_pixels
    return settings.detection_probability * (np.clip(shares, 0, 1) if is_sized else heights * 0 + 1)


def are_hidden(offsets: Floats, view: float, settings: SimSettings) -> Bools:
    """Which of one camera's targets a nearer one hides."""
    views, distances = np.full(len(offsets), view), np.linalg.norm(offsets, axis=1)
    pixels, boxes = pixels_of(offsets, views, settings), boxes_of(distances, views, settings)
    low, high = pixels - boxes / 2, pixels + boxes / 2
    shared = np.maximum(np.minimum(high, high[:, None]) - np.maximum(low, low[:, None]), 0.0)
    covered = shared.prod(axis=2) > _HIDDEN * boxes.prod(axis=1)[:, None]
    return np.asarray((covered & (distances < distances[:, None])).any(axis=1))


def anywhere_in(view: float, settings: SimSettings, rng: np.random.Generator) -> Floats:
    """A direction in the head's frame."""
    if settings.image_width and view < _WIDEST_PINHOLE:
        focal = focal_of(np.array(view), settings)
        way = np.array([focal, *rng.uniform(-0.5, 0.5, 2) * _size(settings)])
        return np.asarray(way / np.linalg.norm(way))
    ahead, turn = rng.uniform(math.cos(view / 2), 1), rng.uniform(0, math.tau)
    aside = math.sqrt(1 - ahead**2)
    return np.array([ahead, aside * math.cos(turn), aside * math.sin(turn)])


def photographed(
    offsets: Floats, sizes: Floats, view: float, stamp: int, settings: SimSettings
) -> tuple[Intrinsics, ImagePoints]:
    """`sizes` are the widths and heights that the targets show, in metres."""
    views, size = np.full(len(offsets), view), _size(settings)
    focal, (x, y) = float(focal_of(np.array(view), settings)), np.divide(size, 2).tolist()
    pixels, boxes = pixels_of(offsets, views, settings) + np.array([x, y]), None
    if settings.target_height:
        boxes, margin = _projected(offsets, sizes, views, settings), settings.clip_margin
        low, high = (
            np.clip(pixels + k * boxes, margin, np.subtract(size, margin)) for k in (-0.5, 0.5)
        )
        is_left = (high > low).all(axis=1)
        pixels, boxes = (low + high)[is_left] / 2, (high - low)[is_left]
    model, terms = ('plumb_bob', 5) if view < _WIDEST_PINHOLE else ('equidistant', 4)
    matrix = focal, 0.0, x, 0.0, focal, y, 0.0, 0.0, 1.0
    lens = Intrinsics(size, matrix, model, (0.0,) * terms, stamp=stamp)
    return lens, ImagePoints(pixels, stamp, sizes=boxes)
