"""Input for an assigner that runs as a node, and the times of its answers."""

from time import perf_counter
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point, Pose, PoseArray
from sensor_msgs.msg import PointCloud2

from benchmarks.report import SEEDS
from foa_ros.model.arrays import Floats
from foa_ros.nodes.plumbing.outgoing import cloud, header
from foa_ros.nodes.plumbing.qos import LATCHED
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Simulation
from scripts.lab import Lab


def _pose_array(positions: Floats, stamp: int = 0) -> PoseArray:
    poses = [Pose(position=Point(x=x, y=y, z=z)) for x, y, z in positions.tolist()]
    return PoseArray(header=header('map', stamp), poses=poses)


class Feed:
    """Latched cameras, and targets that walk."""

    def __init__(self, lab: Lab, site: str, targets: int, topic: str) -> None:
        world = SimSettings(scene=site, targets=targets, lifetime=0, seed=SEEDS[0])
        self._simulation = Simulation(world)
        self.moment = self._simulation.step(0.0)
        self.kind = PointCloud2 if topic == 'target_points' else PoseArray
        cameras = lab.node.create_publisher(PoseArray, 'camera_poses', LATCHED)
        cameras.publish(_pose_array(self.moment.poses.positions))
        self.publisher = lab.node.create_publisher(self.kind, topic, 1)

    def message(self, seconds: float) -> Any:
        self.moment = self._simulation.step(seconds)
        positions = self.moment.positions
        if self.kind is PoseArray:
            return _pose_array(positions)
        return cloud(header('map', 0), positions, list(range(len(positions))))

    def answers_a_second(self, lab: Lab, heard: list[float], rate: int, seconds: int = 20) -> float:
        lab.spin(0.5)
        heard.clear()
        began = perf_counter()
        for frame in range(1, seconds * rate + 1):
            self.publisher.publish(self.message(1 / rate))
            lab.spin(began + frame / rate - perf_counter())
        return len(heard) / seconds

    def until_tracked(self, lab: Lab) -> None:
        def is_tracked() -> bool:
            return int(lab.status().get('targets', 0)) > 0 and lab.status()['untracked'] == '0'

        message = self.message(0.0)
        lab.wait_for(is_tracked, lambda: self.publisher.publish(message))


def arrivals_of(lab: Lab, topic: str, raw: bool) -> list[float]:
    times: list[float] = []
    lab.node.create_subscription(
        DiagnosticArray, topic, lambda _: times.append(perf_counter()), LATCHED, raw=raw
    )
    return times
