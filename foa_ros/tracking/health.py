"""What an operator should know of a running assigner."""

import numpy as np

from foa_ros.model.result import Result
from foa_ros.tracking.assigner import Decision

_MAX_NAMED = 5
_POOR_ANGLE = np.radians(5.0)


def figures(decision: Decision | None) -> dict[str, object]:
    if decision is None:
        return {}
    result = decision.result
    return {
        'assignment_stamp': decision.stamp,
        'objective': result.objective,
        'algorithm': result.algorithm,
        'value': result.value,
        'bound': result.bound,
        'gap': result.gap,
        'optimal': result.optimal,
        'solve_seconds': result.seconds,
        'cameras': len(result.camera_ids),
        'targets': len(result.target_ids),
        'untracked': len(result.reasons),
    }


def warnings(decision: Decision | None, stale: list[str]) -> list[str]:
    notes = []
    if stale:
        more = ', ...' if len(stale) > _MAX_NAMED else ''
        notes.append(f'stale cameras: {", ".join(stale[:_MAX_NAMED])}{more}')
    if decision is None:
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
