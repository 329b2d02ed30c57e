"""The bearings and cue points that belong together, by the tracker, in short pieces of path."""

import math
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from foa_ros.fleet.errors import Bundle
from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.frames import plain_name
from foa_ros.fleet.rays import Ray
from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.names import places_of
from foa_ros.model.observations import Bearing, ImagePoints, TimedInput
from foa_ros.model.site import Site
from foa_ros.tracking import Tracker, TrackerSettings, play

_PIECE = 1.0  # seconds over which a path is taken to be a parabola; at least three frames
_TICK = 0.2  # seconds between updates; longer ones cost less, and lose nothing offline
AHEAD = 2.0  # seconds by which a stamp may lie in the future, and still be believed
_FEWEST = 5  # rays of a piece that has no label and no cue
_MAX_RAYS = 60_000


@dataclass(frozen=True)
class Evidence:
    """Rays and cue points. A `phase` is a time in lengths of a piece, from the piece's middle."""

    length: float  # of a piece, in seconds
    guesses: Floats  # (pieces, 3), where the tracker had the target
    cameras: Ints
    pieces: Ints
    phases: Floats
    rays: Bundle
    doubts: Floats  # radians of noise from sparse joints and poses
    is_labelled: Bools
    is_stamped: Bools  # with a stamp that the tracker believed
    since: float
    elapsed: Floats  # from `since` to that stamp
    cue_pieces: Ints
    cue_phases: Floats
    cue_points: Floats
    share: float  # of the pieces that were kept, where there were too many

    @property
    def distances(self) -> Floats:
        return np.asarray(np.linalg.norm(self.guesses[self.pieces] - self.rays.origins, axis=1))


class Frame(NamedTuple):
    camera: str
    time: float  # by its stamp, or by its arrival if it has none
    detections: int

    def owner(self, ids: Container[str]) -> str:
        """Its camera's id, which a bearing may write as a frame's name."""
        return self.camera if self.camera in ids else plain_name(self.camera)


def frame_of(item: TimedInput) -> Frame | None:
    """Of a bearing or an image."""
    if isinstance(content := item.content, ImagePoints):
        return Frame(item.camera or '', content.stamp / 1e9 or item.time, len(content.pixels))
    if isinstance(content, Bearing):
        return Frame(content.camera, content.stamp / 1e9 or item.time, 1)
    return None


def thinned(inputs: Iterable[TimedInput], period: float) -> Iterator[TimedInput]:
    """Each camera's first frame in each period, so that simultaneous frames stay together."""
    kept: dict[tuple[str, str], tuple[int, float]] = {}
    for item in inputs:
        if frame := frame_of(item):
            slot = math.floor(frame.time / period + 1e-3)
            key = frame.camera, item.content.target if isinstance(item.content, Bearing) else ''
            if key not in kept or kept[key][0] != slot:
                kept[key] = slot, frame.time
            if abs(frame.time - kept[key][1]) > 1e-3:
                continue
        yield item


def gather(
    fleet: Fleet,
    settings: TrackerSettings,
    inputs: Sequence[TimedInput],
    ids: Sequence[str],
    since: float | None,
    tell: Callable[[float], None],
) -> tuple[Evidence, Counter[str]]:
    """The evidence of the cameras `ids`, and how many detections each camera offered.

    Without a `since`, it is the middle of the stamps.
    """
    tracker = Tracker(fleet, settings, measures_motion=True)
    places, offered = places_of(ids), Counter[str]()

    def counted() -> Iterator[TimedInput]:
        for count, item in enumerate(inputs):
            if frame := frame_of(item):
                offered[frame.owner(places)] += frame.detections
            tell(count / len(inputs))
            yield item

    numbers: dict[int, int] = {}
    # A ray that a second track takes over counts once, for that one.
    taken: dict[tuple[object, ...], tuple[Ray, Floats]] = {}
    cues: dict[tuple[float, ...], None] = {}
    for _ in play(tracker, counted(), _TICK):
        for track, guess, rays, detections in tracker.matches():
            # A label holds even if its mount is so far off that the ray misses the track.
            for ray in (ray for ray, fits in rays if ray.camera in places and (ray.label or fits)):
                number = numbers.setdefault(track, len(numbers))
                doubt = math.sqrt(max(ray.noise**2 - fleet.noise_of(ray.camera) ** 2, 0.0))
                head = number, places[ray.camera], ray.time, doubt, bool(ray.label)
                key = ray.camera, ray.time, ray.label, *ray.direction
                taken[key] = ray, np.array([*head, ray.stamp / 1e9, *guess])
            if track in numbers:
                cues |= dict.fromkeys((numbers[track], *point) for point in detections)
    cast, rows = [ray for ray, _ in taken.values()], [row for _, row in taken.values()]
    points = np.reshape(list(cues), (-1, 5))
    return _in_pieces(np.reshape(rows, (-1, 9)), cast, points, since), offered


def believable(inputs: Iterable[TimedInput], site: Site) -> list[TimedInput]:
    """In the order of their arrival.

    A frame from the near future waits, or the tracker would guess the offset that is sought.
    """
    mounts, items = {mount.id: mount for mount in site.mounts}, []
    for item in inputs:
        if (frame := frame_of(item)) and (mount := mounts.get(frame.owner(mounts))):
            time = frame.time + mount.lag_at(frame.time)
            if item.content.stamp and item.time < time <= item.time + AHEAD:  # type: ignore[union-attr]
                item = item._replace(time=time)
        items.append(item)
    return sorted(items, key=lambda item: item.time)


def _in_pieces(rays: Floats, cast: list[Ray], cues: Floats, since: float | None) -> Evidence:
    """Only a piece that two cameras see, or a camera and the cue, says anything about mounts."""
    rays = rays[order := np.lexsort(rays[:, 2::-1].T)]
    gaps = np.diff(rays[:, 2])[(np.diff(rays[:, :2], axis=0) == 0).all(axis=1)]
    length = max(_PIECE, 3 * float(np.median(gaps)) if len(gaps) else 0.0)
    tracks, times = np.append(rays[:, 0], cues[:, 0]), np.append(rays[:, 2], cues[:, 1])
    phases = (times - (times.min() if len(times) else 0.0)) / length + 0.13  # no frame on an edge
    keys = tracks * (np.floor(phases.max(initial=0.0)) + 1) + np.floor(phases)
    pieces = np.unique(keys, return_inverse=True)[1]
    sources = np.append(rays[:, 1], np.full(len(cues), -1.0))
    seen = np.unique(np.column_stack([pieces, sources]), axis=0)[:, 0].astype(int)
    is_shared = np.bincount(seen) >= 2
    # A parabola passes through any few rays, so it takes more to tell a target from clutter.
    weights = np.append(np.where(rays[:, 4] > 0, _FEWEST, 1), np.full(len(cues), _FEWEST))
    is_shared &= np.bincount(pieces, weights) >= _FEWEST
    share = min(_MAX_RAYS / max(is_shared[pieces[: len(rays)]].sum(), 1), 1.0)
    is_shared &= np.random.default_rng(0).random(len(is_shared)) < share
    kept, pieces, phases = is_shared[pieces], np.cumsum(is_shared)[pieces] - 1, phases % 1 - 0.5
    of_rays, of_cues = np.flatnonzero(kept[: len(rays)]), np.flatnonzero(kept[len(rays) :])
    rays, cues, of_cues = rays[of_rays], cues[of_cues], of_cues + len(rays)
    guess = rays[:, 6:]
    guesses = np.zeros((is_shared.sum(), 3))
    np.add.at(guesses, pieces[of_rays], guess / np.bincount(pieces[of_rays])[pieces[of_rays], None])
    is_stamped = (stamps := rays[:, 5]) != 0
    if since is None:
        since = float(stamps[is_stamped].mean()) if is_stamped.any() else 0.0
    return Evidence(
        length=length,
        guesses=guesses,
        cameras=rays[:, 1].astype(int),
        pieces=pieces[of_rays],
        phases=phases[of_rays],
        rays=Bundle.of([cast[row] for row in order[of_rays]]),
        doubts=rays[:, 3],
        is_labelled=rays[:, 4] > 0,
        is_stamped=is_stamped,
        since=since,
        elapsed=(stamps - since) * is_stamped,
        cue_pieces=pieces[of_cues],
        cue_phases=phases[of_cues],
        cue_points=cues[:, 2:],
        share=share,
    )
