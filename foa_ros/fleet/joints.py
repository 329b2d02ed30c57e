"""A driver's joint positions as pan and tilt, and back."""

import math

from foa_ros.model.observations import JointPositions
from foa_ros.model.site import Joints, Mount, Span

_MAX_POSITION = 1e9


def driver_positions(joints: Joints, angles: Span) -> list[float]:
    return [s * a + o for s, a, o in zip(joints.signs, angles, joints.offsets, strict=True)]


def reported_angles(mount: Mount, report: JointPositions) -> Span | None:
    """None for a message about other joints, as on a topic that a whole robot shares."""
    joints, names = mount.joints, list(report.names)
    if not names and len(report.positions) == 2:
        names = list(joints.names)
    if not set(joints.names) & set(names):
        return None
    angles = []
    for name, sign, offset in zip(joints.names, joints.signs, joints.offsets, strict=True):
        if name not in names[: len(report.positions)]:
            raise ValueError(f'no position of the joint {name!r}')
        if not abs(position := report.positions[names.index(name)]) <= _MAX_POSITION:
            raise ValueError(f'the joint {name!r} at {position}')
        angles.append(sign * (position - offset))
    return angles[0], angles[1]


def unknown_joints(mount: Mount, report: JointPositions) -> str:
    heard = ', '.join(map(repr, report.names[:6])) or 'no joints'
    wanted = ' and '.join(map(repr, mount.joints.names))
    return f'{heard}, not {wanted}; set pan_joint and tilt_joint in the site'


def is_whole_degrees(mount: Mount, report: JointPositions) -> bool:
    names = report.names or mount.joints.names
    own = [
        p for name, p in zip(names, report.positions, strict=False) if name in mount.joints.names
    ]
    return all(abs(math.remainder(math.degrees(position), 1.0)) < 1e-4 for position in own)
