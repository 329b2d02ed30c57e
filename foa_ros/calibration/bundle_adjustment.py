"""Fit the cameras and the targets' paths to the evidence, with a Cauchy loss.

Each piece of a path is a parabola, whose nine numbers depend on no other piece. So they are
eliminated, and each step solves for the errors of the cameras alone. The loss's scale shrinks with
each camera's residuals, from the width of the association to its stated noise, which leaves false
bearings with almost no weight.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from foa_ros.calibration.elimination import Elimination, Layout, summing
from foa_ros.calibration.evidence import Evidence
from foa_ros.calibration.observability import Information
from foa_ros.calibration.priors import CAUCHY, yielding
from foa_ros.calibration.recasting import Recaster
from foa_ros.fleet.errors import DRIFT, LAG, SHIFT, SIZE, slopes
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.site import Mount

_ROUNDS, _DESCENTS, _STEPS = 12, 4, 3
_SHORTENINGS = (1.0, 0.3, 0.1)
_SETTLED = 0.01  # a step's square, in units of each number's variance
_FINEST_CUE = 0.01  # metres
_ACCELERATION = 10.0  # σ, in m/s², which only steadies a piece that has few rays
_MEDIAN_OF_2D = 1.177  # of the length of two standard normal numbers
_DRAWS = 3  # of the noise in the velocities
_CAUTION = 3.0  # noise also biases a time offset, so one that it explains by a third is unknown
_STRETCHES = 30  # of the recording, whose errors are taken to be independent
_SLOW_STRETCHES = 6


class Misses(NamedTuple):
    angles: Floats
    left_and_up: Floats  # (rays, 2): of each ray, from its target


@dataclass(frozen=True)
class _Rows:
    """Two rows for each ray, then three for each cue point, all in units of their σ."""

    residuals: Floats
    by_path: Floats  # (rows, 9) derivatives by the row's own piece
    by_camera: Floats  # (rows, SIZE), by its own camera or by the cue
    is_behind: Bools  # (rays,)


class BundleAdjustment:
    """Corrections count from the site as it was given.

    Args:
        evidence: Gathered with the corrections `applied` already in the site.
        mounts: As they were given.
        applied: See `evidence`.
        noise: Each camera's stated noise, which is the least that is assumed.
        widths: Each camera's noise during the association, which is the first that is assumed.
        max_speed: Of the targets.
    """

    def __init__(
        self,
        evidence: Evidence,
        mounts: Sequence[Mount],
        applied: Floats,
        noise: Floats,
        widths: Floats,
        max_speed: float,
    ) -> None:
        self.evidence, self._applied, self.noise = evidence, applied, noise
        self.scales, self.cue_scales = np.array(widths), np.ones(3)
        self.recaster = Recaster(evidence, mounts, applied)
        self._longest = max(np.abs(evidence.elapsed).max(), evidence.length)
        of_cue = np.full(3 * len(evidence.cue_points), len(mounts))
        owners = np.append(np.repeat(evidence.cameras, 2), of_cue)
        pieces = np.append(np.repeat(evidence.pieces, 2), np.repeat(evidence.cue_pieces, 3))
        self._layout, count = Layout(pieces, owners, len(mounts) + 1), len(evidence.guesses)
        self._shares = np.where(owners < len(mounts), 1 / 2, 1 / 3)
        self._paths: Floats = np.hstack([evidence.guesses, np.zeros((count, 6))])
        reach = np.zeros(count)
        np.maximum.at(reach, evidence.pieces, evidence.distances)
        self._damping = (reach + 1e-6)[:, None] ** -2.0
        spreads = np.inf, max_speed * evidence.length, _ACCELERATION * evidence.length**2 / 2
        self._prior = np.repeat(spreads, 3) ** -2.0
        if len(evidence.cue_points):
            apart = evidence.cue_points - evidence.guesses[evidence.cue_pieces]
            self.cue_scales[:] = max(np.median(np.linalg.norm(apart, axis=1)), _FINEST_CUE)

    def fit(self, start: Floats, is_free: Bools, spreads: Floats) -> Floats:
        """The best corrections. `spreads` are the σ of the numbers before the evidence."""
        corrections = start
        self.refit_paths(corrections)
        for _ in range(_ROUNDS):
            earlier, scales = corrections, np.append(self.scales, self.cue_scales)
            if is_free.any():
                corrections = self._descend(corrections, is_free, spreads)
                # Further from its own time, a piece's parabola means nothing.
                for number, lever in ((LAG, 1.0), (DRIFT, self._longest)):
                    reach, applied = self.evidence.length / 2 / lever, self._applied[:, number]
                    own = is_free[:, number]
                    within = np.clip(corrections[:, number], applied - reach, applied + reach)
                    corrections[own, number] = within[own]
            self._rescale(self.refit_paths(corrections))
            has_moved = self.recaster.turns(corrections - earlier) > 0.1 * self.scales
            if not has_moved.any() and np.allclose(
                np.append(self.scales, self.cue_scales), scales, 0.15, 0
            ):
                break
        return corrections

    def refit_paths(self, corrections: Floats, steps: int = _STEPS) -> _Rows:
        """Iteratively reweighted least squares, with the cameras held."""
        rows = self._rows(corrections, self._paths)
        for _ in range(steps):
            step = self._system(rows).step(rows.residuals, self._prior * self._paths)
            self._paths = self._paths + step
            rows = self._rows(corrections, self._paths)
        return rows

    def misses(self, corrections: Floats, scales: Floats | None = None) -> Misses:
        """How each ray misses the path that fits best under these corrections."""
        kept = self._paths, self.scales
        self.scales = self.scales if scales is None else scales
        rows = self.refit_paths(corrections, 2 * _STEPS)
        sines = self._of_rays(rows.residuals) * self._sigmas()[:, None]
        self._paths, self.scales = kept
        angles = np.arcsin(np.minimum(np.linalg.norm(sines, axis=1), 1.0))
        return Misses(np.where(rows.is_behind, np.pi, angles), np.arcsin(np.clip(-sines, -1, 1)))

    def information(self, corrections: Floats, precisions: Floats) -> Information:
        """Of the numbers whose prior has a precision, and without those priors.

        A fitted velocity is partly noise, which would pass for knowledge of time, so that share is
        measured and taken out.
        """
        rows, is_open = self.refit_paths(corrections), precisions > 0
        if not is_open.any():
            nothing = np.zeros((is_open.size, is_open.size))
            return Information(nothing, nothing, nothing[0])
        system, prior = self._system(rows), precisions[is_open]
        whole, gradient = self._equations(rows, system, is_open)
        whole += np.diag(1e-6 * prior)
        # What some correction would explain is no noise.
        step = np.zeros(is_open.shape)
        pull = gradient + prior * corrections[is_open]
        step[is_open] = np.linalg.solve(whole + np.diag(prior), pull)
        explained = system.unexplained((rows.by_camera * step[self._layout.owners]).sum(axis=1))
        pulls = self._by_stretch() @ system.pulls(rows.by_camera, rows.residuals - explained)
        gradients = pulls.reshape(_STRETCHES, *is_open.shape)[:, is_open]
        shares, modes = linalg.eigh(self._spurious(rows, system, is_open), whole)
        kept = np.clip(1 - _CAUTION * shares, 0.0, 1.0)
        real = np.zeros((is_open.size, len(kept)))
        real[is_open.ravel()] = whole @ modes * kept
        matrix, scatter = real @ real.T, real @ (gradients @ modes).T
        pull = matrix @ corrections.ravel() - real @ (kept * (gradient @ modes))
        return Information(matrix, scatter @ scatter.T, pull)

    def cue_wander(self, corrections: Floats) -> Floats:
        """σ on each axis of the cue's slow error, as of a GPS. Its hidden mean is as large."""
        evidence = self.evidence
        if len(evidence.cue_points) < _SLOW_STRETCHES:
            return np.zeros(3)
        apart = self.refit_paths(corrections).residuals[2 * len(evidence.cameras) :].reshape(-1, 3)
        order = np.argsort(self._times()[evidence.cue_pieces], kind='stable')
        means = [np.median(own, axis=0) for own in np.array_split(apart[order], _SLOW_STRETCHES)]
        return np.asarray(np.sqrt(np.mean(np.square(means), axis=0)) * self.cue_scales)

    def _times(self) -> Floats:
        times = np.zeros(len(self._paths))
        times[self.evidence.pieces] = self.evidence.rays.times
        return times

    def _by_stretch(self) -> sparse.csr_matrix:
        """Sums rows by their time: a lens or a detector errs alike for as long as it sees alike."""
        stretches = np.argsort(np.argsort(self._times())) * _STRETCHES // len(self._paths)
        layout = self._layout
        groups = stretches[layout.pieces] * layout.owner_count + layout.owners
        return summing(groups, _STRETCHES * layout.owner_count)

    def _spurious(self, rows: _Rows, system: Elimination, is_open: Bools) -> Floats:
        """The information that the noise of the fitted velocities would give by itself."""
        evidence, rng = self.evidence, np.random.default_rng(0)
        count, spurious = 2 * len(evidence.cameras), np.zeros((is_open.size,) * 2)
        roots = np.linalg.cholesky(system.normal).transpose(0, 2, 1)
        for _ in range(_DRAWS):
            noise = np.linalg.solve(roots, rng.normal(size=(len(roots), 9, 1)))
            speeds = noise[self._layout.pieces[:count], 3:, 0] * [1, 1, 1, 2, 2, 2]
            by_camera = np.zeros(rows.by_camera.shape)
            by_camera[:count, LAG] = (rows.by_path[:count, :6] * speeds).sum(axis=1)
            by_camera[:count, DRIFT] = by_camera[:count, LAG] * np.repeat(evidence.elapsed, 2)
            spurious += system.matrix(by_camera / evidence.length) / _DRAWS
        return spurious[np.ix_(is_open.ravel(), is_open.ravel())]

    def _equations(self, rows: _Rows, system: Elimination, chosen: Bools) -> tuple[Floats, Floats]:
        """The matrix and the gradient of the chosen numbers, without their priors."""
        gradient = self._layout.by_owner @ system.pulls(rows.by_camera, rows.residuals)
        own = np.ix_(chosen.ravel(), chosen.ravel())
        return system.matrix(rows.by_camera)[own], gradient[chosen]

    def _descend(self, corrections: Floats, is_free: Bools, spreads: Floats) -> Floats:
        """Gauss-Newton steps, each shortened until the loss falls."""
        prior = yielding(spreads, corrections)[is_free] ** -2.0

        def loss(values: Floats, rows: _Rows) -> float:
            of_rows = CAUCHY**2 * np.log1p(self._squares(rows) / CAUCHY**2) @ self._shares
            return float(of_rows + prior @ values[is_free] ** 2)

        rows = self._rows(corrections, self._paths)
        for _ in range(_DESCENTS):
            system = self._system(rows)
            matrix, gradient = self._equations(rows, system, is_free)
            gradient += prior * corrections[is_free]
            step = np.zeros(corrections.shape)
            step[is_free] = -np.linalg.solve(matrix + np.diag(prior), gradient)
            if -gradient @ step[is_free] < _SETTLED * len(prior):
                return corrections + step
            before, paths = loss(corrections, rows), self._paths
            for share in _SHORTENINGS:
                moved = rows.by_camera * (share * step)[self._layout.owners]
                self._paths = paths + system.step(rows.residuals + moved.sum(axis=1))
                tried = self.refit_paths(corrections + share * step, 1)
                if loss(corrections + share * step, tried) < before:
                    corrections, rows = corrections + share * step, tried
                    break
            else:
                self._paths = paths
                break
        return corrections

    def _sigmas(self) -> Floats:
        return np.asarray(np.hypot(self.scales[self.evidence.cameras], self.evidence.doubts))

    def _of_rays(self, values: Floats) -> Floats:
        return values[: 2 * len(self.evidence.cameras)].reshape(-1, 2)

    def _rows(self, corrections: Floats, paths: Floats) -> _Rows:
        evidence, rays = self.evidence, self.recaster.under(corrections)
        late = rays.times - evidence.rays.times
        phases, own = (evidence.phases + late / evidence.length)[:, None], paths[evidence.pieces]
        points, speeds = _point(own, phases), own[:, 3:6] + 2 * phases * own[:, 6:]
        since, sigmas = rays.times - evidence.elapsed, self._sigmas()[:, None, None]
        sines, by_point, by_error = slopes(rays, points, speeds / evidence.length, since)
        cue_phases = evidence.cue_phases[:, None]
        cued = evidence.cue_points + (corrections - self._applied)[-1, SHIFT]
        apart = _point(paths[evidence.cue_pieces], cue_phases) - cued
        by_cue = np.broadcast_to(np.diag(1 / self.cue_scales), (len(apart), 3, 3))
        by_bias = np.zeros((len(apart), 3, SIZE))
        by_bias[..., SHIFT] = -by_cue
        return _Rows(
            np.append(sines / sigmas[..., 0], apart / self.cue_scales),
            np.vstack([_by_path(by_point / sigmas, phases), _by_path(by_cue, cue_phases)]),
            np.vstack([(by_error / sigmas).reshape(-1, SIZE), by_bias.reshape(-1, SIZE)]),
            np.einsum('ni,ni->n', rays.directions, points - rays.origins) <= 0,
        )

    def _squares(self, rows: _Rows) -> Floats:
        """For each row, of its whole ray or cue point: if one row is false, so are the others."""
        squares = rows.residuals**2
        of_rays = np.where(rows.is_behind, self._sigmas() ** -2.0, self._of_rays(squares).sum(1))
        of_cues = squares[2 * len(of_rays) :].reshape(-1, 3).sum(axis=1)
        return np.append(np.repeat(of_rays, 2), np.repeat(of_cues, 3))

    def _system(self, rows: _Rows) -> Elimination:
        weights = 1 / (1 + self._squares(rows) / CAUCHY**2)
        self._of_rays(weights)[rows.is_behind] = 0.0
        return Elimination.of(self._layout, rows.by_path, weights, self._prior + self._damping)

    def _rescale(self, rows: _Rows) -> None:
        """To what the residuals show, counting the share of the noise that the paths take up."""
        leverage = self._system(rows).leverages()
        grown = np.abs(rows.residuals) / np.sqrt(np.maximum(1 - leverage, 0.05))
        sizes = np.linalg.norm(self._of_rays(grown), axis=1) / _MEDIAN_OF_2D
        is_telling = self._of_rays(leverage).min(axis=1) < 0.9
        cameras, sizes = self.evidence.cameras[is_telling], sizes[is_telling]
        # A camera that fitted much better than the rest would gain weight, and fit better still.
        shown = sizes * (self.scales / self.noise)[cameras]
        floors = self.noise * max(np.median(shown) if len(shown) else 1.0, 1.0)
        for camera in np.unique(cameras).tolist():
            ratio = max(np.median(sizes[cameras == camera]), 0.25)
            self.scales[camera] = max(self.scales[camera] * ratio, floors[camera])
        if len(of_cues := grown[2 * len(is_telling) :].reshape(-1, 3)):
            level, height = np.median(of_cues[:, :2]), np.median(of_cues[:, 2])
            ratios = np.maximum(1.4826 * np.array([level, level, height]), 0.25)
            self.cue_scales = np.maximum(self.cue_scales * ratios, _FINEST_CUE)


def _point(paths: Floats, phases: Floats) -> Floats:
    return paths[:, :3] + phases * (paths[:, 3:6] + phases * paths[:, 6:])


def _by_path(by_point: Floats, phases: Floats) -> Floats:
    powers = phases[:, None, None] ** np.arange(3)[:, None]
    return np.asarray(by_point[:, :, None] * powers).reshape(-1, 9)
