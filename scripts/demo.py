"""`make demo`: track targets with crooked cameras, blind one, knock one, and draw it all."""

import argparse
import importlib.util
import math
import sys
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from foa_ros import ALGORITHMS
from foa_ros.files.answers.summaries import result_table
from foa_ros.plots.pictures import plot_result
from foa_ros.sim.scorecard import WARM_UP
from scripts.demo_animation import Snapshot, animate
from scripts.demo_mishaps import Mishaps
from scripts.loopback import own_domain, stay_on_loopback
from scripts.rig import rig_trial, start_rig

_PERIOD, _PRINTED = 0.1, 60  # seconds between snapshots, and snapshots between tables
_CROOKED = math.radians(0.5)
_RIG: dict[str, Any] = {
    'output': 'pixels',
    'joint_rate': 20,
    'mount_error': _CROOKED,  # the simulator's
    'mount_doubt': _CROOKED,  # the tracker's
}


def through_the_library(algorithm: str, seconds: float) -> Iterator[Snapshot]:
    trial = rig_trial(algorithm=algorithm, **_RIG)
    mishaps = Mishaps(trial.change)
    for moment, steps in trial.run(WARM_UP + seconds):
        step = next((step for step in steps if step.decision), steps[0])
        if (made := step.decision) and made.result.assignments:
            pans, figures = trial.simulation.heads.angles[:, 0], trial.scorecard.figures()
            shown = made.scene, made.result, pans, figures, step.cameras, dict(mishaps.times)
            yield (shot := Snapshot(moment.time, *shown))
            mishaps.follow(shot)


def over_dds(algorithm: str, seconds: float) -> Iterator[Snapshot]:
    from diagnostic_msgs.msg import DiagnosticArray
    from geometry_msgs.msg import PoseArray
    from sensor_msgs.msg import JointState, PointCloud2

    from foa_ros.nodes.plumbing.assignments import pairs_of
    from scripts.heard import heard_result, heard_scene, reported_assignment
    from scripts.lab import Lab

    stay_on_loopback(own_domain())
    with Lab() as lab:
        pids = ', '.join(
            str(node.popen.pid) for node in start_rig(lab, algorithm=algorithm, **_RIG)
        )
        print(f'Listening over DDS to tracker_node, assigner_node and sim_node (pids {pids}).')
        began, assignments = monotonic(), lab.listen(DiagnosticArray, 'assignments')
        states = lab.listen(DiagnosticArray, 'camera_states', keep=1)
        mishaps = Mishaps(partial(lab.set_parameters, 'sim'))
        poses = lab.listen(PoseArray, 'camera_poses', 1)
        tracks = lab.listen(PointCloud2, 'tracks', 10, 30)
        lab.wait_for(lambda: poses)
        cameras = range(len(poses[-1].poses))
        joints = [lab.listen(JointState, f'camera_{k}/joint_states', 1, keep=1) for k in cameras]
        lab.wait_for(
            lambda: all(joints) and states and tracks and assignments and pairs_of(assignments[-1])
        )
        lab.wait_for(lambda: int(lab.status().get('targets', 0)))

        def snapshot(message: Any) -> Snapshot:
            scene = heard_scene(poses[-1], tracks, message)
            pans = np.array([heard[-1].position[0] for heard in joints])
            result = heard_result(scene, message, lab.status())
            told = {status.name: status.message for status in states[-1].status}
            shown = scene, result, pans, lab.status('sim'), told, dict(mishaps.times)
            return Snapshot(monotonic() - began, *shown)

        while monotonic() - began < WARM_UP + seconds:
            lab.spin(_PERIOD)
            yield (shot := snapshot(assignments[-1]))
            mishaps.follow(shot)
        lab.wait_for(lambda: lab.status('sim')['held'] != 'nan')
        # The last table's value and gap come from the diagnostics, so it shows the frame of those.
        yield snapshot(lab.wait_for(lambda: reported_assignment(assignments, lab.status())))


def _score(figures: Mapping[str, Any]) -> str:
    held, located, true, claimed = (
        float(figures[key]) for key in ('held', 'located', 'recent_error', 'recent_claim')
    )
    shares = 'warming up' if math.isnan(held) else f'held {held:.1%}, located {located:.1%}'
    return f'{shares}; true RMS error {true:.3f} m, claimed {claimed:.3f} m, in the last second'


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--algorithm', default='auto', choices=ALGORITHMS)
    parser.add_argument('--seconds', type=int, default=28, help='that count, after a warm-up')
    parser.add_argument('--picture', type=Path, default=Path('out/demo.png'))
    arguments = parser.parse_args()
    has_ros = importlib.util.find_spec('rclpy') is not None
    if not has_ros:
        print('No ROS 2 here, so this is the same scene through the library, without nodes or DDS.')
    print(f'Every mount is off by about {math.degrees(_CROOKED):g}°, which the tracker must learn.')
    run, snapshots = over_dds if has_ros else through_the_library, []
    for shot in run(arguments.algorithm, max(arguments.seconds, 1)):
        snapshots.append(shot)
        if len(snapshots) % _PRINTED == 0:
            table = result_table(shot.result).split('\n\n')[0]
            print(f'\n--- {shot.time:.0f} s ---\n{table}\n{_score(shot.figures)}', flush=True)
    last, animation = snapshots[-1], arguments.picture.with_suffix('.gif')
    print(f'\n--- at the end ---\n{result_table(last.result)}\n{_score(last.figures)}', flush=True)
    arguments.picture.parent.mkdir(parents=True, exist_ok=True)
    plot_result(last.scene, last.result, arguments.picture)
    animate(snapshots, animation)
    print(f'\nThe picture is in {arguments.picture}, and the animation in {animation}.')


if __name__ == '__main__':
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
