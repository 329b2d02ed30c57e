import numpy as np
import pytest

from foa_ros.calibration.elimination import Elimination, Layout


def spread(values, owners, count):
    whole = np.zeros((len(values), count, 9))
    whole[np.arange(len(values)), owners] = values
    return whole.reshape(len(values), -1)


@pytest.mark.parametrize(('pieces', 'owners'), [(1, 1), (7, 3), (100, 4), (130, 12)])
def test_it_equals_the_dense_projection_off_the_paths(pieces, owners):
    rng, rows = np.random.default_rng(pieces), 14 * pieces
    of_piece, of_owner = rng.permutation(rows) % pieces, rng.integers(0, owners, rows)
    by_path, by_camera = rng.normal(size=(2, rows, 9))
    weights, residuals, steadying = rng.random(rows), rng.normal(size=rows), rng.random((pieces, 9))
    layout = Layout(of_piece, of_owner, owners + 1)
    system = Elimination.of(layout, by_path, weights, steadying)
    paths, cameras = spread(by_path, of_piece, pieces), spread(by_camera, of_owner, owners + 1)
    normal = paths.T * weights @ paths + np.diag(steadying.ravel())
    taken = paths @ np.linalg.solve(normal, paths.T * weights)
    reduced = cameras - taken @ cameras
    assert system.matrix(by_camera) == pytest.approx(reduced.T * weights @ reduced, abs=1e-6)
    gradient = layout.by_owner @ system.pulls(by_camera, residuals)
    assert gradient.ravel() == pytest.approx(reduced.T * weights @ residuals, abs=1e-6)
    assert system.leverages() == pytest.approx(np.diag(taken), abs=1e-6)
