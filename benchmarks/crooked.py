"""Mounts that are off or get knocked while the loop runs, and what learning them costs."""

import gc
import math
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from time import process_time
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from benchmarks.report import SEEDS, span, table
from foa_ros import Mount, Site, Tracker, TrackerSettings
from foa_ros.model.observations import Bearing, TimedInput
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Simulation
from foa_ros.sim.trial import Trial
from scripts.rig import rig_trial

_DEGREE = math.radians(1)
_SCENES, _SPANS = ('yard', 'airfield'), (20.0, 40.0, 60.0)
_BEFORE, _AFTER = 10.0, 50.0
_CODE = type, ModuleType, FunctionType
_ROUNDS, _COSTED, _HOURS = 5, 20, 3


def _trial(scene: str, seed: int, **changes: Any) -> Trial:
    return rig_trial(scene=scene, seed=seed, output='pixels', joint_rate=50, **changes)


def _crooked(case: tuple[str, float, int]) -> list[float]:
    trial = _trial(case[0], case[2], mount_error=_DEGREE, mount_doubt=case[1])
    trial.scorecard.warm_up, rows = 0.0, []
    for seconds in _SPANS:
        trial.scorecard.count_anew()
        rows.append(trial.figures(seconds))
    ratio = rows[-1]['rms_error'] / rows[-1]['predicted_rms_error']
    return [*(row['false_share'] for row in rows), rows[1]['located'], rows[2]['located'], ratio]


def _knocked(case: tuple[str, int]) -> list[float]:
    trial = _trial(*case, knock=_DEGREE)
    *_, (_, (_, step)) = trial.run(_BEFORE)
    trial.change(knocked_cameras=[camera := min(step.assignments.values())[0]])
    trial.scorecard.count_anew()
    states = [(moment.time, steps[-1].cameras[camera]) for moment, steps in trial.run(_AFTER)]
    times = [time - _BEFORE for time, state in states if state == 'calibrating'] or [math.nan]
    figures, others = trial.scorecard.figures(), len(trial.named.keys() - {camera})
    return [figures['located'], figures['false_share'], times[0], times[-1], others]


def _fleet(targets: int, error: float, rate: int) -> tuple[Site, Iterator[list[TimedInput]]]:
    """Two cameras on each target, with labels. Every ten seconds all get others."""
    world: dict[str, Any] = {'scene': 'sky', 'speed': 6, 'lifetime': 0, 'turn_acceleration': 3}
    world |= {'field_of_view': 6, 'mount_error': error, 'cue': False, 'seed': SEEDS[0]}
    simulation, rng = Simulation(SimSettings(targets=targets, **world)), np.random.default_rng(0)
    first = simulation.step(1 / rate)
    rows = zip(simulation.camera_ids, first.poses.positions, first.poses.orientations, strict=True)

    def ticks() -> Iterator[list[TimedInput]]:
        while True:
            names = rng.permutation(first.ids).tolist() * 2
            cameras = np.roll(simulation.camera_ids, rng.integers(targets)).reshape(
                -1, 2, targets // 2
            )
            simulation.obey(dict(zip(cameras.swapaxes(0, 1).ravel().tolist(), names, strict=True)))
            for moment in (simulation.step(1 / rate) for _ in range(10 * rate)):
                seen = (r.content for r in moment.reports if isinstance(r.content, Bearing))
                yield [TimedInput(moment.time, bearing) for bearing in seen]

    return Site([Mount(*row) for row in rows]), ticks()


def _feed(tracker: Tracker, tick: list[TimedInput]) -> None:
    for item in tick:
        tracker.see(item)
    tracker.step(tick[0].time)


def _cost() -> Iterator[list[str]]:
    kinds = {'believed': 0.0, 'all in doubt': _DEGREE}
    fleets = [_fleet(100, error, 10) for error in kinds.values()]
    films = [[next(ticks) for _ in range(10 * _COSTED)] for _, ticks in fleets]
    gc.freeze()  # or each collection would go through the films
    seconds = np.zeros((_ROUNDS, len(kinds)))
    for turn, (kind, doubt) in product(range(_ROUNDS), enumerate(kinds.values())):
        tracker, began = (
            Tracker(fleets[kind][0], TrackerSettings(mount_doubt=doubt)),
            process_time(),
        )
        for tick in films[kind]:
            _feed(tracker, tick)
        seconds[turn, kind] = (process_time() - began) / _COSTED
    for name, own in zip(kinds, seconds.T, strict=True):
        yield [name, f'{np.median(own):.2f}', f'{np.median(own / seconds[:, 0]):.1f}']


def _memory() -> Iterator[list[str]]:
    site, ticks = _fleet(4, _DEGREE, 1)
    tracker = Tracker(site, TrackerSettings(mount_doubt=_DEGREE, target_timeout=3))
    for hour in range(1, _HOURS + 1):
        sizes = []
        for second in range(3600):
            _feed(tracker, next(ticks))
            sizes += [_bytes_of(tracker) / 1e3] if second % 293 == 292 else []
        yield [f'{hour}', span(sizes, '.0f'), f'{tracker.fixes}']


def _bytes_of(root: object) -> int:
    """Of all the data that it holds on to."""
    found, waiting = {}, [root]
    while waiting:
        if id(item := waiting.pop()) not in found and not isinstance(item, _CODE):
            found[id(item)] = item
            waiting += [item.base] if isinstance(item, np.ndarray) else gc.get_referents(item)
    return sum(map(sys.getsizeof, found.values()))


def main() -> None:
    with ProcessPoolExecutor() as pool:
        runs = np.reshape(
            [*pool.map(_crooked, product(_SCENES, (_DEGREE, 0.0), SEEDS))], (4, -1, 6)
        )
        header = ['scene', 'doubt', 'false: to 20 s', 'to 60 s', 'to 120 s', 'located: 20 to 60 s']
        table(
            [*header, 'to 120 s', 'at worst', 'true / claimed'],
            (
                [
                    *case,
                    *(f'{x:.1%}' for x in (*own[:, :5].mean(axis=0), own[:, 4].min())),
                    f'{own[:, 5].min():.2f} to {own[:, 5].max():.2f}',
                ]
                for case, own in zip(product(_SCENES, ('stated', 'not stated')), runs, strict=True)
            ),
        )
        runs = np.reshape([*pool.map(_knocked, product(_SCENES, SEEDS))], (2, -1, 5))
        table(
            ['scene', 'located', 'false', '`calibrating` after', '`ok` after', 'others named'],
            (
                [scene, *(f'{x:.1%}' for x in own[:, :2].mean(axis=0))]
                + [f'{x.min():.1f} to {x.max():.1f} s' for x in own.T[2:4]]
                + [f'{own[:, 4].sum():.0f}']
                for scene, own in zip(_SCENES, runs, strict=True)
            ),
        )
    table(['cameras', 'CPU seconds a second', 'ratio'], _cost())
    table(['simulated hours', 'kB held', 'fixes'], _memory())
