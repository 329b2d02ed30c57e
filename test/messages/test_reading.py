from types import SimpleNamespace as Message

import numpy as np
import pytest
from hypothesis import given

from foa_ros.messages.reading import from_cloud, from_detections
from foa_ros.messages.topic_names import TopicNames
from support.scenes import seeds

HEADER = Message(frame_id='map', stamp=Message(sec=1, nanosec=2))
TYPES = ['i1', 'u1', 'i2', 'u2', 'i4', 'u4', 'f4', 'f8']


def random_cloud(seed):
    rng = np.random.default_rng(seed)
    order, offset, fields, values = rng.choice(['<', '>']), 0, [], {}
    for name in rng.permutation(['x', 'y', 'z', 'id', 'priority', 'intensity']).tolist():
        fields.append(
            Message(
                name=name, offset=offset + int(rng.integers(4)), datatype=int(rng.integers(1, 9))
            )
        )
        offset, values[name] = fields[-1].offset + 8, rng.integers(1, 100, 6)
    data = np.zeros((2, 3 * offset + 5), dtype=np.uint8)
    for field in fields:
        kind = np.dtype(order + TYPES[field.datatype - 1])
        for point, value in enumerate(values[field.name]):
            start = point % 3 * offset + field.offset
            data[point // 3, start : start + kind.itemsize] = np.array([value], kind).view(np.uint8)
    shape = {'height': 2, 'width': 3, 'point_step': offset, 'row_step': data.shape[1]}
    return Message(
        header=HEADER, fields=fields, is_bigendian=order == '>', data=data.tobytes(), **shape
    ), values


@given(seeds)
def test_a_cloud_is_read_in_any_field_order_type_byte_order_and_padding(seed):
    message, values = random_cloud(seed)
    detections = from_cloud(message)
    assert detections.positions.T.tolist() == [values[axis].tolist() for axis in 'xyz']
    assert detections.ids == [f'target_{number}' for number in values['id']]
    assert detections.priorities.tolist() == values['priority'].tolist()
    assert detections.stamp == 1_000_000_002


@pytest.mark.parametrize(
    ('change', 'words'),
    [
        ({'data': b'1'}, 'too few'),
        ({'fields': []}, "no field 'x'"),
        ({'point_step': 1}, 'past point_step'),
        ({'width': 2**31}, 'limit'),
    ],
)
def test_a_broken_cloud_is_refused_with_the_cause(change, words):
    with pytest.raises(ValueError, match=words):
        from_cloud(Message(**vars(random_cloud(0)[0]) | change))


@pytest.mark.parametrize(
    ('frame', 'centre', 'size', 'is_kept'),
    [
        ('oak_rgb_camera_optical_frame', (300, 200, 0), (40, 90, 0.01), False),
        ('oak_rgb_camera_optical_frame', (300, 200, 0), (0, 0, 0), False),
        ('map', (300, 200, 0), (40, 90, 0), False),
        ('map', (300, 200, 0), (0, 0, 0), True),
        ('map', (300, 200, 0), (4.5, 1.8, 0), True),
        ('map', (300, 200, 0), (40, 9, 12), True),
        ('oak_rgb_camera_optical_frame', (1, 2, 9), (0, 0, 0), True),
    ],
)
def test_without_a_pose_the_centre_of_a_box_counts_only_in_metres(frame, centre, size, is_kept):
    def vector(x, y, z):
        return Message(x=x, y=y, z=z)

    head = Message(frame_id=frame, stamp=HEADER.stamp)
    result = Message(pose=Message(pose=Message(position=vector(0.0, 0.0, 0.0))))
    box = Message(center=Message(position=vector(*map(float, centre))), size=vector(*size))
    item = Message(header=head, results=[result], bbox=box, id='')
    (position,) = from_detections(Message(header=head, detections=[item])).positions
    assert tuple(position) == centre if is_kept else np.isnan(position).all()


def test_every_id_gets_a_valid_prefix_of_its_own_and_valid_ids_keep_theirs():
    ids = ['a-b', 'a_b', '7', '/robot/cam', '~', 'é', 'x__y']
    assert list(map(TopicNames(ids).prefix, ids)) == [
        'a_b_2',
        'a_b',
        'camera_7',
        'robot/cam',
        'camera_',
        'camera_2',
        'x_y',
    ]
