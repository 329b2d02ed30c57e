"""What HiGHS and CP-SAT reach on the scenes of 25 targets. Kept on disk: each takes minutes."""

import json
from collections.abc import Callable

import numpy as np

from benchmarks import peers
from benchmarks.report import OUT
from foa_ros import OBJECTIVES, solve
from foa_ros.sim.layouts import make_scene

TARGETS = 25


def _kept(key: str, compute: Callable[[], float]) -> float:
    path = OUT / 'references.json'
    known = json.loads(path.read_text()) if path.exists() else {}
    if key not in known:
        known[key] = compute()
        path.write_text(json.dumps(known, indent=1))
    return float(known[key])


def optimum_of(site: str, seed: int, objective: str) -> float:
    """The optimum of a sum; where two minutes do not prove one, a bound on it."""
    scene = make_scene(site, TARGETS, seed=seed)
    return _kept(
        f'optimum {site} {seed} {objective}',
        lambda: solve(scene, objective, 'milp', time_limit=120).bound,
    )


def best_in_a_minute(site: str, seed: int, objective: str) -> float:
    scene, sign = make_scene(site, TARGETS, seed=seed), OBJECTIVES[objective].sign

    def compute() -> float:
        first, seconds = peers.cp_sat(scene, objective, 60.0)
        is_proven = seconds < 59
        second = np.nan if is_proven else peers.highs(scene, objective, 60.0)[0]
        return sign * float(np.fmin(sign * first, sign * second))

    return _kept(f'minute {site} {seed} {objective}', compute)
