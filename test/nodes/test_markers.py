"""The picture's geometry, from an assigner that is fed by hand."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from foa_ros import load_site
from foa_ros.control import Assigner, AssignerSettings
from foa_ros.fleet.fleet import Fleet
from foa_ros.messages import clouds, reading
from foa_ros.model.faults import Faults
from foa_ros.model.observations import Detections, JointPositions, TimedInput, Tracks
from foa_ros.model.obstacles.walls import Walls
from foa_ros.model.site import Mount, Site
from foa_ros.nodes.plumbing.outgoing import cloud_of, header
from foa_ros.nodes.rviz.markers import Picture
from support.hall import write_site

NORTH = (0.0, 0.0, math.sqrt(0.5), math.sqrt(0.5))
MOUNTS = (Mount('west', (0, 0, 0), NORTH, field_of_view=0.2), Mount('east', (40, 0, 0)))


class Drawn:
    def __init__(self, obstacles=(), **parameters):
        site = Site(MOUNTS, obstacles=obstacles)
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
