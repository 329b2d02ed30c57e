"""Fit the cameras and the targets' paths to the evidence, with a Cauchy loss.

Each piece of a path is a parabola, whose nine numbers depend on no other piece. So they are solved
for within each evaluation (variable projection), and SciPy's `least_squares` sees only the errors
of the cameras. The loss's scale shrinks with each camera's residuals, from the width of the
association to its stated noise, which leaves false bearings with almost no weight.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse
from scipy.optimize import least_squares

from foa_ros.calibration.evidence import Evidence
from foa_ros.calibration.observability import Information
from foa_ros.calibration.priors import CAUCHY, yielding
from foa_ros.calibration.recasting import Recaster
from foa_ros.fleet.errors import DRIFT, LAG, SHIFT, SIZE, slopes
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.site import Mount

_ROUNDS, _STEPS = 12, 3
_FINEST_CUE = 0.01  # metres
_ACCELERATION = 10.0  # σ, in m/s², which only steadies a piece that has few rays
_MEDIAN_OF_2D = 1.177  # of the length of two standard normal numbers
_DRAWS = 3  # of the noise in the velocities
_CAUTION = 3.0  # noise also biases a time offset, so one that it explains by a third is unknown
_STRETCHES = 30  # of the recording, whose errors are taken to be independent
_MAX_DENSE = 4e6  # entries of a Jacobian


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
        self.evidence, self._applied, self._noise = evidence, applied, noise
        self.scales, self.cue_scales = np.array(widths), np.ones(3)
        self.recaster = Recaster(evidence, mounts, applied)
        self._longest = max(np.abs(evidence.elapsed).max(), evidence.length)
        of_cue = np.full(3 * len(evidence.cue_points), len(mounts))
        self._owners = np.append(np.repeat(evidence.cameras, 2), of_cue)
        self._pieces = np.append(np.repeat(evidence.pieces, 2), np.repeat(evidence.cue_pieces, 3))
        count, rows = len(evidence.guesses), len(self._pieces)
        self._sum = sparse.csr_matrix((np.ones(rows), (self._pieces, np.arange(rows))))
        self._paths: Floats = np.hstack([evidence.guesses, np.zeros((count, 6))])
        reach = np.zeros(count)
        np.maximum.at(reach, evidence.pieces, evidence.distances)
        self._damping = (reach + 1e-6)[:, None] ** -2.0
        spreads = np.inf, max_speed * evidence.length, _ACCELERATION * evidence.length**2 / 2
        self._prior = np.repeat(spreads, 3) ** -2.0
        if len(evidence.cue_points):
            apart = evidence.cue_points - evidence.guesses[evidence.cue_pieces]
            self.cue_scales[:] = max(np.median(np.linalg.norm(apart, axis=1)), _FINEST_CUE)
        self._weights: Floats = np.ones(rows)

    def fit(self, start: Floats, is_free: Bools, spreads: Floats) -> Floats:
        """The best corrections. `spreads` are the σ of the numbers before the evidence."""
        corrections = start
        self.refit_paths(corrections)
        for _ in range(_ROUNDS):
            earlier, scales = corrections, np.append(self.scales, self.cue_scales)
            if is_free.any():
                corrections = self._least_squares(corrections, is_free, spreads)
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
            self._weights = self._weights_of(rows)
            self._paths = self._paths + self._step(rows, self._paths)
            rows = self._rows(corrections, self._paths)
        self._weights = self._weights_of(rows)
        return rows

    def misses(self, corrections: Floats, scales: Floats | None = None) -> Floats:
        """The angle by which each ray misses the path that fits best under these corrections."""
        kept = self._paths, self._weights, self.scales
        self.scales = self.scales if scales is None else scales
        rows = self.refit_paths(corrections, 2 * _STEPS)
        sines = np.linalg.norm(self._of_rays(rows.residuals), axis=1) * self._sigmas()
        self._paths, self._weights, self.scales = kept
        return np.where(rows.is_behind, np.pi, np.arcsin(np.minimum(sines, 1.0)))

    def information(self, corrections: Floats, precisions: Floats) -> Information:
        """Of the numbers whose prior has a precision, and without those priors.

        A fitted velocity is partly noise, which would pass for knowledge of time, so that share is
        measured and taken out.
        """
        rows, is_open = self.refit_paths(corrections), precisions > 0
        if not is_open.any():
            nothing = np.zeros((is_open.size, is_open.size))
            return Information(nothing, nothing, nothing[0])
        reduced, prior = self._reduced(rows, is_open), precisions[is_open]
        weighted = sparse.diags(self._weights) @ reduced
        whole, gradient = (reduced.T @ weighted).toarray(), weighted.T @ rows.residuals
        whole += np.diag(1e-9 * np.diag(whole) + 1e-6 * prior)
        # What some correction would explain is no noise.
        step = np.linalg.solve(whole + np.diag(prior), gradient + prior * corrections[is_open])
        gradients = self._by_stretch() @ sparse.diags(rows.residuals - reduced @ step) @ weighted
        shares, modes = linalg.eigh(self._spurious(rows, is_open), whole)
        kept = np.clip(1 - _CAUTION * shares, 0.0, 1.0)
        real = np.zeros((is_open.size, len(kept)))
        real[is_open.ravel()] = whole @ modes * kept
        matrix, scatter = real @ real.T, real @ (gradients @ modes).T
        pull = matrix @ corrections.ravel() - real @ (kept * (gradient @ modes))
        return Information(matrix, scatter @ scatter.T, pull)

    def _by_stretch(self) -> sparse.csr_matrix:
        """Sums rows by their time: a lens or a detector errs alike for as long as it sees alike."""
        times = np.zeros(len(self._paths))
        times[self.evidence.pieces] = self.evidence.rays.times
        stretches = np.argsort(np.argsort(times)) * _STRETCHES // len(times)
        count = len(self._pieces)
        return sparse.csr_matrix((np.ones(count), (stretches[self._pieces], np.arange(count))))

    def _spurious(self, rows: _Rows, is_open: Bools) -> Floats:
        """The information that the noise of the fitted velocities would give by itself."""
        evidence, rng = self.evidence, np.random.default_rng(0)
        count, spurious = 2 * len(evidence.cameras), np.zeros((is_open.sum(),) * 2)
        roots = np.linalg.cholesky(self._normal(rows)).transpose(0, 2, 1)
        for _ in range(_DRAWS):
            noise = np.linalg.solve(roots, rng.normal(size=(len(roots), 9, 1)))
            speeds = noise[self._pieces[:count], 3:, 0] * [1, 1, 1, 2, 2, 2] / evidence.length
            by_camera = np.zeros(rows.by_camera.shape)
            by_camera[:count, LAG] = (rows.by_path[:count, :6] * speeds).sum(axis=1)
            by_camera[:count, DRIFT] = by_camera[:count, LAG] * np.repeat(evidence.elapsed, 2)
            part = self._reduced(replace(rows, by_camera=by_camera), is_open)
            spurious += (part.T @ sparse.diags(self._weights) @ part).toarray() / _DRAWS
        return spurious

    def _least_squares(self, start: Floats, is_free: Bools, spreads: Floats) -> Floats:
        units = yielding(spreads, start)[is_free]
        is_dense = len(self._pieces) * len(units) <= _MAX_DENSE
        last: dict[bytes, _Rows] = {}

        def corrections_of(values: Floats) -> Floats:
            corrections = start.copy()
            corrections[is_free] += values * units
            return corrections

        def rows_at(values: Floats) -> _Rows:
            if values.tobytes() not in last:
                corrections, paths = corrections_of(values), self._paths
                for _ in range(2):
                    paths = paths + self._step(self._rows(corrections, paths), paths)
                last.clear()
                last[values.tobytes()] = self._rows(corrections, paths)
                found[values.tobytes()] = paths
            return last[values.tobytes()]

        def residuals(values: Floats) -> Floats:
            return np.append(rows_at(values).residuals, start[is_free] / units + values)

        def jacobian(values: Floats) -> object:
            reduced = self._reduced(rows_at(values), is_free) @ sparse.diags(units)
            whole = sparse.vstack([reduced, sparse.identity(len(units))], format='csr')
            return whole.toarray() if is_dense else whole

        def loss(squares: Floats) -> Floats:
            # Far out Cauchy's has no curvature, and a prior would not pull along a weak mode.
            values = np.array([np.log1p(squares), 1 / (1 + squares), -((1 + squares) ** -2.0)])
            priors = slice(-len(units), None)
            values[0, priors], values[1, priors], values[2, priors] = squares[priors], 1.0, 0.0
            return values

        found: dict[bytes, Floats] = {}
        precise = {'atol': 1e-10, 'btol': 1e-10, 'maxiter': 10 * len(units), 'regularize': False}
        best = least_squares(
            residuals,
            np.zeros(len(units)),
            jacobian,
            loss=loss,
            f_scale=CAUCHY,
            max_nfev=_STEPS,
            ftol=1e-4,
            tr_options={} if is_dense else precise,
        ).x
        self._paths = found[best.tobytes()]
        return corrections_of(best)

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

    def _weights_of(self, rows: _Rows) -> Floats:
        """Both rows of a false ray are false, and all three of a false cue point."""
        squares = rows.residuals**2
        of_rays = np.where(rows.is_behind, np.inf, self._of_rays(squares).sum(axis=1))
        of_cues = squares[2 * len(of_rays) :].reshape(-1, 3).sum(axis=1)
        return 1 / (1 + np.append(np.repeat(of_rays, 2), np.repeat(of_cues, 3)) / CAUCHY**2)

    def _normal(self, rows: _Rows) -> Floats:
        weighted = rows.by_path * self._weights[:, None]
        normal = np.stack([self._sum @ (weighted[:, [k]] * rows.by_path) for k in range(9)], axis=1)
        floor = 1e-12 * np.einsum('pii->p', normal)[:, None]
        return np.asarray(normal + np.eye(9) * (self._prior + self._damping + floor)[:, None])

    def _step(self, rows: _Rows, paths: Floats) -> Floats:
        gradient = self._sum @ (rows.by_path * (self._weights * rows.residuals)[:, None])
        gradient += self._prior * paths
        return np.asarray(-np.linalg.solve(self._normal(rows), gradient[..., None])[..., 0])

    def _reduced(self, rows: _Rows, is_free: Bools) -> sparse.csr_matrix:
        """The derivatives by the free numbers, where the paths follow to their new optimum."""
        pieces = len(self._paths)
        by_path = _blocks(rows.by_path, self._pieces, pieces)
        by_camera = _blocks(rows.by_camera, self._owners, len(is_free))[:, is_free.ravel()]
        by_camera.eliminate_zeros()
        blocks = np.linalg.inv(self._normal(rows)).reshape(-1, 9)
        inverse = _blocks(blocks, np.repeat(np.arange(pieces), 9), pieces)
        coupling = by_path.T.tocsr() @ (sparse.diags(self._weights) @ by_camera)
        return by_camera - by_path @ (inverse @ coupling)

    def _rescale(self, rows: _Rows) -> None:
        """From the residuals, grown by as much as the paths have bent towards them."""
        inverse = np.linalg.inv(self._normal(rows))
        leverage = self._weights * sum(
            rows.by_path[:, k] * (inverse[self._pieces, k] * rows.by_path).sum(axis=1)
            for k in range(9)
        )
        grown = np.abs(rows.residuals) / np.sqrt(np.maximum(1 - leverage, 0.05))
        sizes = np.linalg.norm(self._of_rays(grown), axis=1) / _MEDIAN_OF_2D
        is_telling = self._of_rays(leverage).min(axis=1) < 0.9
        cameras, sizes = self.evidence.cameras[is_telling], sizes[is_telling]
        # A camera that fitted much better than the rest would gain weight, and fit better still.
        shown = sizes * (self.scales / self._noise)[cameras]
        floors = self._noise * max(np.median(shown) if len(shown) else 1.0, 1.0)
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


def _blocks(values: Floats, owners: np.ndarray, count: int) -> sparse.csr_matrix:
    """Each row of `values` in the columns of its owner, of which there are `count`."""
    rows, width = values.shape
    columns = (owners[:, None] * width + np.arange(width)).ravel()
    starts = np.arange(rows + 1) * width
    return sparse.csr_matrix((values.ravel(), columns, starts), shape=(rows, count * width))
