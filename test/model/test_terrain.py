import math

import numpy as np
import pytest
from hypothesis import given
from scipy import ndimage

from foa_ros.model.obstacles import terrain as module
from foa_ros.model.obstacles.terrain import EARTH_RADIUS, Terrain
from support.scenes import seeds


@given(seeds)
def test_terrain_agrees_with_dense_sampling(seed):
    rng = np.random.default_rng(seed)
    heights = ndimage.zoom(rng.uniform(0, 300, (5, 7)), rng.uniform(2, 40), order=1)
    heights += rng.normal(0, 2, heights.shape)
    size = 100 * (np.array(heights.shape[::-1]) - 1)
    starts, ends = rng.uniform([0, 0, 0], [*size, 60], (2, 30, 3))

    def ground(points):
        return ndimage.map_coordinates(heights, points[:, 1::-1].T / 100, order=1, mode='nearest')

    starts[:, 2] += ground(starts)
    ends[:, 2] += ground(ends)
    hidden = Terrain.from_array(heights, 100).hides(starts, ends)
    bulge = np.abs(np.diff(np.diff(heights), axis=0)).max() / 4  # within a twisted cell
    for start, end, is_hidden in zip(starts, ends, hidden, strict=True):
        line = np.linspace(start, end, 4000)
        near, far = (np.linalg.norm((line - point)[:, :2], axis=1) for point in (start, end))
        clearance = (line[:, 2] - near * far / (2 * EARTH_RADIUS) - ground(line)).min()
        assert is_hidden == (clearance < 0) or abs(clearance) < bulge


@pytest.mark.parametrize('position', [(-100, -100), (1e6, 1e6)], ids=['on the model', 'off it'])
def test_the_horizon_is_where_geometry_puts_it(position):
    reach = math.sqrt(2 * EARTH_RADIUS * 20) + math.sqrt(2 * EARTH_RADIUS * 5)
    lines = [[0, 0, 20]] * 2, [[0.99 * reach, 0, 5], [1.01 * reach, 0, 5]]
    sea = np.zeros((3, 300))
    assert Terrain.from_array(sea, 100, position).hides(*lines).tolist() == [False, True]
    assert not Terrain.from_array(sea, 100, position, curved=False).hides(*lines).any()


def test_a_ridge_of_one_cell_hides_and_a_point_below_the_ground_counts_as_on_it():
    heights = np.full((9, 2000), 100.0)
    heights[:, 1234] = 130
    terrain = Terrain.from_array(heights, 1)
    targets = [[1999, 4, 100], [1200, 4, 0], [1999, 4, 150]]
    assert terrain.hides([[0, 4, 110]] * 3, targets).tolist() == [True, False, False]
    assert terrain.contains(np.array(targets, dtype=float)).tolist() == [False, True, False]


def test_only_the_window_in_need_is_read_and_it_grows(monkeypatch):
    asked, read = [], module._Array.read
    monkeypatch.setattr(
        module._Array, 'read', lambda *given: asked.append(given[1:]) or read(*given)
    )
    terrain = Terrain.from_array(np.add.outer(np.arange(1000.0), np.zeros(1000)), 1)
    assert terrain.elevation([[500, 500.5], [-9, 0]]) == pytest.approx([500.5, np.nan], nan_ok=True)
    terrain.hides([[495, 495, 600]], [[505, 505, 600]])
    assert [len(rows) * len(columns) < 10_000 for rows, columns in asked] == [True]
    assert terrain.surface([[10, 900]]) == pytest.approx(900)
    monkeypatch.setattr(module, 'MAX_WINDOW', 120_000)
    assert terrain.elevation([[990, 10], [1, 500]]) == pytest.approx([10, 500])
    assert asked[-1][0].step == 3


def test_the_outline_lies_on_the_ground():
    outline = Terrain.from_array([[0, 10], [0, 10]], 100).outline(50)
    x, _, z = outline.segments.reshape(-1, 3).T
    assert 0 < len(outline.heights) <= 50
    assert z == pytest.approx(x / 10, abs=1e-4)
