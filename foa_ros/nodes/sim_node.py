"""A simulated site: publishes poses, targets and bearings, and obeys the assignments."""

from functools import partial

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point, Pose, PoseArray, Quaternion, TransformStamped
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from foa_ros.files.options import ReadOptions
from foa_ros.files.tracks import load_tracks
from foa_ros.messages import reading
from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.faults import REFUSED, Faults
from foa_ros.model.observations import Poses
from foa_ros.nodes import reporter
from foa_ros.nodes.assignments import pairs_of
from foa_ros.nodes.outgoing import cloud, header
from foa_ros.nodes.parameters import Parameters
from foa_ros.nodes.qos import LATCHED, from_anyone
from foa_ros.sim.crowd import RecordedCrowd
from foa_ros.sim.scorecard import Scorecard
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Bearing, Simulation

READ_ONLY = ('scene', 'targets', 'cameras', 'seed', 'speed', 'lifetime', 'tracks', 'site', 'rate')
_MAX_AIMED = 64  # beyond this many cameras, a subscription each would slow the simulation


class SimNode(Node):
    def __init__(self) -> None:
        super().__init__('sim')
        self._config = Parameters(self, SimSettings, READ_ONLY)
        settings, site = self._config.current
        crowd = None
        if settings.tracks:
            options = ReadOptions(self.get_logger().warning)
            crowd = RecordedCrowd(
                load_tracks(settings.tracks, site.origin, settings.frame_id, options)
            )
        self._simulation = Simulation(settings, site if settings.site else None, crowd)
        self._scorecard, self._faults = Scorecard(), Faults()
        self._reporter = reporter.Reporter(self, self._faults)
        self._poses = self.create_publisher(PoseArray, 'camera_poses', 1)
        self._targets = self.create_publisher(PointCloud2, 'target_points', 1)
        self._bearings = self.create_publisher(TransformStamped, 'bearings', 1000)
        self.create_subscription(DiagnosticArray, 'assignments', self._obey, LATCHED)
        self.create_subscription(PointCloud2, 'located_targets', self._score, from_anyone(10))
        if len(cameras := list(self._simulation.camera_ids)) <= _MAX_AIMED:
            names = TopicNames(cameras)
            for camera in cameras:
                topic = f'{names.prefix(camera)}/assignment'
                self.create_subscription(
                    TransformStamped, topic, partial(self._aim, camera), from_anyone()
                )
        self.create_timer(1 / settings.rate, self._step, clock=reporter.steady_clock())
        self.create_timer(reporter.PERIOD, self._report, clock=reporter.steady_clock())

    def destroy_node(self) -> None:
        figures = ', '.join(
            f'{key} {value:.3g}' for key, value in self._scorecard.figures().items()
        )
        self.get_logger().info(figures)
        super().destroy_node()

    def _step(self) -> None:
        self._simulation.settings = settings = self._config.current[0]
        moment, stamp = self._simulation.step(1 / settings.rate), self.get_clock().now().nanoseconds
        head = header(settings.frame_id, stamp)
        self._scorecard.add_truth(stamp, moment.ids, moment.positions, 1 / settings.rate)
        self._poses.publish(pose_array(head, moment.poses))
        self._targets.publish(cloud(head, moment.positions, moment.numbers))
        if self._bearings.get_subscription_count():
            for bearing in moment.bearings:
                self._bearings.publish(_bearing_message(bearing, stamp))

    def _obey(self, message: DiagnosticArray) -> None:
        orders = {camera: target for target, pair in pairs_of(message).items() for camera in pair}
        self._simulation.obey(orders)
        self._scorecard.add_orders(orders)

    def _aim(self, camera: str, message: TransformStamped) -> None:
        self._simulation.aim(
            camera, message.child_frame_id, reading.from_transform(message).positions[0]
        )

    def _score(self, message: PointCloud2) -> None:
        try:
            located = reading.from_cloud(message)
            errors = reading.cloud_columns(message).get('error', np.zeros(len(located.positions)))
        except ValueError as error:
            self._faults.add(REFUSED, f'refused a message on located_targets: {error}')
            return
        for name, position, predicted in zip(
            located.ids or (), located.positions, errors.tolist(), strict=False
        ):
            self._scorecard.add_fix(located.stamp, name, position, predicted)

    def _report(self) -> None:
        self._reporter.report(self._scorecard.figures())


def pose_array(head: Header, poses: Poses) -> PoseArray:
    rows = np.hstack([poses.positions, poses.orientations]).tolist()
    return PoseArray(
        header=head,
        poses=[
            Pose(position=Point(x=x, y=y, z=z), orientation=Quaternion(x=i, y=j, z=k, w=w))
            for x, y, z, i, j, k, w in rows
        ],
    )


def _bearing_message(bearing: Bearing, stamp: int) -> TransformStamped:
    message = TransformStamped(header=header(bearing.camera, stamp), child_frame_id=bearing.target)
    direction = message.transform.translation
    direction.x, direction.y, direction.z = bearing.direction.tolist()
    return message
