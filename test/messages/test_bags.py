import sqlite3
from contextlib import closing
from importlib.util import find_spec

import numpy as np
import pytest

from foa_ros.files.recordings.bags import CAMERA_INPUTS, BagReader
from foa_ros.model.faults import Faults
from foa_ros.model.site import Mount, Site
from support.bags import make, store

# A skip at import would, under launch_testing's plugin, skip the other files too.
pytestmark = pytest.mark.skipif(not find_spec('rosbags'), reason='rosbags is not installed')
SECOND = 10**9
SITE = Site((Mount('red'), Mount('blue')))


def head(frame='map', second=0):
    return make('std_msgs/Header', make('builtin_interfaces/Time', second, 0), frame)


def pose(x):
    level = make('geometry_msgs/Quaternion', 0, 0, 0, 1)
    return make('geometry_msgs/Pose', make('geometry_msgs/Point', x, 0, 0), level)


def array(x, frame='map', second=0):
    return make('geometry_msgs/PoseArray', head(frame, second), [pose(x)])


def stamped(x):
    return make('geometry_msgs/PoseStamped', head(), pose(x))


def link(parent, child, x, second=0):
    shift = make('geometry_msgs/Vector3', x, 0, 0)
    transform = make('geometry_msgs/Transform', shift, pose(0).orientation)
    return make('geometry_msgs/TransformStamped', head(parent, second), child, transform)


def tf(*link_of):
    return make('tf2_msgs/TFMessage', [link(*link_of)])


@pytest.fixture
def bag(tmp_path):
    from rosbags import rosbag2

    def write(*messages, storage='MCAP'):
        plugin, connections = rosbag2.StoragePlugin[storage], {}
        with rosbag2.Writer(tmp_path / 'bag', version=9, storage_plugin=plugin) as writer:
            for number, (topic, message) in enumerate(messages):
                kind = message.__msgtype__
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=store())
                data = store().serialize_cdr(message, kind)
                writer.write(connections[topic], (100 + number) * SECOND, data)
        return tmp_path / 'bag'

    return write


def heard(path, site=SITE, **options):
    return [(item.topic, item.camera) for item in BagReader(path, site, Faults(), **options)]


def poses_in(path):
    return [item.content for item in BagReader(path, SITE, Faults()) if item.camera]


def fix(status, covariance_type):
    state, spread = make('sensor_msgs/NavSatStatus', status, 1), np.arange(9.0)
    return make('sensor_msgs/NavSatFix', head(), state, 48, 11, 500, spread, covariance_type)


def test_poses_carry_their_covariance_as_it_was_sent(bag):
    sent, still = np.arange(36.0) - 1, make('geometry_msgs/Vector3', 0, 0, 0)
    posed = make('geometry_msgs/PoseWithCovariance', pose(1), sent)
    twist = make('geometry_msgs/Twist', still, still)
    twist = make('geometry_msgs/TwistWithCovariance', twist, np.ones(36))
    path = bag(
        ('/red/odom', make('nav_msgs/Odometry', head(), 'base_link', posed, twist)),
        ('/red/amcl_pose', make('geometry_msgs/PoseWithCovarianceStamped', head(), posed)),
        ('/red/fix', fix(0, 3)),
        ('/red/fix', fix(0, 0)),
        ('/red/pose', stamped(1)),
        ('/target_poses', array(4)),
    )
    odom, amcl, known, *rest = (poses.covariances for poses in poses_in(path))
    assert odom.tolist() == amcl.tolist() == [sent.reshape(6, 6).tolist()]
    assert known.tolist() == [np.pad(np.arange(9).reshape(3, 3), (0, 3)).tolist()]
    assert rest == [None, None]


def test_a_status_that_is_negative_or_was_never_filled_in_is_no_fix(bag):
    fixes = (('/red/fix', fix(status, 0)) for status in (-2, -1, 0, 2))
    path = bag(*fixes, ('/target_poses', array(4)))
    places = [poses.positions for poses in poses_in(path)]
    assert [np.isfinite(place).any() for place in places] == [False, False, True, True]


def test_two_fleets_are_never_mixed(bag):
    path = bag(
        ('/north/red/pose', stamped(1)),
        ('/south/red/pose', stamped(2)),
        ('/south/camera_poses', array(3)),
        ('/north/target_poses', array(4)),
        ('/south/target_poses', array(5)),
    )
    with pytest.raises(ValueError, match=r'several fleets.*target_poses=/north/target_poses or'):
        heard(path)
    assert heard(path, remap={'target_poses': '/north/target_poses'}) == [
        ('/north/red/pose', 'red'),
        ('/north/target_poses', None),
    ]


def test_one_fleet_s_targets_take_its_own_cameras(bag):
    path = bag(
        ('/north/red/pose', stamped(1)),
        ('/south/blue/pose', stamped(2)),
        ('/north/target_poses', array(4)),
    )
    assert [topic for topic, _ in heard(path)] == ['/north/red/pose', '/north/target_poses']


def test_shared_targets_need_a_choice_between_two_fleets_of_cameras(bag):
    path = bag(
        ('/north/camera_poses', array(1)),
        ('/south/camera_poses', array(2)),
        ('/target_poses', array(4)),
    )
    with pytest.raises(ValueError, match='--remap camera_poses=/south/camera_poses'):
        heard(path)
    chosen = heard(path, remap={'camera_poses': '/south/camera_poses'})
    assert [topic for topic, _ in chosen] == ['/south/camera_poses', '/target_poses']


def test_renamed_topics_are_read_and_a_wrong_type_or_name_is_told(bag):
    path = bag(
        ('/mocap/body_7', stamped(1)),
        ('/blue/odom', stamped(2)),
        ('/bearings', link('red', 'boat', 1)),
    )
    site, notices = Site((Mount('red', topics={'pose': '/mocap/body_7'}), Mount('blue'))), []
    assert heard(path, site, kinds=CAMERA_INPUTS, notify=notices.append) == [
        ('/mocap/body_7', 'red'),
        ('/bearings', None),
    ]
    assert notices == ['/blue/odom is a geometry_msgs/msg/PoseStamped, not a nav_msgs/msg/Odometry']
    for remap, words in [({'bearing': '/x'}, 'did you mean'), ({'bearings': '/x'}, 'no topic /x')]:
        with pytest.raises(ValueError, match=words):
            heard(path, kinds=CAMERA_INPUTS, remap=remap)


def test_tf_places_detections_and_cameras_and_times_are_those_of_the_stamps(bag):
    path = bag(
        ('/red/tf', tf('map', 'base_link', 10, 100)),
        ('/blue/tf', tf('map', 'base_link', 20, 101)),
        ('/target_poses', array(1, 'lidar', 102)),
        ('/tf_static', tf('map', 'lidar', 7)),
    )
    site = Site((Mount('red', frame='base_link'), Mount('blue', frame='base_link')))
    reader = BagReader(path, site, Faults())
    red, blue, targets = reader
    assert (red.content.positions[0, 0], blue.content.positions[0, 0]) == (10, 20)
    assert targets.time == targets.content.stamp / SECOND == 102
    assert reader.lookup('lidar', 'map', targets.content.stamp).positions[0, 0] == 7


def test_a_sqlite_bag_without_definitions_has_its_detections_read(bag):
    box = make('vision_msgs/BoundingBox3D', pose(12), make('geometry_msgs/Vector3', 1, 1, 1))
    item = make('vision_msgs/Detection3D', head(), [], box, 'truck')
    message = make('vision_msgs/Detection3DArray', head(), [item])
    path = bag(('/target_detections', message), storage='SQLITE3')
    with closing(sqlite3.connect(next(path.glob('*.db3')))) as file:
        file.executescript('DROP TABLE message_definitions; UPDATE schema SET schema_version = 3')
    (item,) = BagReader(path, SITE, Faults())
    assert (item.content.ids, item.content.positions.tolist()) == (['truck'], [[12, 0, 0]])


def test_the_definitions_of_vision_msgs_read_what_the_real_package_writes():
    real = pytest.importorskip('vision_msgs.msg', reason='vision_msgs is not installed')
    from rclpy.serialization import serialize_message

    for size in '23':
        result, name = real.ObjectHypothesisWithPose(), f'Detection{size}D'
        result.hypothesis.score = result.pose.pose.position.y = 0.5
        item = getattr(real, name)(results=[result], id='truck')
        item.bbox.center.position.y = 7.0
        data = serialize_message(getattr(real, f'{name}Array')(detections=[item, item]))
        read = store().deserialize_cdr(data, f'vision_msgs/msg/{name}Array').detections[1]
        assert (read.id, read.bbox.center.position.y) == ('truck', 7)
        assert read.results[0].hypothesis.score == read.results[0].pose.pose.position.y == 0.5
