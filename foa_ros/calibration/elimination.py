"""Least squares in the errors of cameras, where every piece of path follows to its own optimum.

This is the Schur complement of a bundle adjustment. It is summed from one small block for each
camera in each piece, so time and memory grow with the rays, and not with rays times cameras.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from foa_ros.fleet.errors import SIZE
from foa_ros.model.arrays import Floats, Ints

_CHUNK = 100  # pieces whose blocks are multiplied as one dense matrix


def summing(groups: Ints, count: int) -> sparse.csr_matrix:
    """The matrix that sums the rows of each group."""
    rows = len(groups)
    return sparse.csr_matrix((np.ones(rows), (groups, np.arange(rows))), shape=(count, rows))


def _products(sums: sparse.csr_matrix, left: Floats, right: Floats) -> Floats:
    return np.stack([sums @ (column[:, None] * right) for column in left.T], axis=1)


class Layout:
    """Each row belongs to one piece and one owner: a camera, or the cue. A link is both."""

    def __init__(self, pieces: Ints, owners: Ints, owner_count: int) -> None:
        self.pieces, self.owners, self.owner_count = pieces, owners, owner_count
        keys, links = np.unique(pieces * owner_count + owners, return_inverse=True)
        self.link_pieces, self.link_owners = np.divmod(keys, owner_count)
        self.by_piece = summing(pieces, pieces.max() + 1)
        self.by_owner, self.by_link = summing(owners, owner_count), summing(links, len(keys))


@dataclass(frozen=True)
class Elimination:
    layout: Layout
    by_path: Floats  # (rows, 9) derivatives by the row's own piece
    weights: Floats
    steadying: Floats  # (pieces, 9) precisions that are added to each piece's own
    normal: Floats  # (pieces, 9, 9), with those

    @classmethod
    def of(
        cls, layout: Layout, by_path: Floats, weights: Floats, precisions: Floats
    ) -> 'Elimination':
        normal = _products(layout.by_piece, by_path * weights[:, None], by_path)
        steadying = precisions + 1e-12 * np.einsum('pii->p', normal)[:, None]
        return cls(layout, by_path, weights, steadying, normal + np.eye(9) * steadying[:, None])

    def step(self, residuals: Floats, pull: Floats | float = 0.0) -> Floats:
        """Of the pieces, to where they explain most of these. `pull` is their prior's gradient."""
        gradient = self.layout.by_piece @ (self.by_path * (self.weights * residuals)[:, None])
        return np.asarray(-np.linalg.solve(self.normal, (gradient + pull)[..., None])[..., 0])

    def unexplained(self, residuals: Floats) -> Floats:
        moved = self.by_path * self.step(residuals)[self.layout.pieces]
        return np.asarray(residuals + moved.sum(axis=1))

    def pulls(self, by_camera: Floats, residuals: Floats) -> Floats:
        """(rows, SIZE): what each row adds to the gradient by its owner's errors."""
        return np.asarray(by_camera * (self.weights * self.unexplained(residuals))[:, None])

    def leverages(self) -> Floats:
        """The share of each row's noise that its piece takes up."""
        inverse, pieces = np.linalg.inv(self.normal), self.layout.pieces
        parts = (
            column * (inverse[pieces, k] * self.by_path).sum(axis=1)
            for k, column in enumerate(self.by_path.T)
        )
        return np.asarray(self.weights * sum(parts))

    def matrix(self, by_camera: Floats) -> Floats:
        """The information on all errors. What only steadies the pieces adds none."""
        layout, weighted = self.layout, by_camera * self.weights[:, None]
        count, pieces = layout.owner_count, layout.link_pieces
        own, whole = _products(layout.by_owner, weighted, by_camera), np.zeros((count, SIZE) * 2)
        # Rounding must not make it negative along a change that nothing shows.
        whole[np.arange(count), :, np.arange(count)] = own * (1 + 1e-11 * np.eye(SIZE))
        matrix = whole.reshape(count * SIZE, -1)
        roots = np.linalg.inv(np.linalg.cholesky(self.normal))[pieces]
        taken = roots @ _products(layout.by_link, self.by_path, weighted)
        held = np.sqrt(self.steadying)[pieces, :, None] * (roots.transpose(0, 2, 1) @ taken)
        blocks = np.concatenate([taken, held], axis=1)
        edges = np.searchsorted(pieces, np.arange(_CHUNK, pieces[-1] + 1, _CHUNK))
        for links in np.split(np.arange(len(pieces)), edges):
            owners, columns = np.unique(layout.link_owners[links], return_inverse=True)
            rows = pieces[links] - pieces[links[0]]
            dense = np.zeros((rows[-1] + 1, blocks.shape[1], len(owners), SIZE))
            dense[rows, :, columns] = blocks[links]
            flat = dense.reshape(-1, len(owners) * SIZE)
            places = (owners[:, None] * SIZE + np.arange(SIZE)).ravel()
            matrix[np.ix_(places, places)] -= flat.T @ flat
        return matrix
