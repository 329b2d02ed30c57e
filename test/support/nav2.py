"""Four robots in Nav2's layout: each has its own tf topics, and all use the same frame names."""

import math

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry

from foa_ros.messages.reading import from_transform
from foa_ros.nodes.plumbing.outgoing import header
from foa_ros.nodes.plumbing.qos import LATCHED
from support.fleet import Fleet, points, robot_pose, transform

# Where each robot's `odom` lies in the map, and how it is turned. Each has driven 2 m along its x.
STARTS = {'r1': (0, 0, 0), 'r2': (30, 0, 90), 'r3': (30, 30, 180), 'r4': (0, 30, -90)}
TARGETS = [[10, 12, 0], [20, 16, 0]]
MAST = 1.5


def odometry(x, y, frame='odom', stamp=0):
    message = Odometry(header=header(frame, stamp), child_frame_id='base_link')
    message.pose.pose = robot_pose(x, y).pose
    return message


def amcl_pose(x, y):
    message = PoseWithCovarianceStamped(header=header('map', 0))
    message.pose.pose = robot_pose(x, y).pose
    return message


def has_rays(lab):
    """A ray takes a camera's pose, joints, lens and detections."""
    return any(int(lab.status('tracker').get(key, 0)) for key in ('fixes', 'unexplained_rays'))


class Nav2Fleet(Fleet):
    """The cameras of r1, r2 and r3 are frames on a mast; r4's is wherever its odometry is."""

    def __init__(self, lab):
        from tf2_msgs.msg import TFMessage

        super().__init__(lab, None, None)
        self._kind, self.alive = TFMessage, set(STARTS)
        self.sending['target_points'] = points(TARGETS, [0, 1])
        for name, (x, y, _) in STARTS.items():
            mast = transform('camera_link', 0, 0, MAST, parent='base_link')
            self.latch(f'{name}/tf_static', TFMessage(transforms=[mast]))
            self.latch(f'{name}/amcl_pose', amcl_pose(x, y))

    def site(self, folder):
        (path := folder / 'robots.yaml').write_text(f"""
cameras:
  - {{id: r1, frame: camera_link}}
  - {{id: r2, frame: camera_link}}
  - {{id: third, frame: camera_link, topics: {{tf: {self.lab.namespace}/r3/tf}}}}
  - {{id: r4}}
""")
        return str(path)

    def send(self):
        now = self.lab.node.get_clock().now().nanoseconds
        for name in self.alive:
            x, y, degrees = STARTS[name]
            turn = (
                0.0,
                0.0,
                math.sin(math.radians(degrees) / 2),
                math.cos(math.radians(degrees) / 2),
            )
            links = [
                transform('odom', x, y, turn=turn, stamp=now + 10**9),  # AMCL dates it ahead
                transform('base_link', 2, 0, stamp=now, parent='odom'),
            ]
            self.publisher(f'{name}/tf', self._kind).publish(self._kind(transforms=links))
            self.publisher(f'{name}/odom', Odometry, LATCHED).publish(odometry(2, 0, stamp=now))
        super().send()

    def check(self):
        """Every camera aims from its true place, and each robot is dropped when it dies."""
        cameras = dict(zip(['r1', 'r2', 'third', 'r4'], STARTS, strict=True))
        aims = {c: self.lab.listen(TransformStamped, f'{c}/assignment') for c in cameras}
        self.until(lambda: len(self.pairs) == 2 and self.lab.status()['message'] == 'OK')
        for heard in aims.values():
            heard.clear()
        self.until(lambda: all(len(heard) > 10 for heard in aims.values()))
        for camera, robot in cameras.items():
            x, y, degrees = STARTS[robot]
            for aim in list(aims[camera])[3:]:
                target = TARGETS[int(aim.child_frame_id[-1])]
                seen = complex(target[0] - x, target[1] - y) * 1j ** (-degrees / 90) - 2
                expected = [seen.real, seen.imag, 0 if camera == 'r4' else -MAST]
                assert from_transform(aim).positions[0] == pytest.approx(expected, abs=1e-6)
        self.alive -= {'r2', 'r4'}
        self.until_reported('stale cameras: r2, r4')
        self.until(lambda: list(self.pairs.values()) == [{'r1', 'third'}])
        self.alive |= {'r2', 'r4'}
        self.until_tracked(2)
