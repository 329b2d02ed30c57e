"""The assigner as a sensor manager in Stone Soup's own world, beside its greedy one.

Sensors, motion and the filter are Stone Soup's for both sides; only who turns the sensors differs.
"""

from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from itertools import product
from time import process_time

import numpy as np
from stonesoup.models.transition.linear import (
    CombinedLinearGaussianTransitionModel,
    ConstantVelocity,
)
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.sensor.radar.radar import RadarRotatingBearing
from stonesoup.sensormanager import GreedySensorManager
from stonesoup.sensormanager.reward import UncertaintyRewardFunction
from stonesoup.types.angle import Angle
from stonesoup.types.array import StateVector
from stonesoup.types.groundtruth import GroundTruthState
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track
from stonesoup.updater.kalman import ExtendedKalmanUpdater

from benchmarks.report import SEEDS, table
from foa_ros import Loop, Mount, Site, Tracks
from foa_ros.control import AssignerSettings
from foa_ros.model.geometry import in_3d, wrapped
from foa_ros.model.observations import TimedInput

_STEPS, _SETTLING, _REVISIT = 25, 5, 1.4  # steps of a second
_VIEW, _SPEED, _START = np.radians(8), np.radians(60), datetime(2025, 1, 1)
_TURNS = np.arange(6) * np.pi / 3
_PLACES = 100 * np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
_MOTION = CombinedLinearGaussianTransitionModel([ConstantVelocity(0.05)] * 2)
_PREDICTOR, _UPDATER = KalmanPredictor(_MOTION), ExtendedKalmanUpdater(None)
_GREEDY = "Stone Soup's greedy manager"


class _Ours:
    def __init__(self, sensors: list, algorithm: str, targets: int) -> None:
        head = {'max_speed': (_SPEED, _SPEED), 'field_of_view': _VIEW}
        mounts = (Mount(str(k), (*at, 0.0), **head) for k, at in enumerate(_PLACES))
        # The node's time limit: without one, a Loop spends a fixed effort, most of it on the bound.
        limit = AssignerSettings(algorithm=algorithm).seconds_for(targets)
        settings = {'algorithm': algorithm, 'revisit': _REVISIT, 'time_limit': limit}
        self._loop = Loop(Site(tuple(mounts)), tracker=False, **settings)
        self._sensors, self._pans = sensors, {}

    def choose(self, predicted: list, now: float) -> list[float]:
        """Where each sensor should look at the time of the predictions, a second from now."""
        loop, dwells = self._loop, [float(s.dwell_centre[0, 0]) for s in self._sensors]
        means = np.array([np.ravel(state.mean) for state in predicted], dtype=float)
        errors = np.sqrt([state.covar[0, 0] + state.covar[2, 2] for state in predicted])
        ids, places = list(map(str, range(len(means)))), in_3d(means[:, ::2])
        tracks = Tracks(ids, places, in_3d(means[:, 1::2]), errors, np.ones(len(ids)), 'map')
        loop.see(TimedInput(now, tracks))
        for camera, dwell in enumerate(dwells):
            loop.add_joints(now, str(camera), dwell, 0.0)
        self._pans |= {int(head): order.pan for head, order in loop.step(now).commands.items()}
        turns = wrapped(np.array([self._pans.get(k, at) - at for k, at in enumerate(dwells)]))
        return (dwells + np.clip(turns, -0.9999 * _SPEED, 0.9999 * _SPEED)).tolist()


def _sensors(seed: int) -> list:
    sensors = [
        RadarRotatingBearing(
            position=StateVector(place),
            position_mapping=(0, 2),
            noise_covar=np.array([[1e-6]]),
            ndim_state=4,
            rpm=10,
            fov_angle=_VIEW,
            dwell_centre=StateVector([Angle(wrapped(turn + np.pi))]),
            resolution=Angle(_VIEW / 2),
            seed=seed * 10 + number,
        )
        for number, (place, turn) in enumerate(zip(_PLACES, _TURNS, strict=True))
    ]
    for sensor in sensors:
        sensor.timestamp = _START
    return sensors


def _run(case: tuple[int, str, int]) -> tuple[float, float]:
    """The mean error, and the seconds for one choice."""
    count, manager, seed = case
    rng, sensors, second = np.random.default_rng(seed), _sensors(seed), timedelta(seconds=1)
    truth = rng.uniform(-1, 1, (count, 4)) * [40, 1, 40, 1]
    spread = np.array([1.0, 0.5, 1.0, 0.5])
    tracks = [
        Track([GaussianState(rng.normal(x, spread), np.diag(spread**2), _START)]) for x in truth
    ]
    greedy = GreedySensorManager(
        set(sensors), reward_function=UncertaintyRewardFunction(_PREDICTOR, _UPDATER)
    )
    ours = None if manager == _GREEDY else _Ours(sensors, manager.strip('`'), count)
    errors, seconds = [], 0.0
    for step in range(1, _STEPS + 1):
        time = _START + step * second
        truth = truth @ _MOTION.matrix(time_interval=second).T
        truth += rng.multivariate_normal(np.zeros(4), _MOTION.covar(time_interval=second), count)
        states = [_PREDICTOR.predict(track, timestamp=time) for track in tracks]
        began = process_time()
        choice = ours.choose(states, step) if ours else greedy.choose_actions(set(tracks), time)[0]
        seconds += process_time() - began
        for number, sensor in enumerate(sensors):
            (options,) = sensor.actions(time)
            sensor.add_actions(
                [options.action_from_value(choice[number])] if ours else choice[sensor]
            )
            sensor.act(time)
            for row, state in enumerate(truth):
                for found in sensor.measure({GroundTruthState(state, time)}):
                    states[row] = _UPDATER.update(SingleHypothesis(states[row], found))
        tracks = [Track([state]) for state in states]
        places = np.array([np.ravel(state.mean)[::2] for state in states], dtype=float)
        errors.append(np.linalg.norm(places - truth[:, ::2], axis=1).mean())
    return float(np.mean(errors[_SETTLING:])), seconds / _STEPS


def main() -> None:
    managers, rows = (_GREEDY, '`auto`', '`interleave`', '`nearest`'), []
    with ProcessPoolExecutor() as pool:
        runs = np.reshape(list(pool.map(_run, product((3, 6), managers, SEEDS))), (2, 4, -1, 2))
    for count, means in zip((3, 6), runs.mean(axis=2), strict=True):
        for manager, (error, seconds) in zip(managers, means, strict=True):
            ratios = f'{error / means[0, 0]:.2f}', f'{means[0, 1] / seconds:.0f}'
            rows.append([count, manager, f'{error:.3f} m', *ratios])
    table(['targets', 'manager', 'mean error', "over the greedy one's", 'times faster'], rows)
