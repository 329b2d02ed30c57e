import numpy as np
import pytest
from hypothesis import given
from scipy.spatial.transform import Rotation

from foa_ros.fleet.frames import Frames
from foa_ros.fleet.transform_tree import TransformTree
from foa_ros.fleet.transforms import Transforms
from foa_ros.model.faults import Faults
from foa_ros.model.observations import Poses
from foa_ros.model.site import Mount, Site
from support.scenes import seeds

EPOCH = 1_800_000_000 * 10**9


def link(parent, child, position, turn=(0, 0, 0, 1), stamp=0):
    return Poses(np.array([position], float), np.array([turn], float), parent, stamp, child)


def matrix_of(pose):
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_quat(pose.orientations[0]).as_matrix()
    matrix[:3, 3] = pose.positions[0]
    return matrix


@given(seeds)
def test_a_lookup_is_the_product_of_the_matrices_on_its_way(seed):
    rng, tree, in_root = np.random.default_rng(seed), TransformTree(), [np.eye(4)]
    for child in range(1, 8):
        parent, turn = int(rng.integers(child)), Rotation.from_rotvec(rng.normal(size=3)).as_quat()
        pose = link(f'f{parent}', f'/f{child}', rng.normal(size=3), turn, EPOCH)
        tree.add(pose, is_static=bool(rng.integers(2)))
        in_root.append(in_root[parent] @ matrix_of(pose))
    inner, outer = rng.integers(8, size=2)
    expected = np.linalg.inv(in_root[outer]) @ in_root[inner]
    for stamp in (0, EPOCH):
        assert matrix_of(tree.pose(f'f{inner}', f'f{outer}', stamp)) == pytest.approx(expected)

    frames = Frames(f'f{outer}', Faults(), lambda *asked: tree.pose(*asked))
    lens = link(f'f{inner}', 'lens_optical', rng.normal(size=3), turn)
    base = matrix_of(frames.poses(lens))
    optical = expected @ matrix_of(lens)
    assert base == pytest.approx(optical[:, [2, 0, 1, 3]] * [1, -1, -1, 1])


def test_a_moving_frame_is_interpolated_and_then_trusted_for_two_seconds():
    transforms = Transforms(TransformTree, Faults())
    for second, turn in enumerate([(0, 0, 0, 1), (0, 0, -(0.5**0.5), -(0.5**0.5))]):
        pose = link('map', 'rover', [4 * second, 0, 0], turn, EPOCH + second * 10**9)
        transforms.tree().add(pose, False)
    halfway = transforms.lookup('rover', 'map', EPOCH + 5 * 10**8)
    assert halfway.positions[0] == pytest.approx([2, 0, 0])
    assert Rotation.from_quat(halfway.orientations[0]).as_rotvec()[2] == pytest.approx(np.pi / 4)
    assert transforms.lookup('rover', 'map', EPOCH + 2 * 10**9).positions[0, 0] == 4
    transforms.advance(3.0, Site())
    with pytest.raises(ValueError, match='no longer published'):
        transforms.lookup('rover', 'map', 0)


def test_each_robot_has_its_own_odom_and_all_share_the_map():
    transforms = Transforms(TransformTree, Faults())
    transforms.advance(0.0, Site((Mount('a'), Mount('mute', topics={'tf': '/mute/tf'}))))
    transforms.tree().add(link('world', 'map', [100, 0, 0]), True)
    for camera, x in ((None, 1), ('a', 2), ('b', 3)):
        transforms.tree(camera).add(link('map', 'odom', [x, 0, 0]), True)
    places = [transforms.lookup('odom', 'world', 0, c).positions[0, 0] for c in ('a', 'b', 'c')]
    assert places == [102, 103, 101]
    assert transforms.lookup('map', 'world', 0, 'mute').positions[0, 0] == 100
    with pytest.raises(ValueError, match="no transform from frame 'odom'"):
        transforms.lookup('odom', 'world', 0, 'mute')


def test_a_loop_and_a_broken_transform_are_refused():
    tree = TransformTree()
    tree.add(link('a', 'b', [0, 0, 0]), True)
    tree.add(link('b', 'a', [0, 0, 0]), True)
    with pytest.raises(ValueError, match='loop'):
        tree.pose('a', 'map', 0)
    with pytest.raises(ValueError, match='not a rotation'):
        tree.add(link('map', 'c', [0, 0, 0], (0, 0, 0, 0)), True)


@pytest.mark.parametrize(('frame', 'counts'), [('odom', {}), ('rover', {'assumed_frames': 1})])
def test_only_odom_may_be_dated_a_second_ahead(frame, counts):
    transforms = Transforms(TransformTree, faults := Faults())
    transforms.tree().add(link('map', frame, [4, 0, 0], stamp=EPOCH + 10**9), False)
    assert transforms.lookup(frame, 'map', EPOCH).positions[0, 0] == 4
    assert faults.counts() == counts


def test_a_frame_that_stops_is_told_of_once_each_time():
    transforms, site = Transforms(TransformTree, faults := Faults()), Site((Mount('a', frame='a'),))
    for second in range(20):
        if second % 10 == 0:
            transforms.tree().add(link('map', 'a', [0, 0, 0], stamp=EPOCH + second * 10**9), False)
        transforms.advance(second, site)
        assert len(list(transforms.camera_poses('map'))) == (second % 10 == 0)
    assert faults.counts() == {'bad_camera_poses': 2}
