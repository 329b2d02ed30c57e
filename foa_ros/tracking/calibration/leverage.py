"""How errors that no filter averages away move a track: the cameras' doubt, and slow noise.

A track is taken to be the least-squares point of each source's newest measurement.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from foa_ros.fleet.errors import SIZE, TURN, Bundle, slopes, slopes_with_ranges
from foa_ros.fleet.rays import Ray
from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.geometry import into_frames
from foa_ros.tracking.calibration.error_filter import ErrorFilter
from foa_ros.tracking.calibration.noise import Noise
from foa_ros.tracking.state import kalman
from foa_ros.tracking.state.history import states_of
from foa_ros.tracking.state.track import Track

_HOLDS = 0.5  # seconds
_RECENT = 2.0  # seconds, beyond which only two rays count
_SWERVE = 2.0  # m/s², by which an old ray loses weight
_MOST_COMPARED = 24  # cameras; more of them tell ghosts by their number
_NOTICEABLE = 0.25  # of a fix's error; the filter follows a smaller change by itself
_RARER = 0.2  # detections for each ray


class _Lever(NamedTuple):
    time: float
    sources: int
    slack: dict[str, float]  # of the cameras that it was asked about
    numbers: Ints  # of its cameras
    gains: Floats  # (cameras, 3, SIZE): the slopes of its position by their errors
    motion: Floats  # its position and velocity then
    doubt: Floats  # covariances of its position: from those errors, and from slow noise
    slow: Floats
    single: float  # the variance of a position from one measurement of each source
    crossed: Floats  # (3, places, SIZE), its covariance with the linked errors
    by_height: Floats  # by how much one σ of its height moves it

    @property
    def whole(self) -> Floats:
        return np.asarray(self.doubt + np.outer(self.by_height, self.by_height))


class Leverage:
    def __init__(self, errors: ErrorFilter, noise: Noise) -> None:
        self._errors, self._noise = errors, noise
        self._levers: dict[Track, _Lever] = {}

    def forget(self) -> None:
        self._levers = {}

    def follow(self, changes: Floats) -> None:
        """Move the tracks as their cameras' corrections have changed."""
        for track, lever in self._levers.items():
            shift = np.einsum('kie,ke->i', lever.gains, changes[lever.numbers])
            if shift @ shift > _NOTICEABLE**2 * lever.single:
                track.move(shift)

    def refresh(self, tracks: Iterable[Track], now: float) -> None:
        """All that are getting old at once, since together they cost less."""
        levers, stale, is_due = self._levers, [], False
        holds = _HOLDS if self._errors.most.any() else 3 * _HOLDS
        for track in dict.fromkeys(tracks):
            own = levers.get(track)
            age = now - own.time if own and own.sources == _sources(track) else np.inf
            is_due |= age > holds
            if age > holds / 2:
                stale.append(track)
        for track, lever in zip(stale, self._worked_out(stale, now), strict=True) if is_due else ():
            levers[track] = lever
            track.note_doubt(abs(lever.whole.trace()) ** 0.5, lever.by_height)

    def claims(self, tracks: Sequence[Track], covariances: Floats) -> Floats:
        """The whole covariances of positions, from those that their filters give."""
        (doubts, slow), single = np.zeros((2, len(tracks), 3, 3)), np.ones(len(tracks))
        seen = {row: self._levers.get(track) for row, track in enumerate(tracks) if track.rays}
        if new := [row for row, lever in seen.items() if lever is None]:
            seen.update(zip(new, self._worked_out([tracks[row] for row in new], 0.0), strict=True))
        for row, own in seen.items():
            assert own
            doubts[row], slow[row], single[row] = own.whole, own.slow, own.single
        if found := {
            row: t.detection for row, t in enumerate(tracks) if t.detection and not t.rays
        }:
            sigmas = np.array([(own.slow, own.row[6]) for own in found.values()])
            slow[[*found]] = np.eye(3) * sigmas[:, :1, None] ** 2
            single[[*found]] = 3 * sigmas[:, 1] ** 2 + 1e-30
        # What the filter has not averaged away, it has counted already.
        averaged = np.maximum(1 - np.einsum('nii->n', covariances) / single, 0.0)
        return np.asarray(covariances + doubts + slow * averaged[:, None, None])

    def slack(self, rays: Sequence[Ray], tracks: Sequence[Track], now: float) -> Floats:
        """Radians by which each ray may miss its track. An error that they share does not count."""
        self.refresh(tracks, now)
        levers = [self._levers[track] for track in tracks]
        found = [own.slack.get(ray.camera) for own, ray in zip(levers, rays, strict=True)]
        if new := [row for row, slack in enumerate(found) if slack is None]:
            more = self._slack([rays[row] for row in new], [levers[row] for row in new], now)
            for row, slack in zip(new, more.tolist(), strict=True):
                found[row] = slack
                if not any(rays[row].stance.spin):  # that changes from frame to frame
                    levers[row].slack[rays[row].camera] = slack
        return np.array(found, dtype=float)

    def against_each_other(self, rays: list[Ray]) -> list[Ray]:
        """With only the doubt that keeps them from meeting, since a line may turn as one."""
        errors = self._errors
        if not all(ray.doubt for ray in rays):
            return rays
        own = errors.numbers_of(ray.camera for ray in rays)
        numbers, rows = np.unique(own, return_inverse=True)
        if len(numbers) > _MOST_COMPARED or (errors.places[numbers] < 0).any():
            return rays
        bundle = Bundle.of(rays)
        ways = into_frames(bundle.bases, bundle.directions)
        across = np.eye(3) - ways[:, :, None] * ways[:, None]
        left = np.einsum('rbij,rij->rb', errors.turns_given_each(numbers)[rows], across).max(axis=1)
        whole = np.einsum('rij,rij->r', errors.blocks[own][:, TURN, TURN], across)
        shares = np.sqrt(np.clip((left + 1e-30) / (whole + 1e-30), 0.0, 1.0)).tolist()
        return [ray.with_doubt(ray.doubt * share) for ray, share in zip(rays, shares, strict=True)]

    def _slack(self, rays: Sequence[Ray], levers: Sequence[_Lever], now: float) -> Floats:
        errors = self._errors
        numbers = errors.numbers_of(ray.camera for ray in rays)
        motion = np.array([own.motion for own in levers])
        _, by_point, by_error = slopes(Bundle.of(rays), motion[:, :3], motion[:, 3:], now)
        places = errors.places[numbers].tolist()
        crossed = np.array([own.crossed[:, at] for own, at in zip(levers, places, strict=True)])
        own_part = (by_error @ errors.blocks[numbers] + 2 * by_point @ crossed) * by_error
        of_track = (by_point @ np.array([own.doubt for own in levers])) * by_point
        return np.sqrt(np.abs(own_part.sum(axis=(1, 2)) + of_track.sum(axis=(1, 2))))

    def _worked_out(self, tracks: Sequence[Track], now: float) -> list[_Lever]:
        errors, count, (states, times) = self._errors, len(tracks), states_of(tracks)
        chosen, motion = [_telling(track) for track in tracks], states[:, -1, 1:7]
        rays, sizes = [ray for own in chosen for ray in own], [len(own) for own in chosen]
        owners, bundle = np.repeat(np.arange(count), sizes), Bundle.of(rays)
        budget, own = self._noise.budget(rays, [tracks[k] for k in owners.tolist()]), motion[owners]
        since = bundle.times  # a drift adds nothing within a round
        _, by_point, by_error = slopes_with_ranges(
            bundle, budget.ranges, own[:, :3], own[:, 3:], since
        )
        variances = np.outer([ray.noise**2 for ray in rays], [1, 1, 0])
        variances[:, 2] = budget.own[:, 2] + budget.heights**2
        blurs = _blur(times[owners] - bundle.times) * np.linalg.norm(by_point[:, 0], axis=1)
        weighted = by_point.transpose(0, 2, 1) / (variances + blurs[:, None] ** 2)[:, None]
        found = [track.detection for track in tracks]
        cues = np.array([(d.row[6], d.slow, d.time) if d else (1e100, 0, 0) for d in found])
        pulls = _RARER / (cues[:, 0] ** 2 + _blur(times - cues[:, 2]) ** 2 + 1e-18)

        def total(terms: Floats) -> Floats:
            return kalman.sums(terms.reshape(-1, 9), owners, count).reshape(-1, 3, 3)

        normal = total(weighted @ by_point) + np.eye(3) * pulls[:, None, None]
        inverse = np.linalg.inv(
            normal + 1e-12 * np.eye(3) * np.einsum('nii->n', normal)[:, None, None]
        )
        shares, of_cue = inverse[owners] @ weighted, inverse * pulls[:, None, None]
        of_cue = of_cue @ of_cue
        slow = total(shares * (budget.slow + budget.passing)[:, None] @ shares.transpose(0, 2, 1))
        slow += of_cue * cues[:, 1, None, None] ** 2
        single = np.bincount(owners, (shares**2 * budget.own[:, None]).sum(axis=(1, 2)), count)
        single = single + np.einsum('nii->n', of_cue) * cues[:, 0] ** 2 + 1e-30
        numbers, gains = errors.numbers_of(ray.camera for ray in rays), -shares @ by_error
        doubts, crossed = self._doubts(owners, numbers, gains, count)
        by_height = kalman.sums(shares[..., 2] * budget.heights[:, None], owners, count)
        ends = np.cumsum(sizes)[:-1]
        parts = (
            np.split(numbers, ends),
            np.split(gains, ends),
            motion,
            doubts,
            slow,
            single.tolist(),
        )
        rows = zip(tracks, *parts, crossed, by_height, strict=True)
        return [_Lever(now, _sources(track), {}, *own) for track, *own in rows]

    def _doubts(
        self, owners: Ints, numbers: Ints, gains: Floats, count: int
    ) -> tuple[Floats, Floats]:
        errors = self._errors
        if not errors.is_doubted[numbers].any():
            nothing = np.broadcast_to(0.0, (count, 3, len(errors.joint), SIZE))
            return np.zeros((count, 3, 3)), nothing
        crossed, places = errors.crossed(owners, numbers, gains, count), errors.places[numbers]
        own = (
            crossed[owners, :, places]
            + gains @ errors.blocks[numbers] * (places < 0)[:, None, None]
        )
        terms = (own @ gains.transpose(0, 2, 1)).reshape(-1, 9)
        return kalman.sums(terms, owners, count).reshape(-1, 3, 3), crossed


def _sources(track: Track) -> int:
    return len(track.rays) + bool(track.detection)


def _telling(track: Track) -> list[Ray]:
    rays = sorted(track.rays.values(), key=lambda ray: -ray.time)
    return [ray for rank, ray in enumerate(rays) if rank < 2 or rays[0].time - ray.time < _RECENT]


def _blur(ages: Floats) -> Floats:
    return np.asarray(_SWERVE / 2 * np.minimum(np.abs(ages), 30.0) ** 2)
