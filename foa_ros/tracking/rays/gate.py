"""How well rays fit tracks: by the prediction, and given each track's other rays."""

from collections.abc import Sequence

import numpy as np

from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.geometry import axes_across
from foa_ros.tracking.rays.triangulation import GATE, Fix
from foa_ros.tracking.state import kalman
from foa_ros.tracking.state.scoring import Tick

_ODD_HEIGHTS = 1.5  # times their σ, since those who sit are not so rare
Pairs = Ints  # shape (2, k): the rows of rays, and the places of their tracks


class Gate:
    """For one tick's rays, and the tracks as they are predicted for its end.

    A misfit is a squared Mahalanobis distance. A density is per steradian, as that of clutter is.
    """

    def __init__(self, tick: Tick) -> None:
        self._origins, self._directions = tick.rows[:, :3], tick.rows[:, 3:6]
        self._noise, self._tracks = tick.rows[:, 6], tick.tracks
        self._of_pairs: tuple[Ints, Floats] | None = None  # sorted keys, and their noise
        self._lags, belief = tick.rows[:, 7] - tick.frames[-1].time, tick.belief
        self._axes = axes_across(self._directions.T).transpose(2, 0, 1)
        self._weights, self._means = belief.weights, belief.means.transpose(0, 2, 1)
        self._covariances = belief.covariances.transpose(0, 3, 1, 2)
        if any(track.by_height is not None for track in tick.tracks):
            ways = np.array(
                [np.zeros(3) if t.by_height is None else t.by_height for t in tick.tracks]
            )
            self._covariances = self._covariances.copy()
            self._covariances[..., :3, :3] += _ODD_HEIGHTS**2 * ways[:, :, None] * ways[:, None]

    def loosen(self, pairs: Pairs, noise: Floats) -> None:
        """All the pairs that will be asked about, each with a noise in place of its ray's."""
        order = np.argsort(keys := pairs[0] * len(self._tracks) + pairs[1])
        self._of_pairs = keys[order], noise[order]

    def noise(self, pairs: Pairs) -> Floats:
        if self._of_pairs is None:
            return np.asarray(self._noise[pairs[0]])
        keys, noise = self._of_pairs
        return np.asarray(noise[np.searchsorted(keys, pairs[0] * len(self._tracks) + pairs[1])])

    def candidates(self, rows: Ints) -> Pairs:
        """These rays with the tracks that are roughly in line, which spares most of the work."""
        if len(rows) == 0:
            return np.empty((2, 0), dtype=int)
        means, span = self._means[..., :3], -self._lags.min(initial=0.0)
        sigmas = np.sqrt(np.abs(np.einsum('knii->kni', self._covariances)).max(axis=(0,)))
        reach = np.linalg.norm(sigmas[:, :3] + span * sigmas[:, 3:], axis=1) * GATE**0.5
        reach += np.linalg.norm(np.ptp(means, axis=0) + span * abs(self._means[-1, :, 3:]), axis=1)
        # The centre of a box that has lost a part is off by up to half of its target.
        reach += [
            GATE**0.5 * t.doubt + (t.size[1] / 2 if t.size else 0) for t in self._tracks
        ] or 0.0
        offsets = means[-1] - self._origins[rows, None]
        along = np.einsum('mni,mi->mn', offsets, self._directions[rows])
        squares = np.einsum('mni,mni->mn', offsets, offsets) - along**2
        near = np.nonzero(squares <= (reach + GATE**0.5 * self._noise[rows, None] * along) ** 2)
        return np.array([rows[near[0]], near[1]])

    def fits(self, pairs: Pairs) -> tuple[Floats, Floats]:
        """The misfits under the model that suits each best, and the log densities under all."""
        rows, places = pairs
        axes, lags = self._axes[rows], self._lags[rows, None, None]
        seen = np.concatenate([axes, axes * lags], axis=2)
        spreads = seen @ self._covariances[:, places] @ seen.transpose(0, 2, 1)
        offsets, distances = self._offsets(pairs)
        variances = (self.noise(pairs) * distances[-1]) ** 2 + 1e-18
        misfits, densities = _normal(offsets, spreads + variances[:, None, None] * np.eye(2))
        density = (self._weights[:, places] * densities).sum(axis=0) * distances[-1] ** 2
        return np.where(distances[-1] > 0, misfits.min(axis=0), np.inf), np.log(density + 1e-300)

    def given(self, taken: Pairs, pairs: Pairs | None = None) -> tuple[Floats, Floats]:
        """As `fits`, once the tracks have `taken` rays. By default each of those, given the rest.

        It goes by the abrupt model, so that only the rays themselves can contradict each other.
        """
        count, prior = self._means.shape[1], self._covariances[-1]
        both = taken if pairs is None else np.hstack([taken, pairs])
        (rows, places), own = both, slice(taken.shape[1])
        (offsets,), (distances,) = self._offsets(both, slice(-1, None))
        axes, blurs = self._axes[rows], self._lags[rows] ** 2 * prior[places, 3, 3]
        variances = (self.noise(both) * distances) ** 2 + blurs
        variances += 1e-6 * np.abs(prior[places, 0, 0]) + 1e-18
        terms = axes.transpose(0, 2, 1) @ np.concatenate([axes, offsets[..., None]], axis=2)
        terms = terms[own].reshape(-1, 12) / variances[own, None]
        total = kalman.sums(terms, places[own], count).reshape(-1, 3, 4)
        after = np.linalg.solve(prior[:, :3, :3] @ total[..., :3] + np.eye(3), prior[:, :3, :3])
        offsets = offsets - (axes @ (after @ total[..., 3:])[places])[..., 0]
        spreads = axes @ after[places] @ axes.transpose(0, 2, 1)
        noise = variances[:, None, None] * np.eye(2)
        if pairs is not None:
            misfits, densities = _normal(offsets, noise + spreads)
            return misfits[own.stop :], np.log(densities * distances**2 + 1e-300)[own.stop :]
        # A ray has pulled its track towards itself, which this takes back.
        misfits, densities = _normal(offsets, left := noise - spreads)
        return misfits, np.log(densities * _area(left) * (distances / variances) ** 2 + 1e-300)

    def agreeing(self, taken: Pairs) -> tuple[Bools, Floats, Floats]:
        """Which stay when each track gives up its worst ray until the rest agree; and `given`."""
        kept, (misfits, densities) = np.ones(taken.shape[1], bool), np.zeros((2, taken.shape[1]))
        is_open = np.bincount(taken[1], minlength=1)[taken[1]] > 1
        while is_open.any():
            misfits[is_open], densities[is_open] = self.given(taken[:, is_open])
            poor = np.flatnonzero(is_open & (misfits > GATE))
            poor = poor[np.argsort(-misfits[poor], kind='stable')]
            places, first = np.unique(taken[1, poor], return_index=True)
            kept[poor[first]] = False
            is_open = kept & np.isin(taken[1], places) if len(places) else np.zeros_like(kept)
        return kept, misfits, densities

    def odds_of_points(self, fixes: Sequence[Fix]) -> Floats:
        """Log odds by point and track, against a new target in a cube as large as its distance."""
        rows = np.array([(*fix.position, fix.error, fix.distance) for fix in fixes]).reshape(
            -1, 1, 1, 5
        )
        variances = np.abs(np.einsum('knii->kni', self._covariances))[..., :3] + rows[..., 3:4] ** 2
        misfits = ((rows[..., :3] - self._means[..., :3]) ** 2 / variances).sum(axis=3)
        densities = np.exp(-np.minimum(misfits, 400.0) / 2) / np.sqrt(
            (2 * np.pi * variances).prod(axis=3)
        )
        odds = np.log((self._weights * densities * rows[..., 4] ** 3).sum(axis=1) + 1e-300)
        return np.where(misfits.min(axis=1) <= GATE, odds, -np.inf)

    def _offsets(self, pairs: Pairs, models: slice = slice(None)) -> tuple[Floats, Floats]:
        """By model, of each ray from its track: across it, and along it."""
        rows, places = pairs
        means = self._means[models, places]
        offsets = self._origins[rows] - means[..., :3] - self._lags[rows, None] * means[..., 3:]
        along = -np.einsum('kmi,mi->km', offsets, self._directions[rows])
        return np.einsum('mji,kmi->kmj', self._axes[rows], offsets), along


def _area(covariances: Floats) -> Floats:
    a, b, c = covariances[..., 0, 0], covariances[..., 0, 1], covariances[..., 1, 1]
    return np.asarray(np.maximum(a * c - b * b, 1e-12 * np.abs(a * c) + 1e-60))


def _normal(offsets: Floats, covariances: Floats) -> tuple[Floats, Floats]:
    """Misfits and densities in two dimensions."""
    x, y, determinants = offsets[..., 0], offsets[..., 1], _area(covariances)
    a, b, c = covariances[..., 0, 0], covariances[..., 0, 1], covariances[..., 1, 1]
    misfits = np.abs(c * x * x - 2 * b * x * y + a * y * y) / determinants
    return misfits, np.exp(-np.minimum(misfits, 400.0) / 2) / (2 * np.pi * np.sqrt(determinants))
