"""Four masts around a yard, and the plain geometry of what they see."""

import math
from dataclasses import replace

import numpy as np

from foa_ros.model.observations import Bearing, Detections, TimedInput
from foa_ros.model.site import Mount, Site

PLACES = {
    'a': (0.0, 0.0, 5.0),
    'b': (60.0, 0.0, 5.0),
    'c': (60.0, 90.0, 5.0),
    'd': (0.0, 90.0, 5.0),
}
SITE = Site(tuple(Mount(name, place) for name, place in PLACES.items()))
EPOCH = 1000.0
HEAD = {'max_speed': math.radians(60), 'latency': 0.15, 'field_of_view': math.radians(8)}


def described(site=SITE, **changes):
    return replace(site, mounts=[replace(mount, **HEAD | changes) for mount in site.mounts])


def stamp(time):
    return round((EPOCH + time) * 1e9)


def seconds(nanoseconds):
    return nanoseconds / 1e9 - EPOCH


def sighted(camera, point, time, label='t', delay=0.0, skew=0.0, rng=None):
    way = np.subtract(point, PLACES[camera])
    way = way / np.linalg.norm(way) + (rng.normal(0, 1e-3, 3) if rng else 0)
    return TimedInput(
        EPOCH + time + delay, Bearing(camera, label, way.tolist(), stamp(time + skew))
    )


def cued(points, time, ids=None, delay=0.0, topic='radar', errors=None):
    rows = np.array(points, dtype=float).reshape(-1, 3)
    found = Detections(rows, ids, None, 'map', stamp(time), errors)
    return TimedInput(EPOCH + time + delay, found, topic=topic)


def fixes_of(tracker, inputs):
    """Feed them as they arrive. Each fix is its name, time, position and claimed error."""
    fixes, inputs = [], sorted(inputs, key=lambda item: item.time)
    for item, following in zip(inputs, [*inputs[1:], None], strict=True):
        tracker.see(item)
        if following is None or following.time > item.time + 1e-6:
            for group in tracker.update(item.time):
                rows = zip(group.ids, group.positions, group.errors, strict=True)
                fixes += [(name, seconds(group.stamp), at, error) for name, at, error in rows]
    return fixes


def misses(fixes, truth):
    """The true errors, and the claimed ones."""
    return np.array([(math.dist(at, truth(time)), error) for _, time, at, error in fixes]).T


def rms(values):
    return math.sqrt(np.mean(np.square(values)))
