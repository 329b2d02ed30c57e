import math
from pathlib import Path

import numpy as np
import pytest
from pyproj import Transformer

from foa_ros.files.places.terrain_file import load_terrain
from foa_ros.model.geodesy import LocalFrame
from foa_ros.model.sight import Sight

rasterio = pytest.importorskip('rasterio', reason='the `terrain` extra is not installed')

ORIGIN = (34.5, -118.5, 0.0)
FRAME = LocalFrame(ORIGIN)


def landscape(latitude, longitude):
    """A slope up to the north, with a ridge of 300 m along the origin's meridian."""
    return 500 + 1000 * (latitude - 34.5) + 300 * np.exp(-(((longitude + 118.5) / 0.005) ** 2))


def write(name, system=32611, cell=50.0, columns=range(200), unit=1.0, change=None, **profile):
    x, y = Transformer.from_crs(4326, system, always_xy=True).transform(-118.5, 34.5)
    left, top = x + (columns[0] - 100) * cell, y + 100 * cell
    centres = np.meshgrid(
        left + (np.arange(len(columns)) + 0.5) * cell, top - (np.arange(200) + 0.5) * cell
    )
    heights = landscape(
        *Transformer.from_crs(system, 4326, always_xy=True).transform(*centres)[::-1]
    )
    if change:
        change(heights)
    profile |= {
        'width': len(columns),
        'height': 200,
        'count': 1,
        'dtype': 'float32',
        'crs': f'EPSG:{system}',
    }
    with rasterio.open(
        name, 'w', 'GTiff', transform=rasterio.Affine(cell, 0, left, 0, -cell, top), **profile
    ) as file:
        file.write((heights / unit).astype('float32'), 1)
    return name


def check_heights(terrain):
    latitude, longitude = np.random.default_rng(0).uniform(-0.03, 0.03, (2, 200)) + np.array(
        [[34.5], [-118.5]]
    )
    points = FRAME.positions(latitude, longitude, landscape(latitude, longitude))
    assert terrain.elevation(points) == pytest.approx(landscape(latitude, longitude), abs=3)
    assert terrain.surface(points[:, :2]) == pytest.approx(points[:, 2], abs=3)


@pytest.mark.parametrize(
    ('system', 'cell', 'unit'),
    [(32611, 50, 1), (4326, 0.0005, 1), (3857, 60, 1), (2229, 160, 0.3048006)],
)
def test_any_coordinate_system_gives_the_same_ground_and_sight(files, system, cell, unit):
    terrain = load_terrain(write('a.tif', system, cell, unit=unit), ORIGIN, files.options())
    check_heights(terrain)
    west, east = (FRAME.positions(34.5, at, [510, 790, 810]) for at in (-118.52, -118.48))
    assert terrain.hides(west, east).tolist() == [True, True, False]
    assert ('US survey foot' in files.told()) == (unit != 1)


def test_tiles_in_a_folder_join_also_across_systems(files):
    Path('tiles').mkdir()
    write('tiles/a.tif', columns=range(90))
    write('tiles/b.tif', columns=range(90, 130))
    write('tiles/c.tif', 4326, 0.0005, range(120, 200))
    check_heights(load_terrain('tiles', ORIGIN, files.options()))


def test_an_srtm_tile_has_its_voids_filled(files):
    heights = landscape(
        *np.meshgrid(np.linspace(35, 34, 1201), np.linspace(-119, -118, 1201), indexing='ij')
    )
    heights[598:602, 570:574] = -32768
    heights.round().astype('>i2').tofile('N34W119.hgt')
    terrain = load_terrain('N34W119.hgt', ORIGIN, files.options())
    check_heights(terrain)
    assert terrain.elevation(FRAME.positions(34.5, -119 + 572 / 1200, 0)) == pytest.approx(
        500, abs=2
    )
    assert 'voids, which are filled from the heights around them (16 cells' in files.told()


def test_a_void_at_the_edge_stays_unknown(files):
    path = write('a.tif', change=lambda heights: heights[:, :60].fill(-1), nodata=-1)
    heights = load_terrain(path, ORIGIN, files.options()).elevation([[-3000, 0], [3000, 0]])
    assert heights == pytest.approx([math.nan, 500], abs=1, nan_ok=True)
    assert 'has no heights in places' in files.told()


def test_the_earth_s_curve_hides_on_a_site_in_degrees(files):
    sea = load_terrain(write('a.tif', cell=500, change=lambda heights: heights.fill(0)), ORIGIN)
    far = np.degrees(np.array([0.98, 1.02]) * 2 * math.sqrt(2 * 20 / 6_356_000))
    masts = FRAME.positions([34.4] * 2, -118.5, 20), FRAME.positions(34.4 + far, -118.5, 20)
    assert sea.hides(*masts).tolist() == [False, True]


def test_each_way_to_stand_on_the_ground_has_its_rule_and_notice(files):
    write('a.tif')
    cameras = files.write(
        'c.csv',
        'id,lat,lon,elevation,agl\nmast,34.5,-118.52,0,30\nhigh,34.5,-118.521,900,\n'
        'sunk,34.5,-118.522,0,\nfar,34.5,-118.6,700,\nlost,34.5,-118.61,0,',
    )
    targets = files.write('t.csv', 'lat,lon\n34.5,-118.53\n34.5,-118.48')
    site = files.site(cameras=cameras, targets=targets, terrain='a.tif')
    heights = LocalFrame(site.origin).geodetic(np.array([m.position for m in site.mounts]))[2]
    assert heights == pytest.approx([530, 900, 502, 700, 0], abs=0.1)
    assert site.scene().cameras.ids == ('mast', 'high', 'sunk', 'far')
    assert Sight(site.scene()).counts.tolist() == [4, 0]
    for words in (
        'line 4: a camera is below',
        'line 5: a camera is off',
        'line 6: a camera is off',
    ):
        assert words in files.told()
    site = files.site(cameras=cameras, terrain='a.tif', camera_height=10)
    heights = LocalFrame(site.origin).geodetic(np.array([m.position for m in site.mounts]))[2]
    assert heights[:4] == pytest.approx([530, 510, 510, 710], abs=0.1)


def test_a_site_in_metres_is_in_the_model_s_own_projection(files):
    Path('site').mkdir()
    write('site/a.tif')
    x, y = Transformer.from_crs(4326, 32611, always_xy=True).transform(-118.52, 34.5)
    text = f'terrain: a.tif\ncameras: [{{position: [{x}, {y}], height_above_ground: 6}}]'
    (mount,) = files.site(files.write('site/s.yaml', text)).mounts
    assert mount.position == pytest.approx((x, y, 506), abs=0.1)


def test_a_file_that_is_no_terrain_is_refused(files):
    for path, origin, message in (
        ('none.tif', ORIGIN, 'No such file'),
        (files.write('a.vrt', '<VRTDataset rasterXSize="1" rasterYSize="1"/>'), ORIGIN, 'GeoTIFF'),
        (write('a.tif', 4326, 0.001), None, 'needs degrees or an `origin`'),
    ):
        with pytest.raises(ValueError, match=f'{path}.*{message}'):
            load_terrain(path, origin)
    whole = Path(write('b.tif')).read_bytes()
    with pytest.raises(ValueError, match=r'cut\.tif cannot be read'):
        load_terrain(files.write('cut.tif', whole[:9000]), ORIGIN).elevation([[0, 0]])
