"""Every table that a command writes is read back with the same positions."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from foa_ros.files.options import ReadOptions
from foa_ros.files.recordings.tracks import load_tracks
from foa_ros.files.sites.scene_file import load_site

ORIGIN = 'origin: {latitude: -33.9, longitude: 151.2, height: 840}\n'
CAMERAS = 'cameras: [{id: west, position: [0, 0, 5]}, {id: "-east", position: [40, 0, 5]}]\n'


@pytest.mark.parametrize('written_at', [ORIGIN, ''])
@pytest.mark.parametrize('read_at', [ORIGIN, ''])
def test_tracks_are_replayed_with_or_without_an_origin(foa, written_at, read_at):
    Path('site.yaml').write_text(written_at + CAMERAS)
    # As bare numbers, these times of day could be a spreadsheet's days.
    rows = [f'10:00:00.00{k},{own},-9,-1' for k in range(3) for own in ('west,45', '-east,135')]
    Path('rays.csv').write_text('\n'.join(['time,camera,pan,tilt,target', *rows]))
    foa('track', 'rays.csv', 'site.yaml', '--csv', 'tracks.csv')
    written = list(csv.DictReader(Path('tracks.csv').read_text().splitlines()))
    Path('site.yaml').write_text(read_at + CAMERAS)
    frames = load_tracks('tracks.csv', load_site('site.yaml').origin, 'map', ReadOptions())
    assert [frame.time for frame in frames] == [36000, 36000.001, 36000.002]
    for frame, row in zip(frames, written, strict=True):
        assert frame.content.ids == ['-1']
        assert frame.content.positions[0] == pytest.approx([float(row[k]) for k in 'xyz'], abs=2e-3)
    assert json.loads(foa('replay', 'tracks.csv', 'site.yaml', '--json').out)['tracked_share'] == 1


def assert_alike(read, given):
    assert (read.cameras.ids, read.targets.ids) == (given.cameras.ids, given.targets.ids)
    np.testing.assert_allclose(read.camera_points, given.camera_points, atol=2e-3)
    np.testing.assert_allclose(read.target_points, given.target_points, atol=2e-3)


def test_an_answer_in_geojson_is_a_scene_or_its_cameras_or_its_targets(foa):
    Path('origin.yaml').write_text(ORIGIN)
    Path('site.yaml').write_text(ORIGIN + CAMERAS + 'targets: [{id: van, position: [20, 30, 1]}]')
    foa('solve', 'site.yaml', '--geojson', 'answer.geojson')
    read = load_site('origin.yaml', cameras='answer.geojson', targets='answer.geojson')
    assert_alike(read.scene(), load_site('site.yaml').scene())
    (own,) = json.loads(foa('solve', 'answer.geojson', '--json').out)['assignments']
    assert (own['target'], sorted(own['cameras'])) == ('van', ['-east', 'west'])


def test_a_generated_table_is_a_scene_or_its_cameras_or_its_targets(foa):
    for name in ('scene.yaml', 'scene.csv'):
        foa('generate', 'ring', '--targets', 2, '--output', name)
    for read in (load_site('scene.csv'), load_site(cameras='scene.csv', targets='scene.csv')):
        assert_alike(read.scene(), load_site('scene.yaml').scene())
