import math

import numpy as np
import pytest
from hypothesis import given

from foa_ros import Cameras, Scene, solve
from foa_ros.model import sight
from foa_ros.model.obstacles.occupancy import OccupancyMap
from foa_ros.model.obstacles.walls import Buildings, Walls
from support.scenes import seeds

SQUARE = [[0, 0], [10, 0], [10, 10], [0, 10]]


def meets_box(start, end, low, high):
    enter, leave = 0.0, 1.0
    for a, b, least, most in zip(start, end, low, high, strict=True):
        first, second = sorted([(least - a) / (b - a), (most - a) / (b - a)])
        enter, leave = max(enter, first), min(leave, second)
    return enter <= leave


@given(seeds)
def test_walls_agree_with_solving_for_each_crossing(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(0, 30)
    segments = rng.uniform(0, 20, (count, 1, 2)) + rng.normal(0, 2, (count, 2, 2))
    heights, (starts, ends) = rng.uniform(1, 20, count), rng.uniform(0, 20, (2, 20, 3))

    def blocked(a, b, p, q, height):
        t, u = np.linalg.solve(np.column_stack([(b - a)[:2], p - q]), p - a[:2])
        return 0 < t < 1 and 0 <= u <= 1 and a[2] + t * (b[2] - a[2]) < height - 1

    expected = [
        any(blocked(a, b, *wall, height) for wall, height in zip(segments, heights, strict=True))
        for a, b in zip(starts, ends, strict=True)
    ]
    assert Walls(segments, heights, bases=-1).hides(starts, ends).tolist() == expected


@given(seeds)
def test_buildings_agree_with_solid_boxes(seed):
    rng = np.random.default_rng(seed)
    low = np.column_stack([rng.uniform(0, 50, (9, 2)), np.zeros(9)])
    high = low + rng.uniform(3, 15, (9, 3))
    boxes = list(zip(low, high, strict=True))
    town = Buildings([[a[:2], (b[0], a[1]), b[:2], (a[0], b[1])] for a, b in boxes], high[:, 2])
    starts, ends = rng.uniform(0, [60, 60, 20], (2, 20, 3))
    for a, b, hidden in zip(starts, ends, town.hides(starts, ends), strict=True):
        step = 0.1 * (b - a) / math.dist(a[:2], b[:2])
        assert hidden == any(meets_box(a + step, b - step, *box) for box in boxes)


def test_a_courtyard_and_a_roof_are_outside_and_a_facade_holds_a_camera():
    house = Buildings([[SQUARE, [[3, 3], [7, 3], [7, 7], [3, 7], [3, 3]]]], 8)
    points = np.array([[1, 1, 0], [5, 5, 0], [1, 1, 8], [11, 1, 0]])
    assert house.contains(points).tolist() == [True, False, False, False]
    assert house.hides([[0.02, 5, 4]] * 3, [[-9, 5, 0], [20, 5, 0], [2, 5, 50]]).tolist() == [
        False,
        True,
        True,
    ]


@given(seeds)
def test_a_turned_map_agrees_with_testing_every_cell(seed):
    rng = np.random.default_rng(seed)
    shape, yaw = rng.integers(1, 150, 2), rng.uniform(-4, 4)
    cells = np.zeros(shape, dtype=np.int8)
    cells[tuple(rng.integers(0, shape, (1 + shape.min() // 3, 2)).T)] = 100
    grid = OccupancyMap(cells, 0.5, (3, -2, 0), (0, 0, math.sin(yaw / 2), math.cos(yaw / 2)))
    lines = rng.uniform(-10, shape[::-1] + 10, (20, 2, 2))
    occupied = np.argwhere(cells)[:, ::-1]
    lines = lines[np.abs(lines[:, :, None] - occupied - 0.5).max(axis=3).min(axis=(1, 2)) > 2]
    placed = (lines @ [1, 1j]) * 0.5 * np.exp(1j * yaw) + 3 - 2j
    starts, ends = np.stack([placed.real, placed.imag], axis=2).swapaxes(0, 1)
    expected = [any(meets_box(a, b, cell, cell + 1) for cell in occupied) for a, b in lines]
    assert grid.hides(starts, ends).tolist() == expected


def test_nothing_leaks_between_the_corners_of_a_diagonal_wall():
    assert OccupancyMap(np.eye(10, dtype=bool), 1).hides([[2, 8]], [[8, 2]]).all()


def test_a_robot_does_not_hide_itself_but_a_thin_wall_beside_it_does():
    x, y = np.meshgrid(*[np.arange(0.025, 10, 0.05)] * 2)
    solid, hollow = np.hypot(x - 1, y - 1) < 0.3, abs(np.hypot(x - 1, y - 8) - 0.3) < 0.05
    grid = OccupancyMap(solid | hollow | (abs(x - 5.025) < 0.01), 0.05)
    assert not grid.hides([[1, 1], [1, 1], [4, 4]], [[1, 8], [4, 4], [1, 8]]).any()
    assert grid.hides([[1, 1], [0.2, 1], [5.15, 3]], [[5.15, 3], [4, 1], [4.9, 3]]).all()


def test_unknown_cells_hide_only_on_request():
    cells = np.array([[0, 0, -1, 0, 64, 0, 0]] * 3)
    line = [[0.5, 1.5]], [[6.5, 1.5]]
    assert not OccupancyMap(cells, 1).hides(*line)
    assert OccupancyMap(cells, 1, unknown_hides=True).hides(*line)
    assert OccupancyMap(cells, 1, threshold=50).hides(*line)


def test_outlines_follow_the_obstacle_within_their_limit():
    block = OccupancyMap([[0, 100, 100], [0, 0, 0]], 2, (10, 0), math.pi / 2).outline()
    assert len(block.segments) == 4
    corners = set(map(tuple, block.segments.reshape(-1, 3).round(9).tolist()))
    assert corners == {(10, 2, 0), (10, 6, 0), (8, 2, 0), (8, 6, 0)}
    noise = OccupancyMap(np.random.default_rng(0).random((300, 200)) < 0.01, 1)
    assert 0 < len(noise.outline(100).segments) <= 100
    fences = Walls([[[0, 0], [1, 0]], [[0, 0], [0, 5]]], [1, 2], 7).outline(1)
    assert (fences.segments.tolist(), fences.heights.tolist()) == ([[[0, 0, 7], [0, 5, 7]]], [2])
    assert len(Buildings([]).outline().segments) == 0


@pytest.mark.parametrize('mask_limit', [0, 10**6])
def test_a_mast_sees_over_a_fence(monkeypatch, mask_limit):
    monkeypatch.setattr(sight, '_MAX_MASK', mask_limit)
    cameras = Cameras([[-9, 0, 1], [9, 0, 1], [-1, 0, 9], [1, 0, 9]], max_range=99)
    fence = Walls([[[-99, 3], [99, 3]]], 2)
    result = solve(Scene(cameras, [[0, 9]], obstacles=[fence]))
    assert sorted(result.pairs[0]) == [2, 3]


def test_only_sight_lines_that_changed_are_traced_again():
    class Counted(Walls):
        traced = 0

        def blocks(self, starts, ends):
            self.traced += len(starts)
            return super().blocks(starts, ends)

    wall = Counted([[[-9, 3], [9, 3]]])
    for second, seen in (([1, 9], [0, 0]), ([1, 2], [0, 4])):
        scene = Scene([[x, 0] for x in range(4)], [[0, 9], second], obstacles=[wall])
        assert sight.Sight(scene).counts.tolist() == seen
    assert wall.traced == 8 + 4


@pytest.mark.parametrize(
    ('make', 'message'),
    [
        (lambda: Walls([SQUARE[:2]], -1), 'heights must be above 0'),
        (lambda: Walls([SQUARE[:2]], 1, math.nan), 'bases must be finite'),
        (lambda: Buildings([SQUARE[:2]]), 'three corners'),
        (lambda: Buildings(SQUARE), r'footprints\[0\]'),
        (lambda: OccupancyMap([0, 100], 1), 'rows and columns'),
        (lambda: OccupancyMap([[0]], 0), 'resolution'),
        (lambda: OccupancyMap([[0]], 1, (math.nan, 0)), 'origin'),
        (lambda: OccupancyMap([[0]], 1, (0, 0), (1, 0, 0, 1)), 'not level'),
        (lambda: Walls([]).hides([[0, math.inf]], [[0, 0]]), 'must be finite'),
    ],
)
def test_bad_obstacles_name_their_fault(make, message):
    with pytest.raises(ValueError, match=message):
        make()
