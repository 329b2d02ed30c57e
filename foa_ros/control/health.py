"""What an operator should know of an assignment."""

import numpy as np

from foa_ros.model.result import Result

_POOR_ANGLE = np.radians(5.0)
_OF_A_RESULT = ('objective', 'algorithm', 'value', 'bound', 'optimal')


def figures(result: Result) -> dict[str, object]:
    return {
        **{name: getattr(result, name) for name in _OF_A_RESULT},
        **gap_figures(result, None),
        'solve_seconds': result.seconds,
        'cameras': len(result.camera_ids),
        'targets': len(result.target_ids),
        'untracked': len(result.reasons),
    }


def gap_figures(result: Result, proven: Result | None) -> dict[str, object]:
    """Those of `proven`, a recent frame whose bound had more time, where its gap is smaller."""
    kinds = [(r.objective, len(r.target_ids), len(r.reasons)) for r in (result, proven or result)]
    best = proven if proven and kinds[0] == kinds[1] and proven.gap < result.gap else result
    return {'gap': best.gap, 'gap_value': best.value, 'gap_bound': best.bound}


def warnings(result: Result) -> list[str]:
    untracked = f'untracked targets: {len(result.reasons)}' if result.reasons else None
    return list(filter(None, [untracked, _angle_advice(result)]))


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
