"""What an operator should know of a running assigner."""

import numpy as np

from foa_ros.control.assigner import Assigner, Decision
from foa_ros.control.framing import MAX_PENALTIES
from foa_ros.model.names import first_few
from foa_ros.model.result import Result

_POOR_ANGLE = np.radians(5.0)


def figures(decision: Decision | None, proven: Result | None) -> dict[str, object]:
    """`gap` is that of `proven`, a recent frame whose bound had more time, where it is smaller."""
    if decision is None:
        return {}
    result = decision.result
    kinds = [(r.objective, len(r.target_ids), len(r.reasons)) for r in (result, proven or result)]
    best = proven if proven and kinds[0] == kinds[1] and proven.gap < result.gap else result
    return {
        'assignment_stamp': decision.stamp,
        'objective': result.objective,
        'algorithm': result.algorithm,
        'value': result.value,
        'bound': result.bound,
        'gap': best.gap,
        'gap_value': best.value,
        'gap_bound': best.bound,
        'optimal': result.optimal,
        'solve_seconds': result.seconds,
        'cameras': len(result.camera_ids),
        'targets': len(result.target_ids),
        'untracked': len(result.reasons),
    }


def _named(trouble: str, cameras: list[str]) -> list[str]:
    return [f'{trouble}: {first_few(cameras)}'] if cameras else []


def stale_cameras(cameras: list[str]) -> list[str]:
    return _named('stale cameras', cameras)


def warnings(assigner: Assigner) -> list[str]:
    notes = stale_cameras(assigner.fleet.table.stale)
    notes += _named('heads that do not follow their commands', assigner.steering.stuck)
    if assigner.framing.is_too_large:
        notes.append(f'over {MAX_PENALTIES:,} sight lines: the time to turn is not counted')
    if (decision := assigner.decision) is None:
        return [*notes, 'waiting for input']
    if decision.result.reasons:
        notes.append(f'untracked targets: {len(decision.result.reasons)}')
    return [*notes, *filter(None, [_angle_advice(decision.result)])]


def _angle_advice(result: Result) -> str | None:
    """A warning if an objective that rewards wide angles leaves a target hard to locate."""
    if result.objective not in ('sum_of_angles', 'bottleneck_angle'):
        return None
    margins = np.nan_to_num(np.pi / 2 - np.abs(result.angles - np.pi / 2), nan=np.inf)
    if margins.min(initial=np.inf) >= _POOR_ANGLE:
        return None
    worst = int(margins.argmin())
    return (
        f'{result.target_ids[worst]} is seen at {np.degrees(result.angles[worst]):.1f}'
        ' degrees, which locates it poorly; the objective sum_of_errors avoids such angles'
    )
