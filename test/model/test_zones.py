"""A zone's geometry, against OpenCV's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foa_ros import Site, Zone

SQUARE = [(0, 0), (10, 0), (10, 10), (0, 10)]


@given(st.integers(0, 10**6), st.integers(4, 40), st.sampled_from([0.0, 5e6]))
def test_depth_is_the_signed_distance_to_a_star_s_edge(seed, corners, shift):
    cv2 = pytest.importorskip('cv2', reason='OpenCV is not installed')
    random = np.random.default_rng(seed)
    angles = (np.arange(corners) + random.uniform(0, 0.9, corners)) * 2 * np.pi / corners
    star = random.uniform(5, 50, (corners, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    star = star[:: random.choice([-1, 1])].astype(np.float32)
    points = np.vstack([random.uniform(-60, 60, (50, 2)), star + [3, 0]])  # some level with corners
    truth = np.array([cv2.pointPolygonTest(star, tuple(at), True) for at in points.tolist()])
    zone, lifted = Zone('star', star.astype(float) + shift), np.insert(points + shift, 2, 0, axis=1)
    assert zone.depths(lifted) == pytest.approx(truth, abs=1e-4)
    assert np.maximum(zone.depths(lifted, 2.0), -2) == pytest.approx(
        np.maximum(truth, -2), abs=1e-4
    )


def test_holes_the_floor_and_the_ceiling_are_edges_too():
    zone = Zone('ring', SQUARE, floor=1, ceiling=9, holes=[[(4, 4), (6, 4), (6, 6), (4, 6)]])
    points = np.array([(5, 5, 5), (2.5, 5, 5), (2, 5, 1.5), (2, 5, 12), (2, 5, -1)], dtype=float)
    assert zone.depths(points) == pytest.approx([-1, 1.5, 0.5, -3, -2])


@pytest.mark.parametrize(
    ('changes', 'cause'),
    [
        ({'id': ''}, 'must not be empty'),
        ({'polygon': SQUARE[:2]}, 'three corners'),
        ({'polygon': [(0, 0), (1, 1), (2, 2)]}, 'not on one line'),
        ({'polygon': [(0, 0), (10, 10), (10, 0), (0, 10)]}, 'edges cross'),
        ({'polygon': [*SQUARE, (np.nan, 0)]}, 'finite'),
        ({'polygon': 'square'}, 'real numbers'),
        ({'priority': 0}, 'priority must be'),
        ({'priority': 3, 'ignore': True}, 'not both'),
        ({'ignore': 'no'}, 'true or false'),
        ({'floor': 5, 'ceiling': 5}, 'below ceiling'),
        ({'floor': np.nan}, 'floor must be'),
    ],
)
def test_a_wrong_zone_is_refused_with_its_cause(changes, cause):
    with pytest.raises(ValueError, match=cause):
        Zone(**{'id': 'yard', 'polygon': SQUARE} | changes)


def test_the_parts_of_a_zone_must_agree():
    assert len(Site(zones=[Zone('yard', SQUARE), Zone('yard', SQUARE, floor=3)]).zones) == 2
    with pytest.raises(ValueError, match="'yard' is repeated"):
        Site(zones=[Zone('yard', SQUARE), Zone('yard', SQUARE, ignore=True)])
