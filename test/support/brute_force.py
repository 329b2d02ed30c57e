"""The oracle: the rules written out plainly, sharing no arithmetic with the package."""

import itertools
import math

import numpy as np
import pytest


def angle(target, first, second):
    u, v = first - target, second - target
    if not u.any() or not v.any():
        return 0.0
    u, v = u * np.linalg.norm(v), v * np.linalg.norm(u)
    return 2 * math.atan2(np.linalg.norm(u - v), np.linalg.norm(u + v))


def _side(a, b, c):
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def _in_own_frame(quaternion, vector):
    axis, w = -quaternion[:3], quaternion[3]
    return vector + 2 * np.cross(axis, np.cross(axis, vector) + w * vector)


def sees(scene, t, c):
    cameras, here, there = scene.cameras, scene.camera_points[c], scene.target_points[t]
    if not cameras.min_range[c] <= math.dist(here, there) <= cameras.max_range[c]:
        return False
    if scene.visible is not None and not scene.visible[t, c]:
        return False
    x, y, z = _in_own_frame(cameras.orientations[c], there - here)
    low, high = cameras.pan_limits[c]
    if not any(low <= math.atan2(y, x) + turn * math.tau <= high for turn in range(-3, 4)):
        return False
    if (
        not cameras.tilt_limits[c, 0]
        <= math.atan2(z, math.hypot(x, y))
        <= cameras.tilt_limits[c, 1]
    ):
        return False
    return not any(
        _side(p, q, here) * _side(p, q, there) < 0
        and _side(here, there, p) * _side(here, there, q) <= 0
        for p, q in scene.walls
    )


def _depth(scene, target):
    a, b = max(itertools.combinations(scene.camera_points, 2), key=lambda ends: math.dist(*ends))
    return np.linalg.norm(np.cross(b - a, target - a)) / math.dist(a, b)


def measure(scene, objective, t, a, b):
    """With its penalties. None where limits forbid the pair, or it cannot locate the target."""
    value = geometric_measure(scene, objective, t, a, b)
    if value is None or scene.penalties is None:
        return value
    return value + sign(objective) * (scene.penalties[t, a] + scene.penalties[t, b])


def geometric_measure(scene, objective, t, a, b):
    target, first, second = scene.target_points[t], *scene.camera_points[[a, b]]
    theta, baseline = angle(target, first, second), math.dist(first, second)
    slack = 1e-13
    if (
        baseline < scene.min_baseline
        or abs(theta - math.pi / 2) > math.pi / 2 - scene.min_angle + slack
    ):
        return None
    sine, noise = math.sin(theta), scene.cameras.bearing_noise
    if 'error' in objective:
        cross_range = math.hypot(
            noise[a] * math.dist(first, target), noise[b] * math.dist(second, target)
        )
        return cross_range / sine if sine > 1e-9 else None
    if 'inverse_sine' in objective:
        return 1 / sine if sine > 1e-9 else None
    if 'aspect' in objective:
        return _depth(scene, target) / baseline if baseline else None
    if 'deviation' in objective:
        return abs(theta - math.pi / 2)
    return sine if 'sine' in objective else theta


def sign(objective):
    """1 to minimise, -1 to maximise."""
    return (
        -1
        if objective.removesuffix('s').endswith(('of_angle', 'k_angle', 'of_sine', 'k_sine'))
        else 1
    )


def aggregate(objective, values):
    if not values or objective.startswith('sum'):
        return sum(values)
    return max(values) if sign(objective) > 0 else min(values)


def options(scene, objective):
    """For each target, its allowed pairs and their measures."""
    found = []
    for t in range(len(scene.targets)):
        seeing = [c for c in range(len(scene.cameras)) if sees(scene, t, c)]
        pairs = {
            pair: measure(scene, objective, t, *pair) for pair in itertools.combinations(seeing, 2)
        }
        found.append({pair: value for pair, value in pairs.items() if value is not None})
    return found


def frontier(scene, objective):
    """The best value at each amount of tracked priority, over all assignments."""
    allowed, best, direction = options(scene, objective), {}, sign(objective)

    def extend(t, used, priority, values):
        if t == len(allowed):
            key, value = round(priority, 9), aggregate(objective, values)
            if key not in best or direction * value < direction * best[key]:
                best[key] = value
            return
        extend(t + 1, used, priority, values)
        for pair, value in allowed[t].items():
            if used.isdisjoint(pair):
                extend(
                    t + 1, used | {*pair}, priority + scene.targets.priorities[t], [*values, value]
                )

    extend(0, frozenset(), 0.0, [])
    return best


def optimum(scene, objective):
    return max(frontier(scene, objective).items())[1]


def fewest_switches(scene, objective, earlier, enough):
    """From the pairs `earlier` to any assignment of all targets with a value of `enough`."""
    allowed = options(scene, objective)

    def extend(t, used, values):
        if t == len(allowed):
            return 0 if sign(objective) * (aggregate(objective, values) - enough) <= 0 else math.inf
        return min(
            (
                len({*earlier[t]} - {*pair}) + extend(t + 1, used | {*pair}, [*values, value])
                for pair, value in allowed[t].items()
                if used.isdisjoint(pair)
            ),
            default=math.inf,
        )

    return extend(0, frozenset(), [])


def priority_of(scene, result):
    return round(scene.targets.priorities[result.pairs[:, 0] >= 0].sum(), 9)


def close(value):
    return pytest.approx(value, rel=1e-6, abs=1e-9)


def check_valid(scene, result):
    """The result obeys every limit, and describes its own pairs truly."""
    used, values = result.pairs[result.pairs >= 0].tolist(), []
    assert result.pairs.shape == (len(scene.targets), 2)
    assert len(used) == len(set(used))
    for t, (a, b) in enumerate(result.pairs.tolist()):
        assert (a < 0) == (b < 0) == (scene.targets.ids[t] in result.reasons)
        if a < 0:
            assert math.isnan(result.angles[t])
            continue
        assert sees(scene, t, a)
        assert sees(scene, t, b)
        assert result.angles[t] == close(
            angle(scene.target_points[t], *scene.camera_points[[a, b]])
        )
        values.append(measure(scene, result.objective, t, a, b))
    assert None not in values
    assert result.value == close(aggregate(result.objective, values))
    assert math.isfinite(result.bound)
    assert sign(result.objective) * (result.value - result.bound) >= 0


def check_claims(scene, result, best):
    """No assignment in the frontier `best` beats the bound, or a claim to be optimal."""
    direction, tracked = sign(result.objective), priority_of(scene, result)
    for priority, value in best.items():
        if priority >= tracked:
            assert direction * (value - result.bound) >= -1e-7 * abs(value) - 1e-11
    if result.optimal:
        assert tracked == max(best)
        assert result.value == close(best[tracked])
