"""Where the cameras stand and the targets roam, in each of the seeded scenes."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from foa_ros.model import checks
from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import quaternions_of
from foa_ros.model.scene import Cameras, Scene

FRONTIER_LENGTH = 100.0
RING_RADIUS = 50.0
_BEYOND_THE_FRONTIER = ((0.0, 40.0), (FRONTIER_LENGTH, 140.0))
_INSIDE_THE_RING = ((-33.0, -33.0), (33.0, 33.0))
_RING_WALLS = (((-20, 10), (-5, 22)), ((8, -4), (26, -4)), ((-16, -12), (-16, -26)))

_MAST = 6.0

Box = tuple[tuple[float, ...], tuple[float, ...]]


@dataclass(frozen=True)
class Layout:
    """Camera positions and yaws, the box that holds the targets, and any walls."""

    positions: Floats
    yaws: Floats
    roaming: Box
    walls: Floats = field(default_factory=lambda: np.empty((0, 2, 2)))
    turn_rate: float = 0.0  # rad/s at which the whole fleet circles the origin
    is_driven: bool = False  # the cameras ride on robots, which share a floor with the targets

    def random_points(self, count: int, rng: np.random.Generator) -> Floats:
        return rng.uniform(*self.roaming, size=(count, len(self.roaming[0])))


def _along_x(x: Floats, y: Floats | float, roaming: Box = _BEYOND_THE_FRONTIER) -> Layout:
    positions = np.column_stack([x, np.broadcast_to(y, x.shape)])
    return Layout(positions, np.full(len(x), np.pi / 2), roaming)


def _equidistant(count: int, _: np.random.Generator) -> Layout:
    return _along_x(np.linspace(0, FRONTIER_LENGTH, count), 0.0)


def _far(count: int, _: np.random.Generator) -> Layout:
    far_away = ((0.0, 100.0), (FRONTIER_LENGTH, 400.0))
    return _along_x(np.linspace(0, FRONTIER_LENGTH, count), 0.0, far_away)


def _irregular(count: int, rng: np.random.Generator) -> Layout:
    return _along_x(np.sort(rng.uniform(0, FRONTIER_LENGTH, count)), 0.0)


def _curved(count: int, _: np.random.Generator) -> Layout:
    share = np.linspace(0, 1, count)
    return _along_x(share * FRONTIER_LENGTH, 12 * np.sin(1.5 * np.pi * share))


def _circle(count: int, walls: Floats, turn_rate: float = 0.0) -> Layout:
    turn = np.arange(count) * 2 * np.pi / max(count, 1)
    positions = RING_RADIUS * np.column_stack([np.cos(turn), np.sin(turn)])
    return Layout(positions, turn - np.pi, _INSIDE_THE_RING, walls, turn_rate)


def _ring(count: int, _: np.random.Generator) -> Layout:
    return _circle(count, np.array(_RING_WALLS, dtype=float))


def _patrol(count: int, _: np.random.Generator) -> Layout:
    return _circle(count, np.empty((0, 2, 2)), turn_rate=1.0 / RING_RADIUS)


def _scattered(count: int, rng: np.random.Generator) -> Layout:
    square = ((0.0, 0.0), (100.0, 100.0))
    return Layout(rng.uniform(*square, size=(count, 2)), np.zeros(count), square)


def _on_masts(positions: Floats) -> Floats:
    return np.column_stack([positions, np.full(len(positions), _MAST)])


def _frontier(count: int, _: np.random.Generator) -> Layout:
    line = _along_x(np.linspace(0, 200, count), 0.0, ((0.0, 60.0), (200.0, 220.0)))
    return replace(line, positions=_on_masts(line.positions))


def _masts_around(count: int, radius: float, roaming: Box) -> Layout:
    ring = _circle(count, np.empty((0, 2, 2)))
    return Layout(_on_masts(ring.positions * radius / RING_RADIUS), ring.yaws, roaming)


def _yard(count: int, _: np.random.Generator) -> Layout:
    return _masts_around(count, 90.0, ((-50.0, -50.0), (50.0, 50.0)))


def _sky(count: int, _: np.random.Generator) -> Layout:
    return _masts_around(count, 180.0, ((-100.0, -100.0, 30.0), (100.0, 100.0, 80.0)))


def _airfield(count: int, _: np.random.Generator) -> Layout:
    """Eight masts stand at the corners and in the middle of the sides."""
    turn = np.arange(count) * 2 * np.pi / max(count, 1)
    ways = np.column_stack([np.cos(turn), np.sin(turn)])
    x, y = (ways / np.abs(ways).max(axis=1, keepdims=True) * (600, 300)).T
    roaming = (-600.0, -300.0, 30.0), (600.0, 300.0, 120.0)
    return Layout(np.column_stack([x, y, np.full(count, 8.0)]), np.arctan2(-y, -x), roaming)


def _robots(count: int, rng: np.random.Generator) -> Layout:
    floor = (0.0, 0.0), (60.0, 60.0)
    places, yaws = rng.uniform(*floor, size=(count, 2)), rng.uniform(-np.pi, np.pi, count)
    return Layout(places, yaws, floor, is_driven=True)


LAYOUTS: dict[str, Callable[[int, np.random.Generator], Layout]] = {
    'equidistant': _equidistant,
    'irregular': _irregular,
    'curved': _curved,
    'far': _far,
    'ring': _ring,
    'patrol': _patrol,
    'scattered': _scattered,
    'frontier': _frontier,
    'yard': _yard,
    'sky': _sky,
    'airfield': _airfield,
    'robots': _robots,
}


def rig_of(scene: str) -> str:
    """The name of its parameter file, for a run with real heads, delays and noise."""
    return scene if scene in ('airfield', 'robots') else 'rig'


def make_layout(name: str, cameras: int, rng: np.random.Generator) -> Layout:
    count = checks.whole_number(cameras, 'cameras', 0)
    return LAYOUTS[checks.choice(name, 'scene', LAYOUTS)](count, rng)


def make_scene(name: str, targets: int, cameras: int | None = None, seed: int = 0) -> Scene:
    """The first moment of a simulated scene; by default with two cameras for each target."""
    rng = np.random.default_rng(checks.whole_number(seed, 'seed', 0))
    count = checks.whole_number(targets, 'targets', 0)
    layout = make_layout(name, 2 * count if cameras is None else cameras, rng)
    fleet = Cameras(layout.positions, orientations=quaternions_of(layout.yaws))
    return Scene(fleet, layout.random_points(count, rng), walls=layout.walls)
