"""A real assigner hands a target from pair to pair as it passes behind shelves."""

import math
from itertools import pairwise

import numpy as np
import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from nav_msgs.msg import OccupancyGrid
from visualization_msgs.msg import MarkerArray

from foa_ros.messages.reading import origin_of
from support.fleet import Fleet, points

# Two shelves, as (left, bottom, right, top), part a hall of 20 x 12 m into three aisles.
SHELVES = [(6, 2, 7, 10), (13, 2, 14, 10)]
CAMERAS = [[1, 2], [4, 10], [8, 3], [12, 9], [16, 2], [19, 10]]
CELL = 0.25


def cells(shelves=SHELVES):
    grid = np.zeros((48, 80), dtype=np.int8)
    for left, bottom, right, top in (np.array(shelves).reshape(-1, 4) / CELL).astype(int):
        grid[bottom:top, left:right] = 100
    return grid


def turned_map(shelves):
    """The same hall, in a grid that is turned by a right angle."""
    grid, message = np.rot90(cells(shelves)), OccupancyGrid()
    message.header.frame_id, info = 'map', message.info
    info.resolution, (info.height, info.width) = CELL, grid.shape
    info.origin.position.x = 20.0
    info.origin.orientation.z = info.origin.orientation.w = math.sqrt(0.5)
    message.data = grid.ravel().tolist()
    return message


def is_clear(camera, target):
    x, y = np.linspace(camera, target, 2000).T
    return not any(((a < x) & (x < c) & (b < y) & (y < d)).any() for a, b, c, d in SHELVES)


def watchers(fleet, target):
    """The numbers of its cameras, once the assigner has answered for the target at that place."""
    stamps = set()

    def send():
        stamps.add(stamp := fleet.lab.node.get_clock().now().nanoseconds)
        fleet.sending['target_points'] = points([target], [7], stamp=stamp)
        fleet.send()

    def answers():
        return [message for message in fleet.heard if origin_of(message)[1] in stamps]

    fleet.lab.wait_for(lambda: answers() and fleet.heard[-1].status, send)
    return sorted(int(name.split('_')[-1]) for pair in fleet.pairs.values() for name in pair)


def test_a_target_is_followed_round_the_shelves_of_the_site_s_map(lab, tmp_path):
    image = (254 - 254 * (cells()[::-1] > 0)).astype(np.uint8)
    (tmp_path / 'hall.pgm').write_bytes(b'P5 80 48 255\n' + image.tobytes())
    (tmp_path / 'hall.yaml').write_text(f'image: hall.pgm\nresolution: {CELL}\norigin: [0, 0, 0]')
    (tmp_path / 'site.yaml').write_text('map: hall.yaml')
    lab.start(
        'assigner_node', site=str(tmp_path / 'site.yaml'), camera_timeout=60, target_timeout=60
    )
    fleet, used = Fleet(lab, CAMERAS, None), set()
    fleet.sending['target_points'] = points([[5, 6]], [7])
    fleet.until_tracked(1)
    route = [(5, 6), (5, 9), (5.5, 11), (8, 11), (8, 7), (12, 5), (12, 1), (15, 1), (15, 6)]
    steps = [np.linspace(a, b, round(2.5 * math.dist(a, b)), False) for a, b in pairwise(route)]
    for target in np.vstack(steps) + 0.01:
        pair = watchers(fleet, target)
        assert len(pair) == 2
        assert all(is_clear(CAMERAS[camera], target) for camera in pair), target
        used.update(pair)
    assert len(used) == len(CAMERAS)
    drawn = lab.listen(MarkerArray, 'markers', 1)
    corners = {(6, 2), (7, 10), (13, 10), (14, 2)}
    fleet.until(lambda: corners <= {(p.x, p.y) for a in drawn for m in a.markers for p in m.points})


def test_a_map_may_come_late_be_turned_and_be_replaced(lab):
    lab.start('assigner_node')
    fleet = Fleet(lab, CAMERAS[:2], [[8, 6]])
    fleet.until_tracked(1)
    fleet.latch('map', turned_map(SHELVES))
    fleet.until(lambda: list(fleet.reasons.values()) == ['hidden'])
    fleet.latch('map', turned_map(SHELVES[1:]))
    fleet.until_tracked(1)
