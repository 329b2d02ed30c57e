"""`make demo`: track targets on a simulated rig, blind a camera, and draw what happened."""

import argparse
import importlib.util
import math
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from foa_ros import ALGORITHMS
from foa_ros.files.answers.summaries import result_table
from foa_ros.plots.pictures import plot_result
from foa_ros.sim.scorecard import WARM_UP
from scripts.demo_animation import Snapshot, animate
from scripts.loopback import own_domain, stay_on_loopback
from scripts.rig import rig_trial, start_rig

_PERIOD, _PRINTED = 0.1, 40  # seconds between snapshots, and snapshots between tables
_FOG = WARM_UP + 2.0  # seconds after which a camera goes blind
_PIXELS: dict[str, Any] = {'output': 'pixels', 'joint_rate': 20}


class Fog:
    """Blinds a busy camera, and tells when it is named and when another has its target."""

    def __init__(self) -> None:
        self._camera = self._target = ''
        self._since, self._told = 0.0, set[str]()

    def follow(self, shot: Snapshot, blind: Callable[[str], object]) -> None:
        pairs, camera = shot.result.assignments, self._camera
        if not camera and shot.time >= _FOG and pairs:
            self._target, self._since = min(pairs), shot.time
            blind(camera := pairs[self._target][0])
            self._camera = camera
            print(f'\n{shot.time:4.1f} s: fog blinds {camera}, which watches {self._target}.')
        elif camera:
            own = next((target for target, pair in pairs.items() if camera in pair), None)
            self._target = own or self._target
            if (state := shot.states.get(camera, 'ok')) != 'ok':
                self._tell('named', f'camera_states says that {camera} is {state}', shot)
                if not own and (pair := pairs.get(self._target)):
                    self._tell('covered', f'{" and ".join(pair)} watch {self._target}', shot)

    def _tell(self, step: str, words: str, shot: Snapshot) -> None:
        if step not in self._told:
            self._told.add(step)
            print(f'{shot.time:4.1f} s: {step} after {shot.time - self._since:.1f} s: {words}.')


def through_the_library(algorithm: str, seconds: float) -> Iterator[Snapshot]:
    trial, fog = rig_trial(algorithm=algorithm, **_PIXELS), Fog()
    for moment, steps in trial.run(WARM_UP + seconds):
        step = next((step for step in steps if step.decision), steps[0])
        if (made := step.decision) and made.result.assignments:
            pans, figures = trial.simulation.heads.angles[:, 0], trial.scorecard.figures()
            yield (
                shot := Snapshot(moment.time, made.scene, made.result, pans, figures, step.cameras)
            )
            fog.follow(shot, lambda camera: trial.change(blind_cameras=[camera]))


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
            str(node.popen.pid) for node in start_rig(lab, algorithm=algorithm, **_PIXELS)
        )
        print(f'Listening over DDS to tracker_node, assigner_node and sim_node (pids {pids}).')
        began, assignments = monotonic(), lab.listen(DiagnosticArray, 'assignments')
        states, fog = lab.listen(DiagnosticArray, 'camera_states', keep=1), Fog()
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
            return Snapshot(monotonic() - began, scene, result, pans, lab.status('sim'), told)

        while monotonic() - began < WARM_UP + seconds:
            lab.spin(_PERIOD)
            yield (shot := snapshot(assignments[-1]))
            fog.follow(shot, lambda camera: lab.set_parameters('sim', blind_cameras=[camera]))
        lab.wait_for(lambda: lab.status('sim')['held'] != 'nan')
        # The last table's value and gap come from the diagnostics, so it shows the frame of those.
        yield snapshot(lab.wait_for(lambda: reported_assignment(assignments, lab.status())))


def _score(figures: Mapping[str, Any]) -> str:
    held, located, true, claimed = (
        float(figures[key]) for key in ('held', 'located', 'rms_error', 'predicted_rms_error')
    )
    shares = 'warming up' if math.isnan(held) else f'held {held:.1%}, located {located:.1%}'
    return f'{shares}; true RMS error {true:.3f} m, claimed {claimed:.3f} m'


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--algorithm', default='auto', choices=ALGORITHMS)
    parser.add_argument('--seconds', type=int, default=12, help='that count, after a warm-up')
    parser.add_argument('--picture', type=Path, default=Path('out/demo.png'))
    arguments = parser.parse_args()
    has_ros = importlib.util.find_spec('rclpy') is not None
    if not has_ros:
        print('No ROS 2 here, so this is the same scene through the library, without nodes or DDS.')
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
