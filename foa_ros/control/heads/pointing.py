"""The pan and tilt with which a head looks in a direction, within its limits."""

import math

from foa_ros.model.site import Mount, Span

_SINGULAR = 0.01  # radians from straight up or down within which any pan will do
_TOUCHING = 1e-6  # metres within which a target has no direction


def angles_of(offset: list[float], earlier: Span) -> Span:
    x, y, z = offset
    level = math.hypot(x, y)
    if math.hypot(level, z) < _TOUCHING:
        return earlier
    return earlier[0] if level < _SINGULAR * abs(z) else math.atan2(y, x), math.atan2(z, level)


def angle_between(first: Span, second: Span) -> float:
    """Between the directions in which two pairs of pan and tilt look."""
    level = math.cos(first[1]) * math.cos(second[1]) * math.sin((first[0] - second[0]) / 2) ** 2
    return 2 * math.asin(math.sqrt(min(abs(math.sin((first[1] - second[1]) / 2) ** 2 + level), 1)))


def swing(first: Span, second: Span) -> float:
    """How far the busier joint must move."""
    return max(abs(first[0] - second[0]), abs(first[1] - second[1]))


def can_flip(mount: Mount) -> bool:
    return mount.tilt_limits is not None and max(map(abs, mount.tilt_limits)) > math.pi / 2


def _ways(mount: Mount, wanted: Span, earlier: Span) -> list[Span]:
    """Upright and perhaps flipped over, each with the pan nearest to the earlier one."""
    pan, tilt = wanted
    ways = [(pan, tilt)]
    if can_flip(mount):
        ways += [(pan + math.pi, end - tilt) for end in (math.pi, -math.pi)]
    return [(earlier[0] + math.remainder(pan - earlier[0], math.tau), tilt) for pan, tilt in ways]


def best_reach(mount: Mount, wanted: Span, earlier: Span, leeway: float = 0.0) -> Span:
    """The quickest way to look within `leeway` of there; else as near as the limits allow."""
    (low, high), options = mount.pan_range, []
    for pan, tilt in _ways(mount, wanted, earlier):
        if not low <= pan <= high:
            options.append(mount.within_limits(pan, tilt))  # waiting at the stop
            fewest, most = math.ceil((low - pan) / math.tau), math.floor((high - pan) / math.tau)
            if fewest <= most:
                pan += math.tau * min(max(0, fewest), most)
            else:
                _, pan = min((abs(math.remainder(pan - end, math.tau)), end) for end in (low, high))
        options.append(mount.within_limits(pan, tilt))
    if len(options) == 1:
        return options[0]
    speeds = mount.max_speed or (1.0, 1.0)

    def miss_and_time(way: Span) -> Span:
        times = (
            abs(to - start) / speed for to, start, speed in zip(way, earlier, speeds, strict=True)
        )
        return max(round(angle_between(way, wanted), 6), leeway), max(times)

    return min(options, key=miss_and_time)


def nearest_reach(mount: Mount, wanted: Span, earlier: Span, most: float) -> Span:
    """As near to `wanted` as a head gets by a swing of `most`: at a stop, or keeping its pan."""
    ahead = math.cos(wanted[1]) * math.cos(wanted[0] - earlier[0])
    tilt = math.atan2(math.sin(wanted[1]), ahead)
    by_tilt_alone = earlier[0], earlier[1] + math.remainder(tilt - earlier[1], math.tau)
    options = [mount.within_limits(*way) for way in _ways(mount, wanted, earlier)]
    if not can_flip(mount):
        by_tilt_alone = earlier[0], min(max(by_tilt_alone[1], -math.pi / 2), math.pi / 2)
    options += [mount.within_limits(*by_tilt_alone), earlier]
    near = (way for way in options if swing(way, earlier) <= most)
    return min(near, key=lambda way: angle_between(way, wanted))
