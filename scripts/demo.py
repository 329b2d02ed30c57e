"""`make demo`: track a simulated frontier for some seconds, and save a picture."""

import argparse
import importlib.util
import sys
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any

import yaml

from foa_ros import ALGORITHMS, Result, Scene
from foa_ros.files.summaries import result_table
from foa_ros.model.faults import Faults
from foa_ros.model.observations import Detections, Recording
from foa_ros.model.site import Site
from foa_ros.plots.pictures import plot_result
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Simulation
from foa_ros.tracking.assigner import Assigner
from foa_ros.tracking.settings import AssignerSettings
from scripts.loopback import own_domain, stay_on_loopback

PARAMETERS = Path(__file__).resolve().parents[1] / 'config' / 'frontier_sim.yaml'


def through_the_library(algorithm: str, seconds: int) -> Iterator[tuple[Scene, Result]]:
    values = yaml.safe_load(PARAMETERS.read_text())['/**']['ros__parameters'] | {
        'algorithm': algorithm
    }

    def settings(kind: Any) -> Any:
        return kind(
            **{item.name: values[item.name] for item in fields(kind) if item.name in values}
        )

    simulation, assigner = (
        Simulation(settings(SimSettings)),
        Assigner(settings(AssignerSettings), Site(), Faults()),
    )
    for second in range(seconds):
        moment = simulation.step(1.0)
        assigner.see(Recording(second, moment.poses))
        assigner.see(Recording(second, Detections(moment.positions, moment.ids)))
        decision = assigner.decide()
        yield decision.scene, decision.result


def over_dds(algorithm: str, seconds: int) -> Iterator[tuple[Scene, Result]]:
    from diagnostic_msgs.msg import DiagnosticArray
    from geometry_msgs.msg import PoseArray
    from sensor_msgs.msg import PointCloud2

    from scripts.heard import heard_result, heard_scene, reported_assignment
    from scripts.lab import Lab

    stay_on_loopback(own_domain())
    with Lab() as lab:
        sim = lab.start('sim_node', '--params-file', str(PARAMETERS))
        assigner = lab.start('assigner_node', '--params-file', str(PARAMETERS), algorithm=algorithm)
        print(
            f'Listening over DDS to sim_node (pid {sim.popen.pid}) '
            f'and assigner_node (pid {assigner.popen.pid}).'
        )
        assignments = lab.listen(DiagnosticArray, 'assignments')
        poses, clouds = (
            lab.listen(PoseArray, 'camera_poses', 10),
            lab.listen(PointCloud2, 'target_points', 10),
        )
        lab.wait_for(
            lambda: poses and clouds and assignments and int(lab.status().get('targets', 0))
        )
        for _ in range(seconds):
            lab.spin(1.0)
            message = lab.wait_for(lambda: reported_assignment(assignments, lab.status()))
            scene = heard_scene(poses[-1], clouds, message)
            yield scene, heard_result(scene, message, lab.status())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--algorithm', default='interleave', choices=ALGORITHMS)
    parser.add_argument('--seconds', type=int, default=5)
    parser.add_argument('--picture', type=Path, default=Path('out/demo.png'))
    arguments = parser.parse_args()
    has_ros = importlib.util.find_spec('rclpy') is not None
    if not has_ros:
        print('No ROS 2 here, so this is the same scene through the library, without nodes or DDS.')
    frames = (over_dds if has_ros else through_the_library)(
        arguments.algorithm, max(arguments.seconds, 1)
    )
    for second, (scene, result) in enumerate(frames, start=1):
        print(f'\n--- {second} s ---\n{result_table(result)}', flush=True)
        last = scene, result
    arguments.picture.parent.mkdir(parents=True, exist_ok=True)
    plot_result(*last, arguments.picture)
    print(f'\nThe picture is in {arguments.picture}.')


if __name__ == '__main__':
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
