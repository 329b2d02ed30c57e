"""Feed 3-D detections to the tracks, each with the noise that its source has shown."""

import numpy as np

from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.frames import plain_name
from foa_ros.model.arrays import Floats
from foa_ros.model.faults import Faults
from foa_ros.model.observations import Detections, TimedInput
from foa_ros.tracking.points.detections import clean
from foa_ros.tracking.points.detector_noise import WATCHED, DetectorNoise
from foa_ros.tracking.points.gating import GATE, Gates
from foa_ros.tracking.points.naming import Naming
from foa_ros.tracking.state import kalman
from foa_ros.tracking.state.track import Detection, Track
from foa_ros.tracking.state.track_table import TrackTable

_VAGUE = 100.0  # a new track's first guess, in units of its detection's noise
_QUIET = 0.3  # seconds at least before silence counts as consent
_MAX_SOURCES = 64
_UNDERRATED = 2.0  # times the noise that a track was filtered with


class PointAssociation:
    def __init__(self, table: TrackTable, faults: Faults) -> None:
        self._table, self._faults = table, faults
        self._noises: dict[str, DetectorNoise] = {}
        self._naming = Naming(table, faults)

    def see(self, item: TimedInput, fleet: Fleet) -> None:
        """A message of detections. Its source is told by its topic and its frame."""
        detections = item.content
        assert isinstance(detections, Detections)
        self._table.settings.check_count(len(detections.positions), 'detections')
        placed, frame = fleet.frames.detections(detections), plain_name(detections.frame)
        source = item.topic or 'detections'
        if frame not in ('', fleet.frames.working):
            source = f'{source} in {frame[:80]}'
        time = fleet.time_of('detector', source, item, detections.stamp)
        self._update(placed, source, time, fleet.timeline.at(item.time))

    def _update(self, detections: Detections, source: str, time: float, now: float) -> None:
        table, settings = self._table, self._table.settings
        seen = clean(detections, settings.merge_distance, self._faults)
        noise = self._noise_of(source)
        # Sources such as AIS send each named target in a message of its own.
        noise.note_message(now, is_about_one := len(seen.names) == 1 and bool(seen.names[0]))
        is_stated, guess = ~np.isnan(seen.sigmas), settings.association_gate / 4
        if noise.is_untried:  # or a noisy source would be doubted for its first sign of noise
            named = zip(seen.names[:WATCHED], seen.positions.tolist(), strict=False)
            noise.note(time, [(name, point) for name, point in named if name])
            noise.learn()
        if not is_stated.any():
            self._believe_less(source, noise.sigma(guess))
        table.settle()
        gates, sigmas = Gates(table, time), np.where(is_stated, seen.sigmas, noise.sigma(guess))
        owners = [table.by_alias.get((source, name)) for name in seen.names]
        found = gates.by_name(seen, sigmas, owners)
        if None in found:
            renaming = 1.5 * GATE * noise.sigma(0.0) if is_about_one else np.inf
            gates.by_place(seen, sigmas, found, source, renaming)
        points = seen.positions.tolist()
        floors = np.zeros(len(points))  # a biased or stray one must not pull the fix along
        if offsets := gates.offsets(points, found):
            vague = {row: t.vagueness(points[row]) for row in offsets if (t := found[row])}
            noise.learn_offsets(off for row, off in offsets.items() if vague[row] < sigmas[row])
            sigmas = np.where(is_stated, seen.sigmas, noise.sigma(guess))
            for row, offset in offsets.items():
                floors[row] = min(vague[row], settings.association_gate)
                sigmas[row] = offset if offset > 4 * max(sigmas[row], floors[row]) else sigmas[row]
        tracks = [
            track or self._start(seen.positions[row], sigmas[row], owners[row], time, now)
            for row, track in enumerate(found)
        ]
        keys = [
            name or track.key for name, track in zip(seen.names[:WATCHED], tracks, strict=False)
        ]
        exact = (~is_stated & noise.is_exact).tolist()
        for row, key in enumerate(keys):
            if not is_stated[row] and (own := noise.outlying_sigma(key)):
                sigmas[row], exact[row] = max(own, sigmas[row]), False
        both = np.array([np.maximum(sigmas, floors), sigmas])
        errors = np.hstack([both.T, noise.slow_sigmas(both).T]).tolist()
        rows = zip(tracks, points, errors, seen.priorities.tolist(), exact, strict=True)
        for track, point, (sigma, own_sigma, slow, own_slow), priority, is_exact in rows:
            fused = *point, 0.0, 0.0, 0.0, sigma, time
            detection = Detection(time, source, fused, slow, (own_sigma, own_slow))
            table.add(track, detection)
            track.detect(detection, is_exact, priority, now)
        self._naming.name(seen, tracks, owners, gates, source, now)
        noise.note(time, list(zip(keys, points, strict=False)))

    def _start(
        self, point: Floats, sigma: float, owner: Track | None, time: float, now: float
    ) -> Track:
        velocity = None
        if owner and owner.detections == 1 and (last := owner.detection):
            # With one position known any speed is possible, even past `max_speed`.
            velocity = (point - last.row[:3]) / max(time - last.time, 0.01)
        spread, speed = np.array([_VAGUE * sigma]), self._table.settings.max_speed
        return self._table.start(
            kalman.first_states(point[None], spread, speed, velocity)[0], time, now
        )

    def disown_rays(self) -> None:
        """The cameras were all wrong. Each of their tracks goes on by its detections, or ends."""
        table = self._table
        for noise in self._noises.values():
            noise.forget_offsets()
        for track in [track for track in table.tracks.values() if track.rays]:
            if found := track.recent_detections():
                self._filter_anew(track, found)
            else:
                table.drop(track)
        table.settle()

    def _believe_less(self, source: str, sigma: float) -> None:
        """A source has shown far more noise than its tracks were filtered with."""
        for track in self._table.tracks.values():
            last = track.detection
            if last and last.row[6] * _UNDERRATED < sigma and last.source == source:
                found = [
                    own._replace(row=(*own.row[:6], sigma, own.time))
                    if own.source == source
                    else own
                    for own in track.recent_detections()
                ]
                if found and not track.rays:
                    self._filter_anew(track, found)

    def _filter_anew(self, track: Track, found: list[Detection]) -> None:
        point, spread = np.array([found[0].row[:3]]), np.array([_VAGUE * found[0].row[6]])
        state = kalman.first_states(point, spread, self._table.settings.max_speed)[0]
        track.restart(state, found[0].time)
        for detection in found:
            self._table.add(track, detection)

    def learn(self) -> None:
        """Work that would otherwise delay the next message."""
        for noise in self._noises.values():
            noise.learn()

    def settle_claims(self, now: float) -> None:
        self._naming.settle_claims(self.is_unchallenged, now)

    def is_unchallenged(self, source: str, since: float, now: float) -> bool:
        """Whether a source has fallen silent after its message of that time."""
        if (noise := self._noises.get(source)) is None or noise.last_survey > since:
            return False
        longest = self._table.settings.target_timeout * 0.75
        return now - since > min(max(1.5 * min(noise.period, 1.0), _QUIET), longest)

    def _noise_of(self, source: str) -> DetectorNoise:
        if source not in self._noises:
            if len(self._noises) >= _MAX_SOURCES:
                oldest = min(self._noises, key=lambda name: self._noises[name].heard)
                del self._noises[oldest]
                for track in self._table.tracks.values():
                    track.forget_source(oldest)
            self._noises[source] = DetectorNoise()
        return self._noises[source]
