import json
import math

import numpy as np
import pytest

from foa_ros.files.places.buildings_file import load_buildings
from foa_ros.files.places.map_file import load_map
from foa_ros.model.obstacles.terrain import Terrain
from foa_ros.model.sight import Sight

PGM = b'P5\n# saved by a map saver\n3 2\n255\n' + bytes([0, 205, 254, 254, 100, 254])
MAP = 'image: m.pgm\nresolution: 2\norigin: [10, 0, 0]\noccupied_thresh: 0.65\nfree_thresh: 0.19\n'
ORIGIN = (0.0, 0.0, 100.0)
BLOCK = [[[0, 0], [1e-4, 0], [1e-4, 1e-4], [0, 1e-4], [0, 0]]]


def features(*shapes):
    items = [
        {'type': 'Feature', 'properties': keys, 'geometry': {'type': kind, 'coordinates': at}}
        for kind, at, keys in shapes
    ]
    return json.dumps({'type': 'FeatureCollection', 'features': items})


@pytest.mark.parametrize(
    ('more', 'occupied', 'unknown'),
    [
        ('', [[1, 0]], [[0, 1], [1, 1]]),
        ('negate: 1', [[0, 0], [0, 2], [1, 1], [1, 2]], [[0, 1]]),
        ('mode: scale', [[0, 1], [1, 0]], []),
        ('mode: raw', [[0, 1]], [[0, 0], [0, 2], [1, 1], [1, 2]]),
    ],
)
def test_a_map_has_the_cells_that_nav2_would_publish(files, more, occupied, unknown):
    files.write('m.pgm', PGM)
    grid = load_map(files.write('m.yaml', MAP + more), files.options())
    assert np.argwhere(grid.occupied).tolist() == occupied
    assert np.argwhere(grid.unknown).tolist() == unknown
    assert ('unknown, and hide nothing' in files.told()) == bool(unknown)


def test_a_site_s_map_may_be_turned_and_its_unknown_cells_may_hide(files):
    files.write('m.pgm', PGM)
    files.write('m.yaml', MAP.replace('0, 0]', f'0, {math.pi / 2}]'))
    text = 'map: m.yaml\ncameras: [{position: [0, 1]}, {position: [0, 3]}, {position: [0, 5]}]\n'
    text += 'targets: [{position: [20, 1]}, {position: [20, 3]}, {position: [20, 5]}]\n'
    for more, seen in (('', [False, True, True]), ('unknown_hides: true', [False, False, True])):
        sight = Sight(files.site(files.write('s.yaml', text + more)).scene())
        assert sight.sees(np.arange(3), np.arange(3)).tolist() == seen
    assert 'a camera is off the map' in files.told()


@pytest.mark.parametrize(
    ('text', 'message'),
    [
        ('cameras: []', 'needs the keys image'),
        (MAP.replace('m.pgm', 'none.pgm'), 'cannot read its image none.pgm'),
        (MAP.replace('m.pgm', 'huge.pgm'), 'limit'),
        (MAP.replace('m.pgm', 'cut.pgm'), 'cannot read its image'),
        (MAP.replace(': 2', ': 0,05'), 'decimal point'),
        (MAP.replace('0.65', '65'), 'occupied_thresh'),
    ],
)
def test_a_bad_map_is_named(files, text, message):
    for name, content in (('m', PGM), ('cut', PGM[:-3]), ('huge', b'P5 11000 11000 255\n')):
        files.write(f'{name}.pgm', content)
    with pytest.raises(ValueError, match=f'm.yaml: .*{message}'):
        load_map(files.write('m.yaml', text))


@pytest.mark.parametrize(
    ('keys', 'height', 'notice'),
    [
        ({'height': 12}, 12, ''),
        ({'Height': '12,5 m'}, 12.5, ''),
        ({'height': '10\'6"'}, 3.2004, ''),
        ({'height_ft': 100}, 30.48, ''),
        ({'height': -1, 'building:levels': '4'}, 12, 'only storeys'),
        (None, math.inf, 'hide at any height'),
    ],
)
def test_a_building_s_height(files, keys, height, notice):
    path = files.write('b.geojson', features(('MultiPolygon', [BLOCK], keys)))
    (town,) = load_buildings(path, ORIGIN, options=files.options())
    assert town.heights == pytest.approx([height])
    assert town.footprints[0][0][2] == pytest.approx([11.13, 11.06], abs=0.01)
    assert notice in files.told() if notice else not files.told()


def test_a_mast_sees_over_buildings_fences_and_walls_that_hide_from_the_ground(files):
    fence = ('LineString', [[-1e-3, 3e-4], [1e-3, 3e-4]], {'height': 2})
    files.write('b.geojson', features(('Polygon', BLOCK, {'height': 4}), fence))
    site = """
origin: {latitude: 0, longitude: 0, height: 100}
buildings: b.geojson
walls: [{ends: [[-50, -20], [50, -20]], height: 2}]
cameras:
  - {position: [-5, 5, 1]}
  - {latitude: 0.00005, longitude: -0.00005, height_above_ground: 30}
  - {position: [5, 5, 1]}
targets: [{position: [20, 5]}, {position: [-5, 40]}, {position: [-5, -30]}]
"""
    sight = Sight(files.site(files.write('s.yaml', site)).scene())
    assert [sight.cameras_of(target).tolist() for target in range(3)] == [[1]] * 3
    assert 'line 8: a camera is inside a building' in files.told()


def test_a_table_s_wall_has_a_top_only_if_its_height_is_above_0(files):
    site = files.site(files.write('s.csv', 'kind,x,y,x2,y2,height\nwall,0,0,9,0,2\nwall,0,5,9,5,0'))
    assert (site.obstacles[0].heights.tolist(), site.walls.tolist()) == ([2], [[[0, 5], [9, 5]]])


def test_footprints_in_metres_are_known_and_bad_ones_are_named(files):
    metres = (np.array(BLOCK) * 1e5).tolist()
    shapes = (
        ('Polygon', metres, {}),
        ('Polygon', metres, {'height': 'tall'}),
        ('Polygon', [[1]], {}),
    )
    path = files.write('b.geojson', features(*shapes))
    with pytest.raises(ValueError, match=r"feature 2: height 'tall'.*feature 3: its Polygon"):
        load_buildings(path)
    (town,) = load_buildings(path, options=files.options(skip_bad_rows=True))
    assert town.contains(np.array([[9.0, 9, 0]]))
    assert "the site's metres" in files.told()
    with pytest.raises(ValueError, match='needs degrees or an `origin`'):
        load_buildings(files.write('b.geojson', features(('Polygon', BLOCK, {}))))


def test_a_fence_on_a_slope_keeps_its_height_from_end_to_end(files):
    slope = Terrain.from_array(np.tile(np.arange(21.0), (21, 1)), 10)  # a tenth, along x
    fence = {'type': 'LineString', 'coordinates': [[0, 100], [200, 100]]}
    feature = {'type': 'Feature', 'properties': {'height': 2}, 'geometry': fence}
    (walls,) = load_buildings(files.write('fence.json', json.dumps(feature)), None, slope)
    xs = np.linspace(1, 199, 199)
    for above, is_hidden in ((1.5, True), (2.5, False)):
        starts = np.column_stack([xs, np.full(199, 90), xs / 10 + above])
        assert (walls.hides(starts, starts + [0, 20, 0]) == is_hidden).all()
