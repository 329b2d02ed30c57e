"""The new site file reads back as the corrected site, and keeps all else."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from foa_ros.calibration.result import corrected
from foa_ros.files.options import ReadOptions
from foa_ros.files.sites.calibrated_site import calibrated_text
from foa_ros.files.sites.scene_file import load_site
from support.lenses import lens_text

BLOCK = """# the yard
min_baseline: 2
cameras:
  - id: '007'   # on the roof
    position: [0, 0, 6]
    heading_deg: 350  # by the compass
    time_offset:
    pan_limits_deg:
      - -90
      - 90
  - {id: NO, position: [9, 0], pitch_deg: 90, topics: {joint_command: /ptu/cmd}}
  - position: [5, 5]
    roll_deg: 180
  - id: rover
walls: [[[1, 1], [2, 2]]]  # a fence
"""
ANCHORS = """cameras:  # one model
  - &head {id: a, position: [0, 0], yaw_deg: 10, latency: 0.2}
  - {<<: *head, id: b, position: [9, 0]}
  - <<: *head
    id: c
"""
DEGREES = """origin: {latitude: 47, longitude: 8}  # the town
cameras:
  - {id: a, latitude: 47.5, longitude: 8.7, height: 900, heading_deg: 200}
  - {id: b, position: [3, 4], yaw_deg: 20}
"""
TABLE = """kind,id,latitude,longitude,height,heading,max_range,pan_min,pan_max
camera,a,47.1,8.1,500,30,9000,-80,80
camera,b,47.3,8.4,700,250,,,
target,fire,47.2,8.2,600,,,,
"""
WALLS = 'kind,id,x,y,z,x2,y2\ncamera,a,0,0,3,,\ncamera,b,9,0,3,,\nwall,,1,1,2,4,1\nwall,,1,5,,4,5\n'
JSON = json.dumps({'cameras': [{'id': '7', 'position': [0, 1e-7], 'yaw_deg': 5}]}, indent='\t')


def rewritten(path, output):
    """Every other camera is corrected."""
    old, notices = load_site(path), []
    changes = np.outer(
        (np.arange(len(old.mounts)) + 1) % 2, [0.02, -0.01, 0.015, 0, 0, 0, 0.05, 0, 0]
    )
    changes[-1, 6] += 0.01 * (len(old.mounts) == 4)
    new = replace(old, mounts=tuple(map(corrected, old.mounts, changes)))
    output.write_text(calibrated_text(path, old, new, output, ReadOptions(notices.append)))
    return new, load_site(output), notices


@pytest.mark.parametrize('suffix', ['.yaml', '.json'])
@pytest.mark.parametrize(
    ('name', 'text'),
    [
        *(('site.yaml', text) for text in (BLOCK, ANCHORS, DEGREES)),
        *(('site.csv', text) for text in (TABLE, WALLS)),
        ('site.json', JSON),
    ],
    ids=['block', 'anchors', 'degrees', 'table', 'walls', 'json'],
)
def test_it_reads_back_as_the_corrected_site(tmp_path, name, text, suffix):
    (tmp_path / name).write_text(text)
    wanted, read, notices = rewritten(tmp_path / name, output := tmp_path / f'new{suffix}')
    for a, b in zip(wanted.mounts, read.mounts, strict=True):
        apart = Rotation.from_quat(a.orientation).inv() * Rotation.from_quat(b.orientation)
        assert apart.magnitude() < 1e-5
        assert a.time_offset == pytest.approx(b.time_offset)
        assert a.position == pytest.approx(b.position, abs=1e-3)
        assert (
            replace(a, orientation=b.orientation, position=b.position, time_offset=b.time_offset)
            == b
        )
    assert (wanted.origin, wanted.min_baseline) == (read.origin, read.min_baseline)
    assert wanted.walls.tolist() == read.walls.tolist()
    assert len(wanted.obstacles) == len(read.obstacles)
    assert wanted.targets.positions == pytest.approx(read.targets.positions, abs=1e-3)
    comments = [line.partition('#')[2] for line in text.splitlines() if '#' in line]
    if suffix == '.yaml':
        assert notices == []
        assert all(comment in output.read_text() for comment in comments)
    else:
        assert len(notices) == bool(comments)


PLACES = """origin: {latitude: 47, longitude: 8}  # the town
cameras:
  - &a {id: a, position: [3, 4], position_error: 2}
  - {<<: *a, id: unchanged}
  - id: b
    latitude: 47.01
    longitude: 8.01
    clock_drift:
      ppm: 10  # in May
      since: 5
  - {id: c, latitude: 47.02, longitude: 8, height_above_ground: 6, focal_scale: 1.1}
  - {id: d, position: [9, 9], height_above_ground: 6}
"""


@pytest.mark.parametrize('suffix', ['.yaml', '.json'])
def test_places_clocks_lenses_and_doubts_read_back_too(tmp_path, suffix):
    (path := tmp_path / 'site.yaml').write_text(PLACES)
    old, output, notices = load_site(path), tmp_path / f'new{suffix}', []
    change = np.array([0, 0, 0, 0.5, -0.7, 0.3, 0.01, 2e-4, 0.02])
    doubts = {'mount_error': np.radians(0.05), 'position_error': 0.25}
    mounts = [replace(corrected(mount, change, 100.0), **doubts) for mount in old.mounts]
    mounts[1] = old.mounts[1]
    new = replace(old, mounts=mounts)
    output.write_text(calibrated_text(path, old, new, output, ReadOptions(notices.append)))
    assert suffix == '.json' or ('# in May' in output.read_text() and not notices)
    for a, b in zip(mounts, load_site(output).mounts, strict=True):
        assert a.position == pytest.approx(b.position, abs=1e-3)
        assert a.lag_at(900) == pytest.approx(b.lag_at(900), abs=1e-4)
        for key in ('focal_scale', *doubts):
            assert getattr(a, key) == pytest.approx(getattr(b, key), abs=1e-5)
    assert mounts[2].lag_at(900) == pytest.approx(895e-5 + 0.01 + 800 * 2e-4, abs=1e-5)


def test_a_camera_that_looks_straight_down_takes_any_correction(tmp_path):
    (tmp_path / 'site.yaml').write_text('cameras: [{id: a, position: [0, 0, 9], pitch_deg: 90}]')
    _, read, _ = rewritten(tmp_path / 'site.yaml', tmp_path / 'new.yaml')
    turn = Rotation.from_euler('y', 90, degrees=True).inv() * Rotation.from_quat(
        read.mounts[0].orientation
    )
    assert turn.as_euler('ZYX') == pytest.approx([0.02, -0.01, 0.015], abs=1e-5)


LENSES = """cameras:  # one lens
  - &first {id: a, position: [0, 0], camera_info: '12', rectified: true, mount_error_deg: 2}
  - {<<: *first, id: b}
  - {<<: *first, id: c, camera_info: null}
"""
LENS_TABLE = 'id,x,y,camera_info,rectified,mount_error_deg,focal_scale\na,0,0,12,1,2,1.01\n'


@pytest.mark.parametrize('suffix', ['.yaml', '.json'])
@pytest.mark.parametrize(('name', 'text'), [('site.yaml', LENSES), ('site.csv', LENS_TABLE)])
def test_each_camera_keeps_its_lens_in_another_folder(tmp_path, monkeypatch, name, text, suffix):
    monkeypatch.chdir(tmp_path)
    for folder in ('old', 'new'):
        Path(folder).mkdir()
    Path('old/12').write_text(lens_text())
    Path('old', name).write_text(text)
    wanted, read, notices = rewritten(Path('old', name), output := Path(f'new/site{suffix}'))
    assert '../old/12' in output.read_text()
    assert suffix == '.json' or not notices
    for a, b in zip(wanted.mounts, read.mounts, strict=True):
        assert replace(a, orientation=b.orientation) == b


def test_a_relative_path_still_leads_to_its_file(tmp_path):
    square = [[1, 1], [1, 2], [2, 2], [2, 1], [1, 1]]
    shape = {'type': 'Polygon', 'coordinates': [(np.array(square) / 1e4 + [8, 47]).tolist()]}
    house = {'type': 'Feature', 'properties': {'height': 5}, 'geometry': shape}
    (tmp_path / 'town.geojson').write_text(
        json.dumps({'type': 'FeatureCollection', 'features': [house]})
    )
    (tmp_path / 'site.yaml').write_text(f'{DEGREES}buildings: town.geojson\n')
    (tmp_path / 'later').mkdir()
    _, read, _ = rewritten(tmp_path / 'site.yaml', output := tmp_path / 'later' / 'new.yaml')
    assert yaml.safe_load(output.read_text())['buildings'] == '../town.geojson'
    assert len(read.obstacles) == 1
    assert '# the town' in output.read_text()
