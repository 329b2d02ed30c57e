"""The picture's geometry, from an assigner that is fed by hand."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from foa_ros import Zone, load_site
from foa_ros.control import Assigner, AssignerSettings
from foa_ros.fleet.fleet import Fleet
from foa_ros.messages import clouds, reading
from foa_ros.model.faults import Faults
from foa_ros.model.observations import Click, Detections, Hold, JointPositions, TimedInput, Tracks
from foa_ros.model.obstacles.walls import Walls
from foa_ros.model.site import Mount, Site
from foa_ros.nodes.plumbing.outgoing import cloud_of, header
from foa_ros.nodes.rviz.markers import Picture
from support.hall import write_site

NORTH = (0.0, 0.0, math.sqrt(0.5), math.sqrt(0.5))
MOUNTS = (Mount('west', (0, 0, 0), NORTH, field_of_view=0.2), Mount('east', (40, 0, 0)))


class Drawn:
    def __init__(self, obstacles=(), site=None, **parameters):
        site = site or Site(MOUNTS, obstacles=obstacles)
        self.fleet = Fleet(settings := AssignerSettings(**parameters), site, Faults())
        self.assigner, self.picture = Assigner(self.fleet, settings), Picture()

    def at(self, time, content=None, camera=None):
        if content is not None:
            self.assigner.see(TimedInput(time, content, camera))
        self.plan = self.assigner.step(time)
        markers = self.picture.draw(self.fleet, self.plan).markers
        assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
        return {name: [m for m in markers if m.ns == name] for name in {m.ns for m in markers}}


def boat(x):
    return Detections(np.array([[x, 30.0, 0.0]]), ['boat'], frame='map')


def points_of(markers):
    return np.array([(p.x, p.y, p.z) for marker in markers for p in marker.points])


def covariance_of(marker):
    q, scale = marker.pose.orientation, marker.scale
    axes = Rotation.from_quat([q.x, q.y, q.z, q.w]).as_matrix() * [scale.x, scale.y, scale.z] / 6
    return axes @ axes.T


def test_a_cone_shows_where_the_driver_says_that_the_head_points():
    drawn = Drawn(target_timeout=9)
    drawn.at(1.0, boat(20))
    shown = drawn.at(3.0, JointPositions(['pan', 'tilt'], [math.pi / 2, 0.0]), 'west')
    assert [marker.text for marker in shown['camera_names']] == ['west', 'east']
    west, east = np.split(points_of(shown['view_cones']), 2)
    rim = west[west.any(axis=1)]
    assert np.arccos(-rim[:, 0] / np.linalg.norm(rim, axis=1)) == pytest.approx(0.1)
    assert east[8:].mean(axis=0) == pytest.approx([20, 30, 0], abs=0.2)


def test_a_target_has_a_trail_and_an_arrow_and_is_then_shown_as_lost_for_a_while():
    drawn = Drawn()
    for step in range(31):
        shown = drawn.at(1 + step / 10, boat(10 + step / 5))
    trail, arrow = points_of(shown['trails']), points_of(shown['velocities'])
    assert (trail[:, 0].min(), trail[:, 0].max()) == pytest.approx((10, 16), abs=0.1)
    assert arrow[1] - arrow[0] == pytest.approx([4, 0, 0], abs=0.2)
    shown = drawn.at(6.0)
    assert ('targets' not in shown, shown['lost_labels'][0].text) == (True, 'boat\nlost')
    assert points_of(shown['lost']).mean(axis=0) == pytest.approx([16, 30, 0], abs=0.1)
    assert not drawn.at(10.0).keys() & {'lost', 'lost_labels', 'trails'}


def test_an_ellipsoid_is_the_pair_s_predicted_error_or_the_tracker_s_covariance():
    drawn = Drawn()
    (predicted,) = drawn.at(1.0, boat(20))['errors']
    level_error = math.sqrt(covariance_of(predicted)[:2, :2].trace())
    assert level_error == pytest.approx(drawn.plan.decision.result.errors[0], rel=1e-3)

    spread, one = np.array([[[4, 1, 0.5], [1, 2, 0], [0.5, 0, 1]]]), np.ones(1)
    sent = Tracks(['boat'], boat(20).positions, np.zeros((1, 3)), one, one, covariances=spread)
    tracks = reading.from_tracks(cloud_of(header('map', 0), clouds.track_columns(sent)))
    assert covariance_of(*drawn.at(1.1, tracks)['errors']) == pytest.approx(spread[0], abs=1e-9)


def test_an_obstacle_is_outlined_once():
    drawn = Drawn((Walls([[[60, 0], [60, 9]]], heights=3),))
    (first,), (second,) = (drawn.at(time, boat(20))['obstacles'] for time in (1.0, 1.1))
    assert first is second
    corners = {(60, y, z) for y in (0, 9) for z in (0, 3)}
    assert set(map(tuple, points_of([first]))) == corners


def test_a_map_s_shelves_are_outlined(tmp_path):
    drawn = Drawn(load_site(write_site(tmp_path)).obstacles).at(1.0, boat(20))['obstacles']
    assert {(6, 2), (7, 10), (13, 10), (14, 2)} <= set(map(tuple, points_of(drawn)[:, :2]))


def test_every_marker_expires_and_the_site_shows_before_any_target():
    zones = [Zone('dock', [(0, 9), (9, 9), (9, 20)], priority=3, floor=2, ceiling=7)]
    shown = Drawn(site=Site(MOUNTS, zones=zones)).at(1.0)
    assert {m.lifetime.sec for name, own in shown.items() if name for m in own} == {2}
    assert (set(points_of(shown['zones'])[:, 2]), shown['zone_names'][0].text) == (
        {2, 7},
        'dock (x3)',
    )
    assert len(points_of(shown['cameras'])) == 2


def test_far_from_the_origin_single_precision_costs_the_points_nothing():
    shift = np.array([465_123.0, 5_247_456.0, 900.0])
    far = Site([replace(mount, position=mount.position + shift) for mount in MOUNTS])
    (near,) = Drawn().at(1.0, boat(20))['sight_lines']
    moved = replace(boat(20), positions=boat(20).positions + shift)
    (lines,) = Drawn(site=far).at(1.0, moved)['sight_lines']
    anchor = lines.pose.position
    points = points_of([lines]).astype(np.float32) + np.array([anchor.x, anchor.y, anchor.z])
    assert points - shift == pytest.approx(points_of([near]), abs=1e-4)


def test_a_wide_angle_is_an_even_arc():
    shown = Drawn().at(1.0, Detections(np.array([[20.0, 1.0, 0.0]]), frame='map'))
    ends = points_of(shown['angles']).reshape(-1, 2, 3) - [20, 1, 0]
    radii, steps = np.linalg.norm(ends, axis=2), np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    assert (np.ptp(radii), np.ptp(steps)) == pytest.approx((0, 0), abs=1e-9)
    assert steps.sum() / radii.mean() == pytest.approx(2 * math.atan(20), rel=0.01)


def test_labels_give_the_error_and_do_not_cover_each_other():
    crowd = np.vstack(
        [boat(20).positions, np.random.default_rng(0).normal([20, 20, 0], 3, (30, 3))]
    )
    ranks = np.append(9.0, np.ones(30))
    shown = (drawn := Drawn()).at(1.0, Detections(crowd, None, ranks, 'map'))
    texts = [marker for own in shown.values() for marker in own if marker.text]
    assert len(texts) > 8
    error = drawn.plan.decision.result.errors[0]
    assert f'target_0\n+-{error:.2g} m, 67 deg' in [marker.text for marker in texts]

    def box(marker):
        lines, at = marker.text.split('\n'), marker.pose.position
        return np.array([[at.x, at.y], [0.5 * max(map(len, lines)), len(lines)]]) * [
            [1],
            [marker.scale.z / 2],
        ]

    for first, second in combinations(map(box, texts), 2):
        assert (np.abs(first[0] - second[0]) >= first[1] + second[1] - 1e-9).any()


def test_a_small_error_is_also_drawn_larger_by_the_factor_that_the_legend_names():
    shown = Drawn().at(1.0, boat(20))
    factor = int(shown['legend'][0].text.rpartition('x')[2])
    offsets = points_of(shown['enlarged_errors'])[:, :2] - [20, 30]
    information = np.linalg.inv(covariance_of(*shown['errors'])[:2, :2])
    assert np.sqrt((offsets @ information * offsets).sum(axis=1)) == pytest.approx(3 * factor)
    assert np.linalg.norm(offsets, axis=1).max() > shown['targets'][0].scale.x / 2


def test_orders_and_states_show():
    drawn = Drawn()
    (busy, _) = drawn.at(1.0, boat(20))['cameras'][0].colors
    assert drawn.at(1.1, Click((20, 30, 0), 'map'))['labels'][0].text.startswith('boat (first)')
    shown = drawn.at(1.2, Hold('west', True))
    held, single = shown['cameras'][0].colors
    assert (held != busy, single, shown['camera_names'][0].text) == (True, busy, 'west\nheld')
