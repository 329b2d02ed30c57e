"""The tracks that are alive, and their names."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.spatial import cKDTree

from foa_ros.fleet.rays import Ray
from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.faults import REFUSED, Faults
from foa_ros.tracking.settings import TriangulatorSettings
from foa_ros.tracking.state import kalman
from foa_ros.tracking.state.history import apply_measurements, states_of
from foa_ros.tracking.state.numbering import Numbering
from foa_ros.tracking.state.stature import SPREAD
from foa_ros.tracking.state.track import Detection, Track

LABEL = 'bearings'  # the source of the names that cameras give
_NAME_PATIENCE = 2.0  # seconds at most before a name that is no longer heard yields to another
_MAX_ALIASES = 8
_SAME_WITHIN = 0.5  # metres between two sources' reports of one object, however precise they are


class TrackTable:
    """Filters are brought up to date only by `settle`, so that it can be put off."""

    def __init__(self, settings: TriangulatorSettings, faults: Faults) -> None:
        self.settings, self._faults = settings, faults
        self.tracks: dict[int, Track] = {}
        self.by_name: dict[str, Track] = {}
        self.by_alias: dict[tuple[str, str], Track] = {}
        self.judged: list[tuple[Track, Sequence[Ray], bool]] = []  # and whether they fitted
        self._beside_rays: list[tuple[Track, Detection]] = []
        self._unsettled: dict[int, Track] = {}
        self._next_key, self.numbering = 0, Numbering()

    def start(self, state: Floats, time: float, now: float) -> Track:
        """A track without a name."""
        self._next_key += 1
        track = self.tracks[self._next_key] = Track(self._next_key, state, time, now)
        return track

    def start_at(
        self,
        position: Floats,
        error: float,
        rays: Sequence[Ray],
        now: float,
        track: Track | None = None,
        like: Floats | None = None,
    ) -> Track:
        """A track where these rays, in order of time, meet; or that `track` anew."""
        time, speed = rays[0].time, self.settings.max_speed
        vague = np.array([30 * error + 3 * speed * (rays[-1].time - time)])
        state = kalman.first_states(position[None], vague, speed, like=like)[0]
        track = track or self.start(state, time, now)
        track.restart(state, time)
        for ray in reversed(rays):
            self.give(track, [ray])
        track.measure_height(max(ray.time for ray in rays))
        return track

    def start_alone(self, rays: Sequence[Ray], now: float, like: Floats | None = None) -> Track:
        """A track where the box of the last of one camera's rays puts a target of usual height."""
        ray = rays[-1]
        assert ray.size
        position = np.add(ray.origin, np.multiply(ray.direction, ray.size.range))
        return self.start_at(position, SPREAD * ray.size.range, rays, now, like=like)

    def add(self, track: Track, detection: Detection) -> None:
        self._unsettled[track.key] = track
        track.add(detection.time, [*detection.row], [detection.source])
        if track.rays:
            self._beside_rays.append((track, detection))

    def take_detections(self) -> list[tuple[Track, Detection]]:
        """The new ones of tracks that cameras have seen."""
        found, self._beside_rays = self._beside_rays, []
        return found

    def give(self, track: Track, rays: Sequence[Ray]) -> bool:
        """As `Track.take`."""
        self._unsettled[track.key] = track
        if is_taken := track.take(rays):
            self.judged.append((track, rays, True))
        return is_taken

    def shown(self) -> list[Track]:
        return [track for track in self.tracks.values() if not track.is_hidden]

    def judge(self, tracks: Iterable[Track], now: float) -> None:
        """Name those that their scores have confirmed, and end those that they have refuted."""
        for track in tracks:
            if track.is_refuted(now, self.settings.target_timeout):
                self.drop(track)
            elif track.is_confirmed and not track.name:
                self.number(track)

    def settle(self) -> None:
        if self._unsettled:
            tracks, self._unsettled = self._unsettled.values(), {}
            apply_measurements(tracks, self.settings.max_speed)

    def drop(self, track: Track) -> None:
        self.tracks.pop(track.key, None)
        self._unsettled.pop(track.key, None)
        for alias in track.aliases:
            del self.by_alias[alias]
        self.by_name.pop(track.name, None)
        track.retire()

    def number(self, track: Track) -> None:
        """Give it a name that is made up."""
        while (name := f'target_{self.numbering.take()}') in self.by_name:
            pass
        self._rename(track, name, is_given=False)

    def call(self, track: Track, source: str, name: str, now: float) -> None:
        """`source` knows this track by `name`, which it takes unless it has a source's name."""
        if (earlier := self.by_alias.get((source, name))) is not track:
            if earlier is not None:
                earlier.drop_alias((source, name))
                if earlier.name == name and all(name != other for _, other in earlier.aliases):
                    self.number(earlier)
            if len(track.aliases) >= _MAX_ALIASES:
                track.drop_alias(oldest := min(track.aliases, key=track.aliases.__getitem__))
                del self.by_alias[oldest]
            self.by_alias[source, name] = track
        track.answer_to((source, name), now)
        if not track.is_named:
            self._take_name(track, name)

    def label(self, track: Track, label: str, now: float) -> None:
        """Rays with that label have located it."""
        self.call(track, LABEL, label, now)
        track.label()

    def absorb(self, track: Track, other: Track) -> None:
        """`track` goes on with its own filter, and with all else that was known of `other`."""
        name, is_named, aliases, key = other.name, other.is_named, list(other.aliases), track.key
        if other.key < key:
            self.settle()
        track.absorb(other)
        self.drop(other)
        if name and (not track.name or (is_named, -other.key) > (track.is_named, -key)):
            self._rename(track, name, is_named)
        self.by_alias |= dict.fromkeys(aliases, track)
        if track.key != key:
            self.tracks[track.key] = self.tracks.pop(key)

    def expire(self, lost: Iterable[Track], now: float) -> None:
        """Drop the lost and any past the limit, and renew names."""
        lost = list(lost)
        if (excess := len(self.tracks) - len(lost) - self.settings.max_targets) > 0:
            most = self.settings.max_targets
            self._faults.add(REFUSED, f'more than max_targets = {most}: the stalest were dropped')
            others = set(self.tracks.values()) - set(lost)
            lost += sorted(others, key=lambda t: (t.is_confirmed, t.heard, t.key))[:excess]
        for track in lost:
            self.drop(track)
        since = now - min(self.settings.target_timeout, _NAME_PATIENCE)
        for track in self.tracks.values():
            if len(aliases := track.aliases) > 1 and not any(
                name == track.name and heard >= since for (_, name), heard in aliases.items()
            ):
                self._take_name(track, max(aliases, key=aliases.__getitem__)[1])

    def merge_duplicates(self) -> None:
        """Join tracks that lie together, unless one message or image has shown them as two."""
        self.settle()
        tracks = [track for track in self.tracks.values() if track.is_confirmed]
        if len(tracks) < 2 or all(track.has_label for track in tracks):
            return
        states, times = states_of(tracks)
        positions, velocities, spreads, speed_spreads = kalman.summary(states)
        ages = np.minimum(times.max() - times, 1.0)
        positions = positions + velocities * ages[:, None]
        spreads, gate = np.hypot(spreads, [t.doubt for t in tracks]), self.settings.association_gate
        pairs = _neighbours(positions, gate, 3 * spreads * [bool(t.detections) for t in tracks])
        a, b = pairs.T
        near = np.maximum(
            3 * np.hypot(spreads[a], spreads[b]), max(_SAME_WITHIN, self.settings.merge_distance)
        )
        # Until a detector has been compared with the cameras, its bias is unknown.
        sensors = np.array([bool(track.rays) - bool(track.detections) for track in tracks])
        near = np.maximum(near, gate * (sensors[a] * sensors[b] < 0))
        distances = np.linalg.norm(positions[a] - positions[b], axis=1)
        alike = np.maximum(3 * np.hypot(speed_spreads[a], speed_spreads[b]), 1.0)
        together = (distances <= near) & (
            np.linalg.norm(velocities[a] - velocities[b], axis=1) <= alike
        )
        for _, pair in sorted(zip(distances[together], pairs[together].tolist(), strict=True)):
            ranked = sorted(pair, key=lambda row: (-sensors[row], spreads[row]))
            best, other = (tracks[row] for row in ranked)
            if best.name and other.name and not _are_two(best, other):
                self.absorb(best, other)

    def _take_name(self, track: Track, name: str) -> None:
        """A source's name displaces one that was made up, but not another source's."""
        holder = self.by_name.get(name, track)
        if holder is not track and holder.is_named:
            if not track.name:
                self.number(track)
            return
        if holder is not track:
            self.number(holder)
        self._rename(track, name, is_given=True)

    def _rename(self, track: Track, name: str, is_given: bool) -> None:
        self.by_name.pop(track.name, None)
        self.by_name[name] = track
        track.rename(name, is_given)


def _neighbours(positions: Floats, gate: float, reaches: Floats) -> Ints:
    """The pairs of rows within `gate`, or within the reach of one that a vague detector places."""
    tree, vague = cKDTree(positions), np.flatnonzero(reaches > gate)
    pairs = tree.query_pairs(gate)
    for row, others in zip(
        vague, tree.query_ball_point(positions[vague], reaches[vague]), strict=True
    ):
        pairs |= {(min(row, other), max(row, other)) for other in others if other != row}
    return np.array(sorted(pairs), dtype=int).reshape(-1, 2)


def _are_two(first: Track, second: Track) -> bool:
    if first.has_label and second.has_label:
        return True
    if {source for source, _ in first.aliases} & {source for source, _ in second.aliases}:
        return True
    return not _frames_of(first).isdisjoint(_frames_of(second))


def _frames_of(track: Track) -> set[tuple[str, float]]:
    pairs = (zip(batch.sources, batch.rows, strict=True) for batch in track.history)
    return {(source, row[7]) for own in pairs for source, row in own}
