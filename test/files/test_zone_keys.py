"""`zones` of a site file: in metres, in degrees, and from GeoJSON."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pyproj import Geod, Transformer

from foa_ros import Zone, load_site
from foa_ros.files.options import ReadOptions
from foa_ros.files.sites.calibrated_site import calibrated_text

ORIGIN = 'origin: {latitude: 47.4, longitude: 8.5, height: 400}\n'
MAST = 'cameras: [{id: a, position: [0, 0, 4]}]\n'
IN_DEGREES = 'cameras: [{id: a, latitude: 47.4, longitude: 8.5}]\n'
METRES = [[10, 20], [90, 20], [90, 70]]
# Longitude and latitude, by geodesics from the origin.
DEGREES = [
    list(Geod(ellps='WGS84').fwd(8.5, 47.4, np.degrees(np.arctan2(x, y)), np.hypot(x, y))[:2])
    for x, y in METRES
]
NAMED = [{'latitude': north, 'longitude': east} for east, north in DEGREES]


@pytest.fixture
def read(tmp_path):
    def zones_of(start, zones, *features, **more):
        collection = {'type': 'FeatureCollection', 'features': list(features), **more}
        (tmp_path / 'zones.geojson').write_text(json.dumps(collection))
        (tmp_path / 'site.yaml').write_text(f'{start}zones: {json.dumps(zones)}\n')
        return load_site(tmp_path / 'site.yaml', ReadOptions(zones_of.notices.append)).zones

    zones_of.notices = []
    return zones_of


def feature(coordinates, kind='Polygon', **properties):
    geometry = {'type': kind, 'coordinates': coordinates}
    return {'type': 'Feature', 'properties': properties, 'geometry': geometry}


def test_every_key_is_read(read):
    first = {'id': '007', 'polygon': METRES, 'priority': 4, 'floor': -1, 'ceiling': 30}
    zones = read(MAST, [first, {'polygon': [*METRES, METRES[0]], 'ignore': True}])
    assert zones == (Zone('007', METRES, 4, False, -1, 30), Zone('zone_1', METRES, ignore=True))


@pytest.mark.parametrize('start', [ORIGIN + MAST, IN_DEGREES], ids=['origin', 'degrees'])
@pytest.mark.parametrize(
    ('polygon', 'notice'),
    [
        (NAMED, ''),
        ('zones.geojson', ''),
        (DEGREES, 'read as longitude and latitude'),
        ([corner[::-1] for corner in DEGREES], 'read as latitude and longitude'),
    ],
    ids=['named', 'file', 'pairs', 'swapped'],
)
def test_degrees_land_where_they_belong(read, start, polygon, notice):
    (zone,) = read(start, [{'id': 'yard', 'polygon': polygon}], feature([DEGREES]))
    assert np.array(zone.polygon) == pytest.approx(np.array(METRES), abs=0.02)
    assert [notice in told for told in read.notices] == [True] * bool(notice)


def test_geojson_brings_names_rules_holes_and_parts(read):
    hole, far = [[60, 30], [80, 30], [80, 40]], [[200, 0], [210, 0], [210, 9]]
    zones = read(
        MAST,
        'zones.geojson',
        feature([[METRES, hole], [far]], 'MultiPolygon', Name='yard', PRIORITY='2,5', ceiling=None),
        feature([far], ignore=True, fill='#555'),
        feature([0, 0], 'Point'),
        feature([far], priorty=3),
    )
    assert zones[:2] == (Zone('yard', METRES, 2.5, holes=[hole]), Zone('yard', far, 2.5))
    assert zones[2:] == (Zone('zones_2', far, ignore=True), Zone('zones_4', far))
    assert "did you mean 'priority'" in read.notices[0]
    assert '1 of 4 features are no polygons' in read.notices[1]


def test_the_keys_beside_a_path_outrank_its_properties(read):
    features = feature([METRES], name='a', priority='high'), feature([]), feature([METRES], floor=1)
    zones = read(MAST, [{'id': 'roads', 'polygon': 'zones.geojson', 'ignore': True}], *features)
    assert zones == (Zone('roads', METRES, ignore=True), Zone('roads', METRES, 1, True, 1))


def test_a_projected_file_and_a_zone_as_large_as_a_strait_are_degrees_too(read):
    to_utm = Transformer.from_crs('EPSG:4326', 'EPSG:32632', always_xy=True).transform
    crs = {'type': 'name', 'properties': {'name': 'urn:ogc:def:crs:EPSG::32632'}}
    (zone,) = read(
        ORIGIN + MAST, 'zones.geojson', feature([[to_utm(*c) for c in DEGREES]]), crs=crs
    )
    assert np.array(zone.polygon) == pytest.approx(np.array(METRES), abs=0.02)
    (zone,) = read(ORIGIN + MAST, 'zones.geojson', feature([[[8, 47], [9, 47], [9, 48]]]))
    assert np.ptp(zone.box, axis=0) == pytest.approx([76_000, 111_000], rel=0.02)


@pytest.mark.parametrize(
    ('start', 'zones', 'cause'),
    [
        (MAST, [{'id': 'a'}], 'line 2: a zone needs its `polygon`'),
        (MAST, [{'polygon': METRES, 'prio': 2}], "did you mean 'priority'"),
        (MAST, [{'polygon': []}], 'three corners'),
        (MAST, [{'polygon': [1, 2, 3]}], 'list of 2 or 3 numbers'),
        (MAST, [{'polygon': [*NAMED, [1, 2]]}], 'expected keys such as latitude'),
        (MAST, [{'polygon': NAMED}], 'needs degrees or an `origin`'),
        (MAST, [{'polygon': DEGREES}], 'needs degrees or an `origin`'),
        (IN_DEGREES, [{'polygon': METRES}], 'in metres and the site in degrees'),
        (MAST, [{'polygon': METRES, 'priority': -1}], "zone 'zone_0': priority"),
        (MAST, 'zones.geojson', 'has no polygon'),
        (ORIGIN, [{'polygon': [[0, 5e6], [9, 5e6], [9, 6e6]]}], 'lack its `crs`'),
        (MAST, 'gone.geojson', 'cannot read'),
        (MAST, {'id': 'a'}, 'must be a list'),
    ],
)
def test_a_wrong_zone_is_refused_with_its_place_and_cause(read, start, zones, cause):
    with pytest.raises(ValueError, match=cause):
        read(start, zones)


@pytest.mark.parametrize(
    'zones',
    ['zones.geojson', ['zones.geojson', {'polygon': METRES}], [{'polygon': 'zones.geojson'}]],
)
def test_a_calibrated_site_in_another_folder_keeps_its_zones(read, tmp_path, zones):
    expected, path = read(MAST, zones, feature([METRES])), tmp_path / 'site.yaml'
    old, output = load_site(path), tmp_path / 'new' / 'site.yaml'
    new = replace(old, mounts=[replace(old.mounts[0], time_offset=0.1)])
    output.parent.mkdir()
    output.write_text(calibrated_text(path, old, new, output, ReadOptions()))
    assert load_site(output).zones == expected
