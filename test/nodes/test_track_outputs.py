"""The tracks, as Nav2, RViz and users of vision_msgs and tf get them."""

from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from rclpy.time import Time
from sensor_msgs.msg import PointCloud2, PointField

from foa_ros.messages.clouds import target_number
from foa_ros.messages.reading import from_detections, from_tracks, from_transform, origin_of
from foa_ros.model.faults import Faults
from foa_ros.model.observations import Tracks
from foa_ros.nodes.plumbing.track_frames import MOST_AT_ONCE, FrameChoice
from foa_ros.nodes.plumbing.track_outputs import TrackOutputs
from support.fleet import Fleet, needs, points

PLACES = [[10.0, 30.0, 0.9], [-20.0, 5.0, 1.0]]


def tracks_of(names, priorities=None):
    rows, priorities = np.zeros((len(names), 3)), np.array(priorities or [1] * len(names))
    return Tracks(names, rows, rows, rows[:, 0], priorities)


def running(lab, **parameters):
    tracker = lab.start('tracker_node', target_timeout=30, **parameters)
    return tracker, Fleet(lab, None, None), lab.listen(PointCloud2, 'tracks', 100)


def of_one_stamp(fleet, tracks, others, count):
    def pair():
        own = {origin_of(cloud): cloud for cloud in tracks if cloud.width == count}
        return next(((own[origin_of(m)], m) for m in others if origin_of(m) in own), None)

    cloud, other = fleet.until(pair)
    return from_tracks(cloud), other


def test_track_points_are_the_tracks_as_floats_also_when_there_are_none(lab):
    _, fleet, tracks = running(lab)
    clouds = lab.listen(PointCloud2, 'track_points', 100)
    for count in (0, 2):
        expected, cloud = of_one_stamp(fleet, tracks, clouds, count)
        fields = [(field.name, field.offset, field.datatype) for field in cloud.fields]
        assert fields[:3] == [(axis, 4 * k, PointField.FLOAT32) for k, axis in enumerate('xyz')]
        rows = np.frombuffer(cloud.data, [('at', '<f4', 3), ('id', '<u4')])
        assert rows['at'] == pytest.approx(expected.positions)
        assert [f'target_{number}' for number in rows['id']] == expected.ids
        fleet.sending['target_points'] = points(PLACES, [4, 9])
    assert 'rounded_points' not in lab.status('tracker')
    fleet.sending['target_points'] = points([[690_000, 5_300_000, 0]], [1])
    fleet.until(lambda: 'track_points has steps of 0.5 m' in lab.status('tracker')['message'])


@needs('vision_msgs')
def test_tracked_objects_have_the_ids_poses_and_covariances_of_the_tracks(lab):
    from vision_msgs.msg import Detection3DArray

    _, fleet, tracks = running(lab)
    arrays = lab.listen(Detection3DArray, 'tracked_objects', 100)
    assert not of_one_stamp(fleet, tracks, arrays, 0)[1].detections
    fleet.sending['target_points'] = points(PLACES, [4, 9])
    expected, array = of_one_stamp(fleet, tracks, arrays, 2)
    read = from_detections(array)
    assert (read.ids, read.positions.tolist()) == (expected.ids, expected.positions.tolist())
    for detection, covariance in zip(array.detections, expected.covariances, strict=True):
        posed, box = detection.results[0].pose, detection.bbox
        assert posed.covariance.reshape(6, 6)[:3, :3] == pytest.approx(covariance)
        assert (box.center, box.center.orientation.w, box.size.z) == (posed.pose, 1, 0)


@needs('vision_msgs')
def test_a_box_is_as_high_as_the_targets(lab):
    from vision_msgs.msg import Detection3DArray

    outputs, arrays = (
        TrackOutputs(lab.node, Faults()),
        lab.listen(Detection3DArray, 'tracked_objects', 1),
    )
    tracks = replace(tracks_of(['a']), covariances=np.eye(3)[None])
    lab.wait_for(lambda: arrays, lambda: outputs.publish(tracks, 1.7))
    assert arrays[0].detections[0].bbox.size.z == 1.7


@needs('tf2_ros')
def test_tracks_are_frames_below_the_fleet_s_name_until_those_are_used_up(lab):
    from tf2_ros import Buffer, TransformListener

    tracker, fleet, _ = running(lab, max_track_frames=2)
    TransformListener(buffer := Buffer(), lab.node)
    frames = [f'{lab.namespace[1:]}/tracker/target_{number}' for number in (4, 9, 11)]
    fleet.sending['target_points'] = points(PLACES, [4, 9])
    for frame, place in zip(frames, PLACES, strict=False):
        fleet.until(lambda frame=frame: buffer.can_transform('map', frame, Time()))
        found = from_transform(buffer.lookup_transform('map', frame, Time()))
        assert found.positions[0] == pytest.approx(place, abs=1e-3)
    fleet.sending['target_points'] = points([*PLACES, [70, 70, 0]], [4, 9, 11])
    fleet.until(lambda: 'max_track_frames = 2' in tracker.output)
    assert not buffer.can_transform('map', frames[2], Time())
    assert lab.set_parameters('tracker', max_track_frames=3).successful
    fleet.until(lambda: buffer.can_transform('map', frames[2], Time()))
    assert tracker.output.count('max_track_frames') == 1


def test_frames_stay_with_their_tracks_and_free_places_go_by_priority():
    choice, names = FrameChoice(), [f'n{k}' for k in range(MOST_AT_ONCE)]
    assert list(choice.rows(tracks_of(names), 1000)) == names
    crowd = tracks_of(['low', 'high', *names[1:]], [2, 3, *[1] * (MOST_AT_ONCE - 1)])
    assert choice.rows(crowd, 1000) == {name: row for row, name in enumerate(crowd.ids) if row}
    assert choice.rows(crowd, 0) == {}


def test_a_long_run_makes_only_so_many_frames_and_each_is_valid():
    choice, seen = FrameChoice(), set()
    for number in range(50):
        seen |= (rows := choice.rows(tracks_of([f'/röd bil {number}', 'stays']), 11)).keys()
        assert rows['stays'] == 1
    assert seen == {'stays', *(f'target_{target_number(f"/röd bil {k}")}' for k in range(10))}
