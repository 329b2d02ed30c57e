"""The rig with one fault after the other, and the airfield: who is named, and what is located."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import Any

import numpy as np

from benchmarks.report import SEEDS, table
from scripts.rig import rig_trial

_BEFORE, _STALL, _SECONDS, _AIRFIELD_SECONDS = 5.0, 3.0, 55.0, 120.0
_PIXELS = {'output': 'pixels', 'joint_rate': 50, 'latched_joints': True}
# From the pairs of two targets, the simulator's parameters.
_FAULTS: dict[str, Callable[[Any, Any], dict[str, Any]]] = {
    'none': lambda *_: {},
    'a mast loses power': lambda pair, _: {'silent_cameras': pair[:1]},
    'a detector finds nothing': lambda pair, _: {'blind_cameras': pair[:1]},
    'a driver repeats its image': lambda pair, _: {'frozen_cameras': pair[:1]},
    'latched joint states stop': lambda pair, _: {'stopped_joints': pair[:1]},
    'a head reports its goal': lambda pair, _: {'goals_as_joints': pair[:1]},
    "a pair's streams are swapped": lambda pair, _: {'swapped_cameras': pair},
    'streams of two pairs are swapped': lambda a, b: {'swapped_cameras': (a[0], b[0])},
    'ten false detections in each frame': lambda *_: {'clutter': 10},
    'all input stalls for 3 s': lambda *_: {'stalled': True},
}


def _on_the_rig(case: tuple[str, int]) -> tuple[float, ...]:
    trial = rig_trial(seed=case[1], **_PIXELS)
    *_, (_, (_, step)) = trial.run(_BEFORE)
    trial.change(**(fault := _FAULTS[case[0]](*list(step.assignments.values())[:2])))
    faulty = {name for names in fault.values() if isinstance(names, tuple) for name in names}
    faulty |= step.cameras.keys() if 'stalled' in fault else set()
    delay = np.nan
    for moment, _ in trial.run(_SECONDS):
        if faulty and np.isnan(delay) and faulty <= trial.named.keys():
            delay = moment.time - _BEFORE
        if moment.time >= _BEFORE + _STALL:
            trial.change(stalled=False)
    figures = trial.scorecard.figures()
    shares = (figures[key] for key in ('located', 'false_share', 'ghost_share'))
    return *shares, delay, len(trial.named.keys() - faulty)


def _on_the_airfield(case: tuple[int, int]) -> tuple[float, ...]:
    count, seed = case
    blind = {f'camera_{k}' for k in np.random.default_rng(seed).permutation(8)[:count]}
    trial = rig_trial(scene='airfield', seed=seed, blind_cameras=sorted(blind))
    figures, named = trial.figures(_AIRFIELD_SECONDS), trial.named.keys()
    return figures['located'], figures['false_share'], len(named & blind), len(named - blind)


def main() -> None:
    with ProcessPoolExecutor() as pool:
        runs = np.reshape([*pool.map(_on_the_rig, product(_FAULTS, SEEDS[:3]))], (-1, 3, 5))
        table(
            ['fault', 'located', 'false', 'ghosts', 'named after', 'others named'],
            (
                [
                    fault,
                    *(f'{share:.1%}' for share in own[:, :3].mean(axis=0)),
                    ', '.join('-' if np.isnan(s) else f'{s:.1f} s' for s in own[:, 3]),
                    int(own[:, 4].sum()),
                ]
                for fault, own in zip(_FAULTS, runs, strict=True)
            ),
        )
        runs = np.reshape([*pool.map(_on_the_airfield, product((0, 3), SEEDS))], (2, -1, 4))
        table(
            ['blind cameras', 'located', 'at worst', 'false', 'named', 'others named'],
            (
                [
                    count,
                    *(f'{x:.1%}' for x in (own[:, 0].mean(), own[:, 0].min(), own[:, 1].mean())),
                    f'{own[:, 2].sum():.0f} of {count * len(own)}',
                    int(own[:, 3].sum()),
                ]
                for count, own in zip((0, 3), runs, strict=True)
            ),
        )
