"""The generated files, read by SDF's own rules. No Gazebo is needed."""

import json
import math
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from foa_ros.control.heads.head import Head
from foa_ros.files.sites.scene_file import load_site
from foa_ros.model.geometry import rotation_matrices
from foa_ros.model.obstacles.walls import Buildings, Walls
from foa_ros.model.scene import Targets
from foa_ros.model.site import Mount, Site
from foa_ros.sim.gazebo import sdf
from foa_ros.sim.gazebo.folder import write_folder
from foa_ros.sim.gazebo.settings import WorldSettings

CONFIG = Path(__file__).resolve().parents[2] / 'config'
TARGET = {'id': 'ball', 'position': [30, 40, 2]}
PAIR = (Mount('a', (0.0, 0.0, 4.0)), Mount('b', (50.0, 0.0, 4.0)))


class Built:
    def __init__(self, folder, site=None, settings=None, **document):
        if site is None:
            (folder / 'given.json').write_text(json.dumps({'targets': [TARGET]} | document))
            site = load_site(folder / 'given.json')
        self.given, self.notices = site, []
        write_folder(site, folder / 'world', settings or WorldSettings(), self.notices.append)
        self.world = ElementTree.parse(folder / 'world' / 'world.sdf').find('world')
        self.scenery, *self.models = self.world.findall('model')
        self.site = load_site(folder / 'world' / 'site.yaml')
        self.bridge = yaml.safe_load((folder / 'world' / 'bridge.yaml').read_text())


def numbers(element, path):
    return np.array(element.findtext(path).split(), dtype=float)


def turn(axis, angle):
    """Rodrigues' formula."""
    cross = np.cross(np.eye(3), axis)
    return np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross


def rotation(element):
    roll, pitch, yaw = numbers(element, 'pose')[3:]
    return turn([0, 0, 1], yaw) @ turn([0, 1, 0], pitch) @ turn([1, 0, 0], roll)


def head_axes(model, positions):
    """Links are posed in the model's frame at position 0, and an axis is in its child's frame."""
    links = {link.get('name'): link for link in model.findall('link')}
    moved, child = np.eye(3), None
    for joint in model.findall("joint[@type='revolute']"):
        child = rotation(links[joint.findtext('child')])
        moved = moved @ turn(child @ numbers(joint, 'axis/xyz'), positions[joint.get('name')])
    return rotation(model) @ moved @ child


def direction(azimuth_deg, elevation_deg):
    a, e = math.radians(azimuth_deg), math.radians(elevation_deg)
    return [math.cos(a) * math.cos(e), math.sin(a) * math.cos(e), math.sin(e)]


@pytest.mark.parametrize(
    ('keys', 'joints_deg', 'looks'),
    [
        ({}, (30, 10), (30, 10)),
        ({'heading_deg': 0}, (0, 0), (90, 0)),
        ({'pitch_deg': 20}, (0, 0), (0, -20)),
        ({'pan_sign': -1}, (30, 10), (-30, 10)),
        ({'roll_deg': 180, 'yaw_deg': 90}, (30, 10), (60, -10)),
        ({'pan_sign': -1, 'pan_offset_deg': 100, 'tilt_offset_deg': 90}, (70, 100), (30, 10)),
    ],
)
def test_a_head_looks_where_the_site_s_keys_say(tmp_path, keys, joints_deg, looks):
    model = Built(tmp_path, cameras=[{'position': [0, 0, 4], **keys}]).models[0]
    axes = head_axes(model, dict(zip(('pan', 'tilt'), np.radians(joints_deg), strict=True)))
    assert axes[:, 0] == pytest.approx(direction(*looks), abs=1e-9)


angles, signs = st.integers(-180, 180), st.sampled_from([1, -1])


@given(
    st.fixed_dictionaries(
        dict.fromkeys(['yaw_deg', 'roll_deg', 'pan_offset_deg', 'tilt_offset_deg'], angles)
        | {'pitch_deg': st.sampled_from([-90, 90]) | angles, 'pan_sign': signs, 'tilt_sign': signs}
    )
)
def test_commands_from_the_written_site_turn_the_model_onto_the_target(tmp_path_factory, keys):
    built = Built(tmp_path_factory.mktemp('head'), cameras=[{'position': [3, -4, 6], **keys}])
    (mount,), model = built.site.mounts, built.models[0]
    offset = TARGET['position'] - numbers(model, 'pose')[:3]
    head = Head(mount)
    in_base = offset @ rotation_matrices(np.array([mount.orientation]))[0]
    head.follow('ball', in_base.tolist(), now=0.0, dead_band=0.0)
    sent = head.outgoing()
    axes = head_axes(model, dict(zip(mount.joints.names, (sent.pan, sent.tilt), strict=True)))
    assert axes[:, 0] == pytest.approx(offset / np.linalg.norm(offset), abs=1e-6)


def test_limits_speeds_and_home_are_in_the_driver_s_positions(tmp_path):
    camera = {
        'position': [0, 0, 4],
        'pan_limits_deg': [170, -150],
        'pan_sign': -1,
        'pan_offset_deg': 10,
        'home_deg': [0, -20],
        'max_speed_deg': [60, 30],
    }
    model = Built(tmp_path, cameras=[camera]).models[0]
    pan, tilt = model.findall('joint/axis/limit')
    assert np.degrees([float(pan.findtext(end)) for end in ('lower', 'upper')]) == pytest.approx(
        [-200, -160]
    )
    assert tilt.find('lower') is None
    for path, expected in (
        ('joint/axis/limit/velocity', [60, 30]),
        ('plugin/cmd_max', [60, 30]),
        ('plugin/initial_position', [-160, -20]),
    ):
        assert np.degrees([float(e.text) for e in model.findall(path)]) == pytest.approx(expected)


@pytest.mark.parametrize('view', [2, 10, 120])
def test_the_image_just_holds_the_cone(tmp_path, view):
    camera = {'position': [0, 0, 4], 'field_of_view_deg': view, 'min_range': 2, 'max_range': 55}
    lens = Built(tmp_path, cameras=[camera]).models[0].find('link/sensor/camera')
    width, across = float(lens.findtext('image/width')), float(lens.findtext('horizontal_fov'))
    assert across >= 0.1  # SDF refuses less
    if focal_length := lens.findtext('lens/intrinsics/fx'):
        across = 2 * math.atan(width / 2 / float(focal_length))
    assert math.degrees(across) == pytest.approx(view)
    assert [float(e.text) for e in lens.find('clip')] == [2, 55]


def test_ids_stay_text(tmp_path):
    ids = ['007', 'NO', '"/><plugin filename="x"/>&', 'é 门', '1e3']
    cameras = [{'id': name, 'position': [k, 0, 4]} for k, name in enumerate(ids)]
    built = Built(tmp_path, cameras=cameras, targets=[TARGET | {'id': '<!--'}])
    assert [model.get('name') for model in built.models] == [*ids, '<!--']
    assert [mount.id for mount in built.site.mounts] == ids
    assert all(p.get('filename').startswith('gz-sim-') for p in built.world.iter('plugin'))


@given(st.lists(st.sampled_from(['world', '__a__', 'a::b', 'a_b', 'a_b_2', ' ']) | st.text()))
def test_names_are_always_legal_and_distinct(texts):
    names = sdf.unique_names(texts)
    assert len(set(names)) == len(texts)
    for name in names:
        assert name not in ('', 'world')
        assert '::' not in name
        assert not (name.startswith('__') and name.endswith('__'))
        element = ElementTree.Element('model', name=name)
        assert ElementTree.fromstring(ElementTree.tostring(element)).get('name') == name


def test_the_bridge_carries_the_topics_that_the_world_has(tmp_path):
    cameras = [
        {'id': 'gate 1', 'position': [0, 0, 4], 'topics': {'joint_states': '/ptu/state'}},
        {'id': 'still', 'position': [9, 0, 4], 'assignable': False},
    ]
    built = Built(tmp_path, cameras=cameras)
    entries = {entry['ros_topic_name']: entry for entry in built.bridge}
    lens = ['camera_info', 'detections', 'detections_image']
    commands = ['gate_1/pan_command', 'gate_1/tilt_command']
    assert set(entries) == {
        *('/clock', 'truth/target_0', 'gate_1/joint_states', *commands),
        *(f'{camera}/{kind}' for camera in ('gate_1', 'still') for kind in lens),
    }
    assert [name for name, e in entries.items() if e['direction'] == 'ROS_TO_GZ'] == commands
    head, still, ball = built.models
    for name, element in {
        'gate_1/pan_command': head.find("plugin[joint_name='pan'][cmd_max]/topic"),
        'gate_1/tilt_command': head.find("plugin[joint_name='tilt'][cmd_max]/topic"),
        'gate_1/joint_states': head.findall('plugin/topic')[-1],
        'still/detections': still.find('link/sensor/topic'),
        'truth/target_0': ball.find('plugin/odom_topic'),
    }.items():
        assert entries[name]['gz_topic_name'] == element.text
    assert still.find("joint[@type='revolute']") is None
    assert (built.site.mounts[0].command, built.site.mounts[0].topics) == ('float64', {})


@pytest.mark.parametrize('name', ['gazebo_site.yaml', 'example_site.yaml'])
def test_the_nodes_get_the_site_s_own_cameras(tmp_path, name):
    built = Built(tmp_path, load_site(CONFIG / name))
    for ours, theirs in zip(built.site.mounts, built.given.mounts, strict=True):
        assert abs(np.dot(ours.orientation, theirs.orientation)) == pytest.approx(1)
        for key in ('id', 'position', 'max_range', 'pan_limits', 'tilt_limits', 'bearing_noise'):
            assert getattr(ours, key) == pytest.approx(getattr(theirs, key))
        assert ours.joints == theirs.joints
    assert built.site.min_baseline == built.given.min_baseline
    assert built.site.walls.tolist() == built.given.walls.tolist()


def test_walls_have_their_heights_and_the_ground_hides_nothing(tmp_path):
    low = Walls([[(0, 10), (0, 16)]], heights=2.0, bases=0.5)
    targets = Targets([(20, 20, 0), (20, 30, 9)])
    site = Site(PAIR, targets, np.array([[(10.0, 5), (13, 9)]]), obstacles=(low,))
    built = Built(tmp_path, site)
    ground, *slabs = [v for v in built.scenery.iter('visual') if not v.findall('*/cylinder')]
    floor = numbers(ground, 'pose')[2]
    assert floor < -WorldSettings().target_size / 2
    tops = []
    for slab, ends in zip(slabs, [site.walls[0], low.segments[0]], strict=True):
        size, centre = numbers(slab, 'geometry/box/size'), numbers(slab, 'pose')[:3]
        assert (centre + rotation(slab)[:, 0] * size[0] / 2)[:2] == pytest.approx(ends[1], abs=1e-9)
        assert centre[2] - size[2] / 2 == pytest.approx(floor)
        tops.append(centre[2] + size[2] / 2)
    assert tops[0] > 9.5
    assert tops[1] == pytest.approx(2.5)
    (written,) = built.site.obstacles
    assert written.hides([(-1, 12, 2.4), (-1, 12, 2.6)], [(1, 12, 2.5)] * 2).tolist() == [
        True,
        False,
    ]


def test_a_target_circles_from_its_position_towards_the_cameras(tmp_path):
    site = Site(PAIR, Targets([(25, 60, 1), (25, -60, 1)]))
    built = Built(tmp_path, site, WorldSettings(speed=6, radius=20))
    for model, start, y in zip(built.models[2:], site.targets.positions, (40, -40), strict=True):
        velocity = rotation(model) @ numbers(model, 'plugin/initial_linear')
        spin = numbers(model, 'plugin/initial_angular')
        assert np.linalg.norm(velocity) == pytest.approx(6)
        assert numbers(model, 'pose')[:3] == pytest.approx(start)
        assert start + np.cross(spin, velocity) / (spin @ spin) == pytest.approx([25, y, 1])


def test_a_site_without_targets_gets_some_that_a_pair_sees(tmp_path):
    keys = {'pan_limits_deg': [45, 135], 'max_range': 80}
    cameras = [{'position': [20 * k, 0, 5], **keys} for k in range(4)]
    built = Built(tmp_path, cameras=cameras, targets=[])
    assert len(built.site.targets) == 2
    for x, y, _ in built.site.targets.positions:
        assert sum(abs(x - 20 * k) <= y and math.hypot(x - 20 * k, y) < 80 for k in range(4)) >= 2


def test_far_coordinates_are_moved_and_every_change_is_told(tmp_path):
    built = Built(
        tmp_path,
        cameras=[
            {'id': 'slow', 'position': [500_010, 4_000_020], 'latency': 0.2, 'zoom_deg': [2, 60]}
        ],
        targets=[{'position': [500_910, 4_000_020]}],
        walls=[[[500_000, 4_000_000], [500_001, 4_000_000]]],
    )
    assert built.site.mounts[0].position == (10, 20, 0)
    assert built.site.mounts[0].latency is built.site.mounts[0].zoom is None
    assert built.site.walls.tolist() == [[[0, 0], [1, 0]]]
    for words in (
        '(500000, 4000000)',
        'latency',
        'zoom',
        'field_of_view',
        'max_speed',
        'two pixels',
    ):
        assert sum(words in notice for notice in built.notices) == 1


@pytest.mark.parametrize(
    ('document', 'reason'),
    [
        ({'cameras': []}, 'no cameras'),
        ({'cameras': [{'id': 'rover'}]}, "'rover' has no position"),
        ({'cameras': [{'position': [0, 0], 'field_of_view_deg': 360}]}, 'field_of_view_deg'),
        ({'cameras': [{'position': [0, 0], 'pan_joint': 'a::b'}]}, 'cannot name two joints'),
        ({'cameras': [{'position': [0, 0]}], 'targets': []}, 'no targets'),
        ({'site': Site(PAIR, Targets(np.ones((255, 2))))}, 'at most 254'),
        ({'site': Site(PAIR, obstacles=(Buildings([[(0, 1), (1, 1), (1, 2)]]),))}, 'buildings'),
    ],
)
def test_what_cannot_be_built_is_refused_and_nothing_is_written(tmp_path, document, reason):
    with pytest.raises(ValueError, match=reason):
        Built(tmp_path, **document)
    assert not (tmp_path / 'world').exists()
