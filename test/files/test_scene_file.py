import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from foa_ros.files import disk
from foa_ros.files.answers.writers import layout_text
from foa_ros.files.sites.scene_file import load_site
from foa_ros.model.site import Joints
from foa_ros.sim.layouts import make_scene

# Every key of format version 1. A later version must still open this text, whole.
VERSION_1 = """
version: 1
origin: {latitude: 47, longitude: 8, height: 400}
cameras:
  - &mast {id: 007, position: [0, 0, 4], yaw_deg: 90, pitch_deg: 0, roll_deg: 0, min_range: 1,
           max_range: 3e2, pan_limits_deg: [-90, 180], tilt_limits_deg: [-45, 0],
           bearing_noise_deg: 1.8, pan_joint: p, tilt_joint: t, pan_sign: -1, tilt_sign: 1,
           pan_offset_deg: 180, tilt_offset_deg: 0, home_deg: [90, 0]}
  - {<<: *mast, id: NO, position: [5, 0]}
  - {id: hill, latitude: 47, longitude: 8, height: 410, heading_deg: 180}
  - {id: rover, frame: rover/camera}
targets:
  - {id: truck, position: [40, 120], priority: 2}
walls:
  - [[10, 20], [30, 20]]
min_baseline: 1.0
min_angle_deg: 9
"""
BOMB = 'a0: &a0 [x, x, x, x]\n' + ''.join(
    f'a{k + 1}: &a{k + 1} [{f"*a{k}, " * 9}]\n' for k in range(12)
)


@pytest.fixture
def load(tmp_path):
    def load(text, suffix='.yaml'):
        (path := tmp_path / f'site{suffix}').write_text(text)
        return load_site(path)

    return load


def forward(mount):
    return Rotation.from_quat(mount.orientation).apply([1, 0, 0])


def test_a_version_1_file_opens_whole(load):
    site = load(VERSION_1)
    mast, copy, hill, rover = site.mounts
    assert (mast.id, mast.position, mast.min_range, mast.max_range) == ('007', (0, 0, 4), 1, 300)
    assert (mast.pan_limits, mast.tilt_limits) == ((-math.pi / 2, math.pi), (-math.pi / 4, 0))
    assert mast.joints == Joints(('p', 't'), (-1, 1), (math.pi, 0), (math.pi / 2, 0))
    assert mast.bearing_noise == pytest.approx(math.pi / 100)
    assert forward(mast) == pytest.approx([0, 1, 0])
    assert (copy.id, copy.position, copy.joints) == ('NO', (5, 0, 0), mast.joints)
    assert hill.position == pytest.approx((0, 0, 10), abs=1e-6)
    assert forward(hill) == pytest.approx([0, -1, 0], abs=1e-9)
    assert (rover.position, rover.frame) == (None, 'rover/camera')
    assert (site.targets.ids, site.targets.priorities.tolist()) == (('truck',), [2])
    assert site.walls.tolist() == [[[10, 20], [30, 20]]]
    assert (site.min_baseline, site.min_angle) == (1, pytest.approx(math.pi / 20))


def test_only_a_camera_with_a_gps_fix_has_a_heading_without_a_position(load):
    (mount,) = load('cameras: [{heading_deg: 0, topics: {fix: /gps}}]').mounts
    assert forward(mount) == pytest.approx([0, 1, 0])
    with pytest.raises(ValueError, match='reports its own orientation'):
        load('cameras: [{heading_deg: 0}]')


def test_a_yaw_is_measured_from_each_camera_s_own_east(load):
    far, east_of_it = load("""
origin: {latitude: 60, longitude: 0}
cameras: [{latitude: 60, longitude: 10, yaw_deg: 0}, {latitude: 60, longitude: 10.0001}]
""").mounts
    step = np.subtract(east_of_it.position, far.position)
    assert forward(far) == pytest.approx(step / np.linalg.norm(step), abs=1e-5)
    assert forward(far)[1] > 0.1


@pytest.mark.parametrize('suffix', ['.yaml', '.json', '.csv'])
def test_a_generated_scene_reads_back(load, suffix):
    scene = make_scene('ring', 3)
    again = load(layout_text(scene, suffix), suffix).scene()
    assert (again.cameras.ids, again.targets.ids) == (scene.cameras.ids, scene.targets.ids)
    for name in ('camera_points', 'target_points', 'walls'):
        assert np.array_equal(getattr(again, name), getattr(scene, name))
    assert np.abs(
        (again.cameras.orientations * scene.cameras.orientations).sum(axis=1)
    ) == pytest.approx(1)


@pytest.mark.parametrize(
    ('text', 'message'),
    [
        (
            'cameras:\n  - {id: a, position: [0, 0], max_rnage: 3}',
            "line 2: .*did you mean 'max_range'",
        ),
        ('camera: []', "did you mean 'cameras'"),
        ('cameras: [{position: [0, 0], yaw: 3}]', "did you mean 'yaw_deg'"),
        ('version: 2\nnovel: 1', "version '2'"),
        ('cameras: [{position: [0]}]', 'position: must be a list of 2 or 3'),
        ('cameras: [{position: [0, 0], yaw_deg: 1, heading_deg: 2}]', 'not both'),
        ('cameras: [{position: [0, 0]}, {latitude: 1, longitude: 1}]', 'origin'),
        ('targets: [{id: a}]', 'position is missing'),
        ('cameras: []\ncameras: []', 'on line 2 is repeated'),
        ('cameras: [', 'line'),
        ('', 'expected keys'),
        ('[' * 30, 'limit of 20'),
        ('[' * 10_000, 'nest'),
        (BOMB, 'aliases expanded'),
        ('a: &a [*a]', 'unknown alias'),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_names_the_file_and_the_cause(load, text, message):
    with pytest.raises(ValueError, match=f'site.yaml.*{message}'):
        load(text)


def test_a_range_of_zero_is_kept_and_pointed_out(load, caplog):
    site = load('cameras:\n  - {position: [0, 0]}\n  - {position: [1, 0], max_range: 0}')
    assert [mount.max_range for mount in site.mounts] == [math.inf, 0]
    assert 'line 3: a camera with max_range 0 sees nothing (1 in all)' in caplog.text


def test_deep_json_and_large_files_are_refused(load, monkeypatch):
    with pytest.raises(ValueError, match='nested deeper'):
        load('[' * 200_000, '.json')
    monkeypatch.setattr(disk, 'MAX_BYTES', 10)
    with pytest.raises(ValueError, match='larger than the limit'):
        load(VERSION_1)


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    (path := tmp_path / 'out.txt').write_text('old')

    def fail():
        with disk.written_whole(path) as draft:
            draft.write_text('half')
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail()
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [('out.txt', 'old')]


def test_a_head_s_keys_take_one_value_or_two_and_a_speed_of_zero_is_refused(tmp_path):
    site = tmp_path / 'site.yaml'
    site.write_text(
        'cameras: [{max_speed_deg: [180, 90], max_acceleration_deg: 360, latency: 0.2}]'
    )
    (mount,) = load_site(site).mounts
    assert (*mount.max_speed, *mount.max_acceleration) == pytest.approx(
        np.pi * np.array([1, 0.5, 2, 2])
    )
    assert mount.latency == 0.2
    for key in (
        'max_speed_deg: 0',
        'max_acceleration_deg: [9, 0]',
        'latency: -1',
        'field_of_view_deg: 0',
    ):
        site.write_text(f'cameras: [{{id: gate, {key}}}]')
        with pytest.raises(ValueError, match=f"'gate'.*{key.split(':')[0]} must be from"):
            load_site(site)
