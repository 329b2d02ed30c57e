"""The optima that HiGHS proves for 25 targets. Kept on disk: each can take two minutes."""

import json

from benchmarks.report import OUT
from foa_ros import solve
from foa_ros.sim.layouts import make_scene


def optimum_of(site: str, seed: int, objective: str) -> float:
    """The optimum of a sum; where two minutes do not prove one, a bound on it."""
    path, key = OUT / 'references.json', f'optimum {site} {seed} {objective}'
    known = json.loads(path.read_text()) if path.exists() else {}
    if key not in known:
        known[key] = solve(make_scene(site, 25, seed=seed), objective, 'milp', time_limit=120).bound
        path.write_text(json.dumps(known, indent=1))
    return float(known[key])
