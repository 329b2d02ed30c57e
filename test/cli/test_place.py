import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

from foa_ros import load_site
from foa_ros.cli import arguments, progress
from foa_ros.cli.main import _parser
from foa_ros.planning.area import Figures, zone_area

SITE = """\
# The yard, as surveyed.
origin: {latitude: 46.1, longitude: 7.2}
cameras:
  - &mast
    id: gate  # by the road
    position: [0, 0]
    onvif: {url: 'http://camera.invalid', profile: '007'}
  - {<<: *mast, id: shed, position: [60, 0], height_above_ground: 3, max_range: 70}
  - {id: dome, position: [30, 30, 4], assignable: false}
  - {id: rover}

# Nothing sees through it.
walls:
  - [[20, 20], [50, 25]]
targets: [{id: post, position: [9, 9]}]
# By the deeds.
zones:
  - {id: yard, polygon: [[0, 5], [60, 5], [60, 50], [0, 40]]}
  - {id: road, polygon: road.geojson, ignore: true}
"""
PLACES = """\
name,x (m),y (m),range,heading,pan_min,pan_max,bearing noise
007,0,50,200,135,-80,80,0.02
b,60,55,,,,,
c,30,60,50,,,,
d,-5,25,,,,,0.1
e,70,25,,,,,
"""
ROAD = {'type': 'Polygon', 'coordinates': [[[0, 5], [60, 5], [60, 9], [0, 9], [0, 5]]]}
PLACE = 'place', 'in/site.yaml', '--candidates', 'places.csv', '--cells', 16
FLAGS = '--camera-height', 6, '--max-range', 90, '--bearing-noise-deg', 0.05, '--min-angle-deg', 5


@pytest.fixture
def yard(foa):
    for folder in ('in', 'out'):
        Path(folder).mkdir()
    Path('in/site.yaml').write_text(SITE)
    Path('in/road.geojson').write_text(json.dumps(ROAD))
    Path('places.csv').write_text(PLACES)


@pytest.fixture
def hills(foa):
    rasterio = pytest.importorskip('rasterio', reason='the `terrain` extra is not installed')
    heights = np.full((60, 60), 100, dtype='int16')
    heights[:, 27:29] = 200
    grid = {'crs': 'EPSG:4326', 'transform': rasterio.Affine(5e-4, 0, 7, 0, -5e-4, 46.03)}
    with rasterio.open('hills.tif', 'w', 'GTiff', 60, 60, 1, dtype='int16', **grid) as file:
        file.write(heights, 1)
    Path('old.csv').write_text('id,lat,lon\nwest,46.01,7.004\nlost,46.2,7.004\n')
    rows = ['a,46.02,7.008,', 'b,46.005,7.02,25', 'c,46.025,7.028,', 'd,46.015,7.002,']
    Path('places.csv').write_text('\n'.join(['id,lat,lon,mast height', *rows]))
    return '--cameras', 'old.csv', '--terrain', 'hills.tif', '--camera-height', 10


def as_read(*flags):
    """The site as `foa coverage` has it under these flags."""
    return arguments.read_site(_parser().parse_args(['coverage', *map(str, flags)]), may_move=True)


@pytest.mark.parametrize('output', ['out/new.yaml', 'out/new.json'])
def test_the_written_site_is_the_old_one_with_the_flags_and_the_chosen_rows(foa, yard, output):
    flags = *FLAGS, '--target-height', 1.5
    run = foa(*PLACE, *flags, '--zone', 'yard', '--count', 3, '-o', output, '--json', '--no-plot')
    found, new = json.loads(run.out), load_site(output)
    given = as_read('in/site.yaml', '--cameras', 'places.csv', *flags)
    mounts = {mount.id: mount for mount in given.mounts}
    assert '007' in found['chosen']
    assert new.mounts == given.mounts[:4] + tuple(mounts[name] for name in found['chosen'])
    assert (new.zones, new.origin, new.min_angle) == (given.zones, given.origin, given.min_angle)
    assert new.walls.tolist() == given.walls.tolist()
    assert new.targets.positions.tolist() == [[9, 9, 1.5]]
    fixed = replace(new, mounts=tuple(mount for mount in new.mounts if mount.position))
    figures = Figures.of(zone_area(new, 'yard', 16, 1.5).errors(fixed))
    assert (found['blind_share'], found['mean_error_m']) == pytest.approx(
        (figures.blind_share, figures.mean_error), rel=1e-12
    )
    assert "'dome', 'rover'" in run.err
    assert {path.name for path in Path('out').iterdir()} == {Path(output).name}
    if output.endswith('yaml'):
        text = Path(output).read_text()
        comments = '# The yard', '# by the road', '\n\n# Nothing', '# By the deeds.\nzones:'
        assert all(words in text for words in comments)


def test_the_table_and_the_map_say_what_coverage_says(foa, yard):
    area = '--zone', 'yard'
    out = foa(
        *PLACE, *area, '--count', 1, '-o', 'new.yaml', '--one-may-fail', '--plot', 'm.svg'
    ).out
    rows = [line.split() for line in out.split('\n\n')[0].splitlines()[1:]]
    assert [(row[0], row[-1] == 'written') for row in rows] == [(str(n), n == 1) for n in range(5)]
    checked = foa('coverage', 'new.yaml', *area, '--cells', 16, '--skip-bad-rows').out
    assert f'{rows[1][2]} of the area is blind' in checked
    assert f'mean error is {rows[1][3]} m' in checked
    assert f'without {rows[1][5]}, the worst loss: {rows[1][6]} of the area is blind' in out
    assert checked.splitlines()[1] in out
    assert 'in ignored zones' in out
    picture = Path('m.svg').read_text()
    assert all(words in picture for words in ('new camera', 'existing camera', 'not chosen'))


def test_tables_in_degrees_stand_on_the_terrain_in_the_old_frame(foa, hills, monkeypatch):
    Path('out').mkdir()
    flags = '--candidates', 'places.csv', '--count', 3, '--cells', 20, '-o', 'out/new.yaml'
    found = json.loads(foa('place', *hills, *flags, '--json').out)
    old = as_read(*hills)
    monkeypatch.chdir('out')
    new = load_site('new.yaml')
    assert (new.origin, new.mounts[:2]) == (old.origin, old.mounts)
    heights = new.obstacles[0].altitude([mount.position for mount in new.mounts[2:]])
    assert dict(zip(found['chosen'], heights.round(3), strict=True)).items() >= {
        ('b', 125),
        ('c', 110),
    }
    checked = foa('coverage', 'new.yaml', '--area', *found['area'], '--cells', 20).out
    assert f'{found["blind_share"]:.1%} of the area is blind' in checked
    assert f'mean error is {found["mean_error_m"]:.3g} m' in checked
    assert Path('new.png').stat().st_size > 10_000


@pytest.mark.parametrize('command', ['coverage', 'place'])
def test_an_area_in_degrees_is_read_as_such(foa, hills, command):
    Path('old.csv').write_text('id,lat,lon\nw,46.01,7.004\nv,46.02,7.004\n')
    own = ('--candidates', 'places.csv', '--count', 1, '-o', 'n.yaml') * (command == 'place')
    run = foa(command, *hills, *own, '--cells', 10, '--area', 7.016, 46.005, 7.026, 46.025)
    assert 'read as longitude and latitude' in run.err
    assert '100.0% of the area is blind' in run.out  # it lies behind the ridge


@pytest.mark.parametrize(
    ('name', 'text'),
    [
        ('s.yaml', '# note\nwalls: []\n'),
        ('s.yaml', '# note\ncameras:\nmin_baseline: 1'),
        ('s.yaml', '# note\ncameras: [{position: [5, 5]},]  # one\n'),
        ('s.yaml', 'cameras:\n- position:\n  - 5\n  - 5\n  # note'),
        ('s.json', '{"cameras": [\n\t{"position": [5, 5], "assignable": true}\n]}'),
        ('s.csv', 'kind,id,x,y,x2,y2\ncamera,old,5,5,,\nwall,,1,1,2,2\n'),
    ],
)
def test_cameras_are_added_to_a_site_in_any_style(foa, name, text):
    Path(name).write_text(text)
    Path('p.csv').write_text('x,y\n0,0\n30,0\n')
    output = 'new.json' if name.endswith('json') else 'new.yaml'
    foa('place', name, '--candidates', 'p.csv', '--count', 2, '-o', output, '--no-plot')
    old, new = load_site(name), load_site(output)
    assert new.mounts[:-2] == old.mounts
    assert len(new.walls) == len(old.walls)
    assert {m.id: m.position[0] for m in new.mounts[-2:]} == {'candidate_0': 0, 'candidate_1': 30}
    assert ('# note' in Path(output).read_text()) == ('# note' in text)
    assert yaml.safe_load(Path(output).read_text().replace('\t', ' '))['cameras']


@pytest.mark.parametrize(
    ('flags', 'words'),
    [
        (('--count', 6), 'places.csv has only 5 candidates'),
        (('--count', 0), 'at least 1'),
        (('--zone', 'yrad'), 'choose from: yard, road'),
        (('--zone', 'road'), 'is ignored'),
        (('--zone', 'yard', '--area', 0, 0, 1, 1), 'not allowed with'),
        (('--area', 500, 500, 600, 600, '--max-range', 100), 'no two cameras or candidates see'),
        (('--area', 10, 6, 20, 8), 'in ignored zones'),
        (('--cameras', 'places.csv'), "line 2 ('007'): the site has a camera of that id"),
        (('-o', 'in/site.yaml'), 'overwrite the input'),
        (('-o', 'new.csv'), 'site format'),
        (('--plot', 'new.txt'), 'picture format'),
    ],
)
def test_a_slip_gets_one_line_and_no_file(foa, yard, flags, words):
    error = foa(*PLACE, '--count', 2, '-o', 'new.yaml', *flags, status=2).err.splitlines()[-1]
    assert error.startswith('foa: error:')
    assert words in error
    assert not list(Path().glob('new.*'))
    assert Path('in/site.yaml').read_text() == SITE


def test_a_candidate_off_the_terrain_is_refused_or_skipped(foa, hills):
    Path('places.csv').write_text('id,lat,lon,height\na,46.02,7.008,\nsea,46.02,7.2,500\n')
    command = 'place', *hills, '--candidates', 'places.csv', '--count', 1, '-o', 'n.yaml'
    assert "line 3 ('sea'): is off the terrain" in foa(*command, status=2).err
    run = foa(*command, '--skip-bad-rows', '--json', '--no-plot', '--cells', 10)
    assert json.loads(run.out)['chosen'] == ['a']


def test_a_candidate_may_be_on_a_facade_or_a_roof_but_not_inside(foa):
    image = pytest.importorskip('PIL.Image')
    cells = np.full((20, 20), 255, dtype='uint8')
    cells[:5, 10:], cells[:5, :5] = 0, 128
    image.fromarray(cells).save('m.png')
    Path('m.yaml').write_text('image: m.png\nresolution: 1\norigin: [0, 0, 0]')
    block = {'type': 'Polygon', 'coordinates': [[[0, 0], [10, 0], [10, 5], [0, 5], [0, 0]]]}
    feature = {'type': 'Feature', 'geometry': block, 'properties': {'height': 8}}
    Path('b.geojson').write_text(json.dumps(feature))
    rows = 'face,5,5,3 roof,5,2,9 cellar,5,2,1 shelf,15,18,1 edge,15,15,1 unknown,2,18,1'
    Path('p.csv').write_text('\n'.join(['id,x,y,z', *rows.split()]))
    command = 'place', '--candidates', 'p.csv', '--map', 'm.yaml', '--buildings', 'b.geojson'
    command += '--count', 4, '--cells', 10, '-o'
    assert foa(*command, 'n.yaml', status=2).err.count('is inside an obstacle') == 2
    picture = Path('m.png').read_bytes()
    assert 'm.png is not ours' in foa(*command, 'm.json', '--skip-bad-rows').err
    assert Path('m.png').read_bytes() == picture
    foa(*command, 'n.yaml', '--skip-bad-rows', '--no-plot')
    new = load_site('n.yaml')
    assert {mount.id for mount in new.mounts} == {'face', 'roof', 'edge', 'unknown'}
    assert len(new.obstacles) == 2


def test_masts_that_see_much_and_locate_poorly_get_a_warning(foa):
    Path('p.csv').write_text('id,x,y,range\na,0,0,\ntwin,1,0,\nfar,60,0,70\n')
    command = 'place', '--candidates', 'p.csv', '--count', 2, '-o', 'n.yaml', '--no-plot', '--json'
    command += '--area', 0, 20, 60, 80, '--cells', 10
    run = foa(*command)
    assert '--min-angle-deg' in run.err
    assert 'far' not in json.loads(run.out)['chosen']
    run = foa(*command, '--min-angle-deg', 5)
    assert run.err == ''
    assert 'far' in json.loads(run.out)['chosen']


def test_the_site_is_written_without_matplotlib_and_progress_is_shown(foa, yard, monkeypatch):
    monkeypatch.setitem(sys.modules, 'matplotlib', None)
    monkeypatch.setattr(progress, 'monotonic', iter(range(0, 10**9, 10)).__next__)
    command = *PLACE, '--count', 2, '-o', 'new.yaml'
    assert 'foa_ros[plot]' in foa(*command, '--plot', 'm.png', status=2).err
    run = foa(*command, '--json')
    assert 'no map is drawn' in run.err
    assert 'searching: 50%' in run.err
    assert json.loads(run.out)['plot'] is None
    assert len(load_site('new.yaml').mounts) == 6


def test_the_printed_check_gives_the_printed_figures_and_a_second_run_redraws_the_map(foa):
    Path('p.csv').write_text('id,lat,lon\na,46.1,7.2\nb,46.1,7.201\nc,46.101,7.2')
    command = 'place --candidates p.csv --count 2 --cells 9 --height 30 --max-range 150 -o n.yaml'
    foa(*command.split())
    done = foa(*command.split())
    assert 'map: n.png' in done.out
    check = foa(*done.out.split('to check it: foa ')[1].splitlines()[0].split()).out
    blind, error = done.out.split('n.yaml: ')[1].splitlines()[0].split('; elsewhere ')
    assert blind in check
    assert error in check
