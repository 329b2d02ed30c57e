"""The tracker with 100 targets and 200 cameras: beside Stone Soup's filter, and as a node."""

import math
from datetime import datetime, timedelta
from pathlib import Path
from time import perf_counter, process_time

import numpy as np
from stonesoup.models.measurement.nonlinear import CartesianToElevationBearing
from stonesoup.models.transition.linear import (
    CombinedLinearGaussianTransitionModel,
    ConstantVelocity,
)
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.types.angle import Bearing, Elevation
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import GaussianState
from stonesoup.updater.kalman import ExtendedKalmanUpdater

from benchmarks.report import SEEDS, table
from foa_ros import Cameras, Scene, Tracker, solve
from foa_ros.model.geometry import pan_tilt, rotation_matrices
from foa_ros.model.observations import TimedInput
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Moment, Simulation

_FRAMES, _SETTLING = 60, 15
_PROCESS_NOISES = (0.05, 0.3, 2.0)  # Stone Soup gets the best of these
_NODE_SECONDS = 60


def _recording(frames: int) -> tuple[Cameras, list[Moment]]:
    world = {'scene': 'yard', 'targets': 100, 'speed': 4, 'turn_acceleration': 3, 'lifetime': 0}
    simulation = Simulation(SimSettings(**world, turn_rate=100, seed=SEEDS[0]))
    first = simulation.step(0.1)
    cameras = Cameras(first.poses.positions, orientations=first.poses.orientations)
    pairs = solve(Scene(cameras, first.positions), time_limit=0.5).assignments
    simulation.obey({camera: target for target, pair in pairs.items() for camera in pair})
    return cameras, [simulation.step(0.1) for _ in range(frames)]


def _rms(estimates: list, moments: list[Moment]) -> float:
    misses = np.subtract(estimates, [moment.positions for moment in moments])[_SETTLING:]
    return math.sqrt((misses**2).sum(axis=2).mean())


def _ours(cameras: Cameras, moments: list[Moment]) -> tuple[float, float]:
    tracker, fixes, began = Tracker(cameras), [], process_time()
    for moment in moments:
        for bearing in moment.bearings:
            tracker.see(TimedInput(moment.time, bearing))
        fixes.append(tracker.update()[0])
    seconds = process_time() - began
    rows = [[found.ids.index(name) for name in moments[0].ids] for found in fixes]
    return seconds, _rms([f.positions[r] for f, r in zip(fixes, rows, strict=True)], moments)


def _stone_soup(cameras: Cameras, moments: list[Moment], noise: float) -> tuple[float, float]:
    """It starts at the true positions, and its time leaves out building the measurements."""
    axes = [ConstantVelocity(q) for q in (noise, noise, noise / 10)]
    predictor = KalmanPredictor(CombinedLinearGaussianTransitionModel(axes))
    updater, start = ExtendedKalmanUpdater(None), datetime(2025, 1, 1)
    rotations = dict(zip(cameras.ids, rotation_matrices(cameras.orientations), strict=True))
    models = {
        name: CartesianToElevationBearing(
            6, (0, 2, 4), np.eye(2) * 1e-6, translation_offset=StateVector(at)
        )
        for name, at in zip(cameras.ids, cameras.positions, strict=True)
    }
    states = {
        name: GaussianState([x, 0, y, 0, z, 0], np.diag([1.0, 25] * 3), start)
        for name, (x, y, z) in zip(moments[0].ids, moments[0].positions, strict=True)
    }
    estimates, seconds = [], 0.0
    for frame, moment in enumerate(moments):
        time, found = start + timedelta(seconds=frame / 10), []
        for bearing in moment.bearings:
            pan, tilt = pan_tilt(rotations[bearing.camera] @ bearing.direction)
            angles = StateVector([Elevation(tilt), Bearing(pan)])
            found.append(
                (bearing.target, Detection(angles, time, measurement_model=models[bearing.camera]))
            )
        began = process_time()
        states = {name: predictor.predict(state, timestamp=time) for name, state in states.items()}
        for name, detection in found:
            states[name] = updater.update(SingleHypothesis(states[name], detection))
        seconds += process_time() - began
        estimates.append([np.ravel(state.mean)[::2].astype(float) for state in states.values()])
    return seconds, _rms(estimates, moments)


def _beside_stone_soup() -> list[str]:
    cameras, moments = _recording(_FRAMES)
    turns = [(_ours(cameras, moments), _stone_soup(cameras, moments, q)) for q in _PROCESS_NOISES]
    ours, theirs = np.array(turns).transpose(1, 0, 2)
    each = [np.median(side[:, 0]) / (200 * _FRAMES) * 1e6 for side in (ours, theirs)]
    errors = [f'{side[:, 1].min() * 1e3:.0f} mm' for side in (ours, theirs)]
    return [f'{each[0]:.0f} µs', f'{each[1]:.0f} µs', f'{each[1] / each[0]:.1f}', *errors]


def _as_a_node() -> list[str]:
    from geometry_msgs.msg import PoseArray, TransformStamped
    from sensor_msgs.msg import PointCloud2

    from foa_ros.messages.reading import origin_of
    from foa_ros.nodes.plumbing.qos import LATCHED
    from foa_ros.nodes.simulated.sensor_messages import message_of
    from scripts.lab import Lab
    from scripts.loopback import own_domain, stay_on_loopback

    stay_on_loopback(own_domain())
    _, moments = _recording(_NODE_SECONDS * 10)
    with Lab() as lab:
        node, delays, megabytes = lab.start('tracker_node'), [], []
        clock = lab.node.get_clock()
        lab.node.create_subscription(
            PointCloud2,
            'located_targets',
            lambda cloud: delays.append((clock.now().nanoseconds - origin_of(cloud)[1]) / 1e6),
            100,
        )
        poses = lab.node.create_publisher(PoseArray, 'camera_poses', LATCHED)
        poses.publish(message_of(moments[0].reports[0]))
        bearings = lab.node.create_publisher(TransformStamped, 'bearings', 1000)
        lab.wait_for(lambda: int(lab.status('tracker').get('received_messages', 0)))
        began, start = perf_counter(), clock.now()
        for frame, moment in enumerate(moments):
            stamp = type(start)(nanoseconds=start.nanoseconds + frame * 10**8).to_msg()
            for message in (message_of(r) for r in moment.reports if r.topic == 'bearings'):
                message.header.stamp = stamp
                bearings.publish(message)
            lab.spin(max(began + (frame + 1) / 10 - perf_counter(), 0.002))
            megabytes.append(
                int(Path(f'/proc/{node.popen.pid}/statm').read_text().split()[1]) / 256
            )
        lab.spin(1.0)
        share = (int(lab.status('tracker')['received_messages']) - 1) / (200 * len(moments))
    early, late = np.median(delays[50:150]), np.median(delays[-100:])
    memory = f'{megabytes[150]:.0f} MB, {megabytes[-1]:.0f} MB'
    return [f'{share:.1%}', f'{early:.0f} ms, {late:.0f} ms', memory]


def main() -> None:
    header = ['a bearing: ours', 'Stone Soup', 'times faster', 'RMS error: ours', 'Stone Soup']
    table(header, [_beside_stone_soup()])
    table(['bearings used', 'delay: early, at the end', 'memory: at 15 s, at 60 s'], [_as_a_node()])
