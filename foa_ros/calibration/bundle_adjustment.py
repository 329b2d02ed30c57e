"""Fit the mounts and the targets' paths to the evidence, with a Cauchy loss.

Each piece of a path is a parabola, whose nine numbers depend on no other piece. So they are solved
for within each evaluation (variable projection), and SciPy's `least_squares` sees only the four
numbers of each camera. The loss's scale shrinks with each camera's residuals, from the width of the
association to its stated noise, which leaves false bearings with almost no weight.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse
from scipy.optimize import least_squares

from foa_ros.calibration.evidence import Evidence
from foa_ros.calibration.mounts import turned
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.geometry import axes_across

CAUCHY = 3.0  # standard deviations at which a residual has half its weight
_ROUNDS, _STEPS = 12, 3
_FINEST_CUE = 0.01  # metres
_ACCELERATION = 10.0  # σ, in m/s², which only steadies a piece that has few rays
_MEDIAN_OF_2D = 1.177  # of the length of two standard normal numbers
_DRAWS = 3  # of the noise in the velocities
_CAUTION = 3.0  # noise also biases a time offset, so one that it explains by a third is unknown
_MAX_DENSE = 4e6  # entries of a Jacobian


@dataclass(frozen=True)
class _Rows:
    """Two rows for each ray, then three for each cue point, all in units of their σ."""

    residuals: Floats
    by_path: Floats  # (rows, 9) derivatives by the row's own piece
    by_camera: Floats  # (rows of rays, 4), by its own camera
    is_behind: Bools  # (rays,)


class BundleAdjustment:
    """Corrections are arrays (cameras, 4), and count from the site as it was given.

    Args:
        evidence: Gathered with the corrections `applied` already in the site.
        angles: The yaw, pitch and roll of each mount, to which corrections are added.
        applied: See `evidence`.
        noise: Each camera's stated noise, which is the least that is assumed.
        widths: Each camera's noise during the association, which is the first that is assumed.
        max_speed: Of the targets.
    """

    def __init__(
        self,
        evidence: Evidence,
        angles: Floats,
        applied: Floats,
        noise: Floats,
        widths: Floats,
        max_speed: float,
    ) -> None:
        self.evidence, self._angles, self._applied, self._noise = evidence, angles, applied, noise
        self.scales, self.cue_scales = np.array(widths), np.ones(3)
        had = turned(angles + applied[:, :3]).as_matrix()[evidence.cameras]
        self._outer = evidence.bases @ had.transpose(0, 2, 1)
        self._across = axes_across(evidence.directions.T).transpose(2, 0, 1)
        self._pieces = np.append(np.repeat(evidence.pieces, 2), np.repeat(evidence.cue_pieces, 3))
        count, rows = len(evidence.guesses), len(self._pieces)
        self._sum = sparse.csr_matrix((np.ones(rows), (self._pieces, np.arange(rows))))
        self._paths: Floats = np.hstack([evidence.guesses, np.zeros((count, 6))])
        reach = np.zeros(count)
        distances = np.linalg.norm(evidence.guesses[evidence.pieces] - evidence.origins, axis=1)
        np.maximum.at(reach, evidence.pieces, distances)
        self._damping = (reach + 1e-6)[:, None] ** -2.0
        spreads = np.inf, max_speed * evidence.length, _ACCELERATION * evidence.length**2 / 2
        self._prior = np.repeat(spreads, 3) ** -2.0
        if len(evidence.cue_points):
            apart = evidence.cue_points - evidence.guesses[evidence.cue_pieces]
            self.cue_scales[:] = max(np.median(np.linalg.norm(apart, axis=1)), _FINEST_CUE)
        self._weights: Floats = np.ones(rows)

    def fit(self, start: Floats, is_free: Bools, spreads: Floats) -> Floats:
        """The best corrections. `spreads` are the σ of the four numbers before the evidence."""
        corrections = start
        self.refit_paths(corrections)
        for _ in range(_ROUNDS):
            earlier, scales = corrections, np.append(self.scales, self.cue_scales)
            if is_free.any():
                corrections = self._least_squares(corrections, is_free, spreads)
                # Further from its own time, a piece's parabola means nothing.
                reach, applied = self.evidence.length / 2, self._applied[:, 3]
                corrections[:, 3] = np.clip(corrections[:, 3], applied - reach, applied + reach)
            self._rescale(self.refit_paths(corrections))
            has_moved = np.abs(corrections - earlier)[:, :3].max(axis=1) > 0.1 * self.scales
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

    def information(self, corrections: Floats) -> tuple[Floats, Floats]:
        """Of the corrections, with the paths unknown; and the scatter of the pieces' gradients.

        The two are alike where the errors of rays are independent. A fitted velocity is partly
        noise, which would pass for knowledge of time, so that share is measured and taken out.
        """
        rows, evidence = self.refit_paths(corrections), self.evidence
        reduced = self._reduced(rows)
        weighted = sparse.diags(self._weights) @ reduced
        gradients = self._sum @ sparse.diags(rows.residuals) @ weighted
        whole = (reduced.T @ weighted).toarray()
        spurious = np.zeros(whole.shape)
        rng, count = np.random.default_rng(0), len(rows.by_camera)
        roots = np.linalg.cholesky(self._normal(rows)).transpose(0, 2, 1)
        for _ in range(_DRAWS):
            noise = np.linalg.solve(roots, rng.normal(size=(len(roots), 9, 1)))[
                self._pieces[:count], :, 0
            ]
            by_time = rows.by_path[:count, :6] * noise[:, 3:] * [1, 1, 1, 2, 2, 2] / evidence.length
            part = self._reduced(
                replace(rows, by_camera=np.outer(by_time.sum(axis=1), [0, 0, 0, 1]))
            )
            spurious += (part.T @ sparse.diags(self._weights) @ part).toarray() / _DRAWS
        whole += np.diag(1e-9 * np.diag(whole) + 1e-6)
        shares, modes = linalg.eigh(spurious, whole)
        real = whole @ modes * np.clip(1 - _CAUTION * shares, 0.0, 1.0)
        scatter = real @ (gradients @ modes).T
        return real @ real.T, scatter @ scatter.T

    def _least_squares(self, start: Floats, is_free: Bools, spreads: Floats) -> Floats:
        units = np.broadcast_to(spreads, start.shape)[is_free]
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
            reduced = self._reduced(rows_at(values))[:, is_free.ravel()] @ sparse.diags(units)
            whole = sparse.vstack([reduced, sparse.identity(len(units))], format='csr')
            return whole.toarray() if is_dense else whole

        found: dict[bytes, Floats] = {}
        precise = {'atol': 1e-10, 'btol': 1e-10, 'maxiter': 10 * len(units), 'regularize': False}
        best = least_squares(
            residuals,
            np.zeros(len(units)),
            jacobian,
            loss='cauchy',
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
        return values[: 2 * len(self._across)].reshape(-1, 2)

    def _rows(self, corrections: Floats, paths: Floats) -> _Rows:
        evidence, cameras = self.evidence, self.evidence.cameras
        angles = self._angles + corrections[:, :3]
        late = (corrections[:, 3] - self._applied[:, 3])[cameras, None]
        turns = self._outer @ turned(angles).as_matrix()[cameras]
        across = self._across @ turns.transpose(0, 2, 1)
        across += np.cross((late * evidence.spins)[:, None], across)
        phases, own = evidence.phases[:, None] + late / evidence.length, paths[evidence.pieces]
        offsets = _point(own, phases) - evidence.origins - late * evidence.velocities
        distances = np.linalg.norm(offsets, axis=1, keepdims=True) + 1e-12
        towards, sigmas = offsets / distances, self._sigmas()[:, None]
        sines = np.einsum('nki,ni->nk', across, towards)
        by_point = (across - sines[..., None] * towards[:, None]) / (distances * sigmas)[..., None]
        by_turn = np.cross(across, towards[:, None]) / sigmas[..., None]
        speeds = (own[:, 3:6] + 2 * phases * own[:, 6:]) / evidence.length - evidence.velocities
        by_time = by_point @ speeds[..., None] + by_turn @ evidence.spins[..., None]
        by_angles = by_turn @ (self._outer @ _euler_axes(angles)[cameras])
        cue_phases = evidence.cue_phases[:, None]
        apart = _point(paths[evidence.cue_pieces], cue_phases) - evidence.cue_points
        by_cue = np.broadcast_to(np.diag(1 / self.cue_scales), (len(apart), 3, 3))
        ahead = np.einsum('nij,nj,ni->n', turns, evidence.directions, towards)
        return _Rows(
            np.append(sines / sigmas, apart / self.cue_scales),
            np.vstack([_by_path(by_point, phases), _by_path(by_cue, cue_phases)]),
            np.concatenate([by_angles, by_time], axis=2).reshape(-1, 4),
            ahead <= 0,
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

    def _reduced(self, rows: _Rows) -> sparse.csr_matrix:
        """The derivatives by the cameras, where the paths follow to their new optimum."""
        count, pieces = len(self._pieces), len(self._paths)
        by_path = _blocks(rows.by_path, self._pieces, count, pieces)
        cameras = np.repeat(self.evidence.cameras, 2)
        by_camera = _blocks(rows.by_camera, cameras, count, len(self._angles))
        blocks = np.linalg.inv(self._normal(rows)).reshape(-1, 9)
        inverse = _blocks(blocks, np.repeat(np.arange(pieces), 9), 9 * pieces, pieces)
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


def _euler_axes(angles: Floats) -> Floats:
    """The axes about which yaw, pitch and roll turn, as the columns of a matrix for each camera."""
    axes = np.zeros((len(angles), 3, 3))
    axes[:, 2, 0] = 1.0
    axes[:, :2, 1] = np.column_stack([-np.sin(angles[:, 0]), np.cos(angles[:, 0])])
    axes[:, :, 2] = turned(angles).as_matrix()[:, :, 0]
    return axes


def _blocks(values: Floats, owners: np.ndarray, rows: int, count: int) -> sparse.csr_matrix:
    """Each row of `values` in the columns of its owner; any further rows are empty."""
    width = values.shape[1]
    columns = (owners[:, None] * width + np.arange(width)).ravel()
    starts = np.minimum(np.arange(rows + 1), len(values)) * width
    return sparse.csr_matrix((values.ravel(), columns, starts), shape=(rows, count * width))
