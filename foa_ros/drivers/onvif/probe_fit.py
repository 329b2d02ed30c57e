"""A joint's speed, acceleration and latency, from the positions that it reported in its swings."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from foa_ros.drivers.onvif.errors import CameraError
from foa_ros.drivers.onvif.probe_bench import Trace
from foa_ros.model.arrays import Floats

_SHORTEST_RAMP = 0.04  # seconds to full speed, below which that cannot be told from latency
_JITTER = 0.01  # seconds by which the time of any position may be off
_SLOW_REPLY = 0.15  # seconds, within which a quick head could make a whole swing


class Motion(NamedTuple):
    speed: float  # the highest that it was seen at
    acceleration: float | None  # None if it is too high to measure
    latency: float
    is_top_speed: bool  # false if even the longest swing was too short to level off
    doubt: float  # seconds: of a usual position's time, by the fit or by how long a reply takes


def covered(times: Floats, ways: Floats, latency: float, speed: float, ramp: float) -> Floats:
    """Of swings of these lengths, by a joint that takes `ramp` seconds to reach its speed."""
    push = speed / ramp
    rise = np.minimum(ramp, np.sqrt(ways / push))
    braking = ways / (push * rise)  # from the start until it begins

    def run_up(since: Floats) -> Floats:
        since = np.maximum(since, 0.0)
        rising = np.minimum(since, rise)
        return np.asarray(push * rising * (since - rising / 2))

    return np.asarray(run_up(times - latency) - run_up(times - latency - braking))


def fitted(traces: Sequence[Trace], joint: int) -> Motion:
    """One trapezoid of speed for all swings, by robust least squares."""
    times, doubts = (np.concatenate([trace[k] for trace in traces]) for k in (0, 1))
    done = np.concatenate([t.moved[:, joint] * np.sign(t.moved[-1, joint]) for t in traces])
    ways = np.concatenate([np.full(len(t.times), abs(t.moved[-1, joint])) for t in traces])
    is_between = np.abs(done / ways - 0.5) < 0.45
    if is_between.sum() < 3:
        is_slow = 2 * np.median(doubts) > _SLOW_REPLY
        raise CameraError(
            'its position jumps to the goal, with nothing between: it does not tell where the '
            'head really is' + ', or it answers too slowly to show that' * bool(is_slow)
        )
    guess = float(np.max(done[is_between] / times[is_between]))
    sigmas = guess * (_JITTER + doubts)

    def misses(values: Floats) -> Floats:
        return np.asarray((covered(times, ways, values[0], *np.exp(values[1:])) - done) / sigmas)

    bounds = [0.0, math.log(guess) - 5, math.log(1e-3)], [60.0, math.log(guess) + 5, math.log(60)]
    first = float(times[is_between].min())
    fits = (
        least_squares(misses, [first / 2, *np.log(start)], bounds=bounds, loss='soft_l1')
        for start in ([guess, 0.02], [1.5 * guess, 0.2], [4 * guess, 1.0])
    )
    best = min(fits, key=lambda fit: fit.cost).x
    latency, speed, ramp = float(best[0]), math.exp(best[1]), math.exp(best[2])
    seen = min(speed, math.sqrt(ways.max() * speed / ramp))
    misfit = float(np.median(np.abs(misses(best) * sigmas)[is_between])) / seen
    doubt = max(misfit, float(np.median(doubts)) / 2)
    if ramp < _SHORTEST_RAMP:
        return Motion(speed, None, latency + ramp / 2, True, doubt)
    return Motion(seen, speed / ramp, latency, bool(ways.max() > 1.1 * speed * ramp), doubt)
