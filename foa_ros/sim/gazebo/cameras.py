"""The model of one camera: a base, a head of two joints, and a sensor that gives boxes."""

import math
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from foa_ros.model.site import Mount, Span
from foa_ros.sim.gazebo import sdf
from foa_ros.sim.gazebo.bridge import COMMAND_TOPICS, gazebo_topic
from foa_ros.sim.gazebo.settings import FRAME_RATE

# A site's pan is counter-clockwise, and its tilt is positive upwards.
_AXES = np.array([[0.0, 0.0, 1.0], [0.0, -1.0, 0.0]])
_NEAREST = 0.3  # metres; any nearer, and a camera would see its own head
_NARROWEST = 0.1  # SDF's least horizontal_fov; a narrower view is stated by its focal length
_TORQUE = 1e6  # without a limit on it, Gazebo's velocity control ignores a joint's stops
_DARK, _LIGHT = (0.15, 0.15, 0.15), (0.9, 0.9, 0.9)


def camera_model(mount: Mount, index: int, name: str, pixels: int, reach: float) -> Element:
    """All links share the mount's position. Nothing in the world is further than `reach`."""
    assert mount.position is not None
    model = Element('model', name=name)
    turn = sdf.roll_pitch_yaw(Rotation.from_quat(mount.orientation))
    sdf.add(model, 'pose', [*mount.position, *turn])
    # Links and joints share one set of names, and the joints' are the site's.
    base, yoke, housing, anchor = sdf.unique_names(
        [*mount.joints.names, 'base', 'yoke', 'housing', 'anchor']
    )[2:]
    carrier = sdf.add_link(model, base)
    plate = {'cylinder': {'radius': 0.15, 'length': 0.1}}
    sdf.add_visual(carrier, plate, _DARK, (0, 0, -0.15, 0, 0, 0))
    sdf.add_all(sdf.add(model, 'joint', name=anchor, type='fixed'), parent='world', child=base)
    if mount.assignable:
        carrier = _add_head(model, mount, index, (base, yoke, housing))
    sdf.add_visual(carrier, {'box': {'size': (0.5, 0.2, 0.2)}}, _LIGHT)
    _add_sensor(carrier, mount, index, pixels, reach)
    return model


def _add_head(model: Element, mount: Mount, index: int, links: tuple[str, str, str]) -> Element:
    """Joints whose positions are the driver's: sign × angle + offset. Returns the last link."""
    assert mount.max_speed is not None
    joints, turn = mount.joints, Rotation.identity()
    for k, limits in enumerate((_unwrapped(mount.pan_limits), mount.tilt_limits)):
        sign, offset = joints.signs[k], joints.offsets[k]
        # SDF states a link's pose at joint position 0, which is the angle -offset / sign.
        turn = turn * Rotation.from_rotvec(_AXES[k] * -offset / sign)
        link = sdf.add_link(model, links[k + 1], (0, 0, 0, *sdf.roll_pitch_yaw(turn)))
        rest = joints.home[k] if joints.home else 0.0
        limit = {'velocity': mount.max_speed[k], 'effort': _TORQUE}
        if limits:
            rest = min(max(rest, limits[0]), limits[1])
            limit['lower'], limit['upper'] = sorted(sign * end + offset for end in limits)
        sdf.add_all(
            sdf.add(model, 'joint', name=joints.names[k], type='revolute'),
            parent=links[k],
            child=links[k + 1],
            axis={'xyz': sign * _AXES[k], 'limit': limit},
        )
        sdf.add_system(
            model,
            'JointPositionController',
            joint_name=joints.names[k],
            topic=gazebo_topic(index, COMMAND_TOPICS[k]),
            use_velocity_commands=True,
            cmd_max=mount.max_speed[k],
            initial_position=sign * rest + offset,
        )
    sdf.add_system(model, 'JointStatePublisher', topic=gazebo_topic(index, 'joint_states'))
    for name in joints.names:
        sdf.add(model[-1], 'joint_name', name)
    return link


def _unwrapped(limits: Span | None) -> Span | None:
    """A pan range runs counter-clockwise from its first end, so [170°, -170°] is [170°, 190°]."""
    if limits is None or limits[0] <= limits[1]:
        return limits
    return limits[0], limits[0] + (limits[1] - limits[0]) % math.tau


def _add_sensor(link: Element, mount: Mount, index: int, pixels: int, reach: float) -> None:
    """An SDF camera looks along +x. Its square image just holds the site's cone."""
    assert mount.field_of_view is not None
    near, middle = max(mount.min_range, _NEAREST), pixels / 2
    focal_length = middle / math.tan(mount.field_of_view / 2)
    camera = {
        'box_type': 'visible_2d',
        'horizontal_fov': max(mount.field_of_view, _NARROWEST),
        'image': {'width': pixels, 'height': pixels},
        'clip': {'near': near, 'far': max(min(mount.max_range, reach), 1.001 * near)},
        'visibility_mask': 1,  # the default has reserved bits, of which the renderer warns
    }
    if mount.field_of_view < _NARROWEST:
        lens = {'fx': focal_length, 'fy': focal_length, 'cx': middle, 'cy': middle}
        camera['lens'] = {'type': 'gnomonical', 'scale_to_hfov': False, 'intrinsics': lens}
    # Gazebo counts boxes from the middle of the first pixel, as ROS does, but the principal point
    # from its corner. Half a pixel's turn, up and to the left, puts the stated point on +x.
    half_pixel = 0.5 / focal_length
    sdf.add_all(
        sdf.add(link, 'sensor', name='lens', type='boundingbox_camera'),
        pose=(0, 0, 0, 0, -half_pixel, half_pixel),
        topic=gazebo_topic(index, 'detections'),
        update_rate=FRAME_RATE,
        always_on=True,
        camera=camera,
    )
