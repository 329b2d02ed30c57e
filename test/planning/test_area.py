import numpy as np
import pytest

from foa_ros import Scene, Site, Zone
from foa_ros.planning.area import box_area, zone_area
from foa_ros.planning.bounds import typed_box

ALPS, LONDON = (46.1, 7.205, 0.0), (51.5, -0.1, 0.0)
SQUARE = ((0, 0), (10, 0), (10, 10), (0, 10))


def read(numbers, origin=ALPS, unit=None, extent=800):
    told, scene = [], Scene([(-extent / 2, 0), (extent / 2, 0)], [])
    return typed_box(numbers, unit, scene, origin, told.append), ' '.join(told)


@pytest.mark.parametrize(
    ('numbers', 'words', 'size'),
    [
        ((7.19, 46.09, 7.22, 46.11), 'longitude and latitude', (2320, 2223)),
        ((46.09, 7.19, 46.11, 7.22), 'latitude and longitude', (2320, 2223)),
        ((7.19, 46.11, 7.22, 46.09), 'longitude and latitude', (2320, 2223)),
        ((7.1, 46, 7.3, 46.2), 'longitude and latitude', (15_490, 22_230)),
        ((7, 46, 8, 47), 'longitude and latitude', (77_460, 111_470)),
    ],
)
def test_an_area_in_degrees_is_known_as_such(numbers, words, size):
    box, told = read(numbers)
    assert box[1] - box[0] == pytest.approx(size, rel=0.01)
    assert (box[0] < 0).all()
    assert (box[1] > 0).all()
    assert f'read as {words}' in told


@pytest.mark.parametrize(
    ('numbers', 'origin', 'extent'),
    [
        ((0, 0, 60, 60), ALPS, 800),
        ((0.25, 40.25, 14.25, 52.25), ALPS, 800),
        ((6.55, 45.55, 8.05, 47.05), ALPS, 10),
        ((-5, 45, 5, 55), LONDON, 5000),
        ((-0.5, -0.5, 0.5, 0.5), (0.0, 0.0, 0.0), 5),
    ],
)
def test_an_area_in_metres_stays_in_metres(numbers, origin, extent):
    box, told = read(numbers, origin, extent=extent)
    assert (box.ravel().tolist(), told) == (list(numbers), '')


def test_an_area_that_is_likely_a_slip_gets_a_word():
    small = (7.19, 46.09, 7.22, 46.11)
    assert read(small, unit='metres')[0].ravel().tolist() == list(small)
    assert 'only 0.03 m wide' in read(small, origin=None)[1]
    assert '49.6 km from the site' in read((50_000, 0, 50_100, 100))[1]
    with pytest.raises(ValueError, match=r'5,1\d\d km from the site.*UTM'):
        read((360_000, 5_105_000, 362_000, 5_107_000))
    with pytest.raises(ValueError, match='needs degrees or an `origin`'):
        read(small, origin=None, unit='lon-lat')


def test_a_zone_is_sampled_within_its_parts_and_between_its_floor_and_ceiling():
    hole, shifted = ((2, 2), (4, 2), (4, 4), (2, 4)), tuple((x + 20, y) for x, y in SQUARE)
    site = Site(zones=(Zone('a', SQUARE, holes=(hole,), floor=30), Zone('a', shifted, ceiling=1)))
    points = zone_area(site, 'a', 30, height=2).points
    assert [np.sum(points[:, 2] == z) for z in (30, 1, 2)] == [96, 100, 0]
    assert (points[:, :2] % 1).ravel() == pytest.approx(0.5)


def test_an_ignored_zone_counts_only_above_its_ceiling():
    site, box = Site(zones=(Zone('road', SQUARE, ignore=True, ceiling=5),)), [[0, 1], [19, 9]]
    low, high = (box_area(site, np.array(box), 20, height) for height in (0, 6))
    assert (low.ignored, high.ignored) == (0.55, 0)
    assert low.points[:, 0].min() == pytest.approx(11)
