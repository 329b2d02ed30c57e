import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

MASTS = 'id,lat,lon\n007,0,-0.004\nnear,0.002,-0.002\neast,0,0.009\nnorth,0.009,0.004\n'


@pytest.fixture
def hills(foa):
    """A ridge just west of the meridian parts the two nearest masts from the fire."""
    rasterio = pytest.importorskip('rasterio', reason='the `terrain` extra is not installed')
    heights = np.full((60, 60), 100, dtype='int16')
    heights[:, 27:29] = 200
    grid = {'crs': 'EPSG:4326', 'transform': rasterio.Affine(5e-4, 0, -0.015, 0, -5e-4, 0.015)}
    with rasterio.open('hills.tif', 'w', 'GTiff', 60, 60, 1, dtype='int16', **grid) as file:
        file.write(heights, 1)
    Path('masts.csv').write_text(MASTS)
    Path('fires.csv').write_text('time,id,lat,lon\n0,1e3,0,0.001\n')
    return '--cameras', 'masts.csv', '--terrain', 'hills.tif', '--camera-height', 10


def test_one_command_plans_on_terrain_and_shows_why(foa, hills):
    outputs = '--geojson', 'out.geojson', '--plot', 'why.svg'
    table = foa('solve', *hills, '--targets', 'fires.csv', '--target-height', 5, *outputs).out
    assert {'east', 'north'} < set(table.split())
    picture = Path('why.svg').read_text()
    for words in (
        'seen by 2, hidden from 2',
        'the best pair that sees it',
        '°N',
        '200 m',
        '<image',
    ):
        assert words in picture
    features = json.loads(Path('out.geojson').read_text())['features']
    places = {f['properties'].get('id'): f['geometry']['coordinates'] for f in features}
    assert (places['007'], places['1e3']) == ([-0.004, 0, 110], [0.001, 0, 105])
    assert [f['properties']['camera'] for f in features[5:]] in (
        ['east', 'north'],
        ['north', 'east'],
    )
    again = foa('solve', 'out.geojson', '--terrain', 'hills.tif', '--json').out
    assert set(json.loads(again)['assignments'][0]['cameras']) == {'east', 'north'}


def test_coverage_follows_the_ground_and_leaves_out_what_is_off_it(foa, hills):
    out = foa('coverage', *hills, '--area', 500, -500, 2500, 500, '--cells', 20).out
    assert '0.0% of the area is blind' in out
    assert 'left out: 45.0%' in out


def test_the_inside_of_a_building_is_not_blind(foa):
    ring = [[0, 0], [10, 0], [10, 5], [0, 5], [0, 0]]
    Path('b.geojson').write_text(json.dumps({'type': 'Polygon', 'coordinates': [ring]}))
    Path('c.csv').write_text('x,y\n0,20\n10,20\n')
    site = '--cameras', 'c.csv', '--buildings', 'b.geojson'
    out = foa('coverage', *site, '--area', 0.5, 0.5, 9.5, 9.5, '--cells', 10).out
    assert '0.0% of the area is blind' in out
    assert 'left out: 50.0%' in out


def test_a_map_is_drawn_and_its_image_is_never_overwritten(foa):
    image = pytest.importorskip('PIL.Image')
    image.fromarray(255 - 255 * np.eye(20, dtype='uint8')).save('m.png')
    Path('m.yaml').write_text('image: m.png\nresolution: 1\norigin: [0, 0, 0]')
    Path('s.yaml').write_text('map: m.yaml\ncameras: [{position: [1, 5]}, {position: [5, 1]}]')
    # Of 380 points, 190 are behind the diagonal and 6 in line with the cameras.
    assert (
        '51.6% of the area is blind'
        in foa('coverage', 's.yaml', '--area', 0.5, 0.5, 19.5, 19.5, '--cells', 20).out
    )
    assert 'overwrite the input' in foa('coverage', 's.yaml', '--plot', 'm.png', status=2).err
    assert 'give it as --map' in foa('coverage', 'm.yaml', status=2).err
    assert '`origin`' in foa('solve', 's.yaml', '--geojson', status=2).err


def test_a_sight_line_across_the_180th_meridian_is_cut_there(foa):
    Path('s.csv').write_text('kind,lat,lon\ncamera,0,179.9\ncamera,0.1,-179.9\ntarget,0.2,-179.9')
    features = json.loads(foa('solve', 's.csv', '--geojson').out)['features']
    (cut,) = [f['geometry'] for f in features if f['geometry']['type'] == 'MultiLineString']
    assert [cut['coordinates'][0][1][:2], cut['coordinates'][1][0][:2]] == [
        [180, pytest.approx(0.1)],
        [-180, pytest.approx(0.1)],
    ]


@pytest.mark.skipif(sys.platform != 'linux', reason='it reads its size from /proc')
def test_running_out_of_memory_is_one_line_and_status_2(tmp_path, request):
    (tmp_path / 'long.csv').write_text('id,x,y\n' + 'a,1.5,2.5\n' * 900_000)
    code = """
import resource, sys
from foa_ros.cli.main import main
main(['generate', 'ring', '--output', sys.argv[1] + '.yaml'])  # loads every command
size = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize() + 20 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (size, size))
sys.exit(main(['solve', '--cameras', sys.argv[1]]))
"""
    run = subprocess.run(
        [sys.executable, '-c', code, tmp_path / 'long.csv'],
        capture_output=True,
        text=True,
        cwd=request.config.rootpath,
        check=False,
    )
    assert (run.returncode, run.stderr.count('\n')) == (2, 1)
    assert 'out of memory' in run.stderr


def test_no_slope_is_left_out_far_from_the_origin(foa, hills):
    cameras = '[{latitude: 0, longitude: -0.004}, {latitude: 0.009, longitude: 0.004}]'
    Path('s.yaml').write_text(f'origin: {{latitude: 0, longitude: 4}}\ncameras: {cameras}')
    area = '--area', -0.012, -0.01, 0.012, 0.01, '--area-unit', 'lon-lat', '--cells', 60
    assert 'left out' not in foa('coverage', 's.yaml', *hills[2:], *area).out
