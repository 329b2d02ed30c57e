"""The shapes that the picture is made of, as line segments."""

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import direction_of
from foa_ros.model.obstacles.base import Outline

_ARC_STEPS = 12
_RIM_STEPS = 8
_RING_STEPS = 16


def arcs(targets: Floats, ends: Floats, radius: float) -> Floats:
    """Across the angle at each target, in even steps however wide it is."""
    rays = ends - targets[:, None]
    first, second = (rays / (np.linalg.norm(rays, axis=2, keepdims=True) + 1e-12)).swapaxes(0, 1)
    along = (first * second).sum(axis=1, keepdims=True)
    across = second - along * first
    sines = np.linalg.norm(across, axis=1, keepdims=True)
    turns = (np.arctan2(sines, along) * _paired(_ARC_STEPS))[..., None]
    ways = np.cos(turns) * first[:, None] + np.sin(turns) * (across / (sines + 1e-12))[:, None]
    return np.asarray(targets[:, None] + radius * ways)


def rings(centres: Floats, ellipses: Floats) -> Floats:
    """Level, each with its two half axes and the heading of the first."""
    (long, short, heading), around = ellipses.T[..., None], 2 * np.pi * _paired(_RING_STEPS)
    flat = (long * np.cos(around) + 1j * short * np.sin(around)) * np.exp(1j * heading)
    return np.asarray(centres[:, None] + np.stack([flat.real, flat.imag, 0 * flat.real], axis=2))


def _paired(steps: int) -> Floats:
    """From 0 to 1, as the two ends of each step."""
    return np.repeat(np.linspace(0, 1, steps + 1), 2)[1:-1]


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
