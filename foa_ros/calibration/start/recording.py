"""The trails of a recording's fixed cameras, and of its cue."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from foa_ros.calibration.start.trails import UNLABELLED, Seen, Trails, linked
from foa_ros.calibration.start.views import Eye
from foa_ros.fleet.casting import RayCaster
from foa_ros.fleet.fleet import Fleet
from foa_ros.model.arrays import Floats
from foa_ros.model.faults import Faults
from foa_ros.model.geometry import in_3d
from foa_ros.model.observations import Bearing, Detections, ImagePoints, TimedInput
from foa_ros.model.site import Site
from foa_ros.tracking import TrackerSettings

_FINEST = 0.2  # seconds of a slot
_LONGEST, _MOST_PAIRS = 6000, 5e5  # slots, and pairs of two cameras' detections in all of them
_CUE = None  # its key among the cameras' ids

_Rows = dict[float, list[tuple[float, ...]]]  # a label and a value of each detection, by their time


@dataclass(frozen=True)
class Recording:
    slot: float  # seconds
    eyes: dict[int, Eye]  # by their places in the site
    cue: Trails


def recording_of(
    inputs: Sequence[TimedInput], site: Site, settings: TrackerSettings, doubts: Floats
) -> Recording:
    """Of a long one, the part in which the cameras saw most."""
    sources: dict[str | None, _Rows] = defaultdict(lambda: defaultdict(list))
    labels = {'': UNLABELLED}
    for source, time, label, value in _detections(inputs, site, settings):
        sources[source][time].append((labels.setdefault(label, len(labels)), *value))
    times = [np.sort(list(rows)) for source, rows in sources.items() if source is not _CUE]
    periods = [np.median(np.diff(own)) for own in times if len(own) > 1]
    slot = max(_FINEST, float(np.median(periods)) if periods else 0.0)
    every = np.sort(np.concatenate([[0.0] * (not times), *times]))
    crowds = [len(own) ** 2 for rows in sources.values() for own in rows.values()]
    length = min(_LONGEST, _MOST_PAIRS / np.mean(crowds or 1))
    within = np.searchsorted(every, every + length * slot) - np.arange(len(every))
    start = float(every[within.argmax()])

    def trails(source: str | None, noise: float) -> Trails:
        tables = (((t - start) / slot, np.array(own)) for t, own in sorted(sources[source].items()))
        frames = [Seen(at, own[:, 1:], own[:, 0]) for at, own in tables if 0 <= at <= length]
        return linked(frames, noise)

    eyes = {}
    for row, mount in enumerate(site.mounts):
        noise = mount.bearing_noise or settings.bearing_noise
        if mount.position is not None and len(own := trails(mount.id, noise)):
            doubt, position = float(doubts[row]), in_3d(np.array([mount.position]))[0]
            firmness = doubt if mount.mount_error is None else max(mount.mount_error, noise)
            eyes[row] = Eye(position, own, noise, doubt, firmness)
    return Recording(slot, eyes, trails(_CUE, 0.0))


def _detections(
    inputs: Sequence[TimedInput], site: Site, settings: TrackerSettings
) -> Iterator[tuple[str | None, float, str, Sequence[float]]]:
    """Of the cue, only its busiest topic counts. What is refused here is reported later."""
    fleet = Fleet(settings, site, Faults(), remembers=True)
    caster, due = RayCaster(fleet.faults), -np.inf
    topics = Counter(item.topic for item in inputs if isinstance(item.content, Detections))
    cue_topic = max(topics, key=topics.__getitem__, default=None)

    def cast(time: float) -> Iterator[tuple[str, float, str, Sequence[float]]]:
        for frame in caster.take(fleet.advance(time), fleet, settings):
            yield from ((ray.camera, ray.time, ray.label, ray.direction) for ray in frame.rays)

    for item in inputs:
        if item.time > due:
            yield from cast(due) if np.isfinite(due) else ()
            due = item.time + _FINEST
        try:
            if isinstance(content := item.content, Bearing | ImagePoints):
                caster.see(item, fleet)
            elif not isinstance(content, Detections):
                fleet.see(item)
            elif item.topic == cue_topic:
                time = fleet.time_of('detector', item.topic, item, content.stamp)
                points = content.positions[np.isfinite(content.positions).all(axis=1)]
                yield from ((_CUE, time, '', point) for point in points[: settings.max_detections])
        except ValueError:
            continue
    yield from cast(due + 2 * settings.max_delay) if inputs else ()
