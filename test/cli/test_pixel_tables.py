"""`foa track` on tables of pixels, against the paths that were filmed."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from support.filming import film, ring, walkers, write_site, write_table
from support.lenses import STEREO, film_pixels, write_pixel_site

CAMERAS, PATHS, PIXELS = ring(3), walkers(2), 'time,camera,u,v'


def filmed(seconds=4, **faults):
    return film_pixels(CAMERAS, PATHS, seconds, noise=0.01, **faults)


@pytest.fixture
def track(foa):
    """Returns what it printed, the targets' names, and how far each fix is from the truth."""

    def run(rows, header=PIXELS, keys=(), flags=(), start=0.0):
        write_pixel_site('site.yaml', CAMERAS, *keys)
        write_table('in.csv', rows, header)
        done = foa('track', 'in.csv', 'site.yaml', '--json', '--csv', 'out.csv', *flags)
        fixes = list(csv.DictReader(Path('out.csv').read_text().splitlines()))
        places = ((float(fix['time']) - start, [float(fix[k]) for k in 'xyz']) for fix in fixes)
        done.off = np.array([np.linalg.norm(PATHS(t) - at, axis=1).min() for t, at in places])
        done.names, done.figures = {fix['id'] for fix in fixes}, json.loads(done.out)
        return done

    return run


def test_pixels_are_located_in_any_order_and_before_time_zero(track):
    rows = [(time - 2.0, *rest) for time, *rest in filmed()]
    done = track([*rows[::-1], rows[3]], start=-2.0)
    assert (len(done.names), done.figures['bearings']) == (2, len(rows))
    assert len(done.off) > 24
    assert done.off.max() < 0.1
    assert done.err == 'foa: in.csv: 1 rows repeat others, and count once\n'


def test_a_target_column_names_the_tracks(track):
    done = track(filmed(), f'{PIXELS},target')
    assert (done.names, len(done.off)) == ({'t0', 't1'}, 32)
    assert done.off.max() < 0.1
    assert not track(filmed(), f'{PIXELS},target', flags=['--ignore-labels']).names & done.names


def test_rectified_pixels_and_a_focal_scale_are_read_rightly(track):
    rows = filmed(turn=STEREO, scales=[1, 1.05, 1])
    keys = ['rectified: true', 'rectified: true, focal_scale: 1.05', 'rectified: true']
    done = track(rows, keys=keys)
    assert done.figures['fitted_bearings'] > 0.8 * len(rows)
    assert done.off.max() < 0.1


@pytest.mark.parametrize('start', [-300.0, 1.7e9])
@pytest.mark.parametrize('header', [PIXELS, 'time,camera,pan_deg,tilt_deg'])
def test_a_drift_counts_from_a_time_of_the_table_s_own_clock(track, start, header):
    if header == PIXELS:
        rows = filmed(late=[0, 0.5, 0], ppm=[0, 2000, 0])
    else:
        rows = film(CAMERAS, PATHS, 4, late=[0, 0.504, 0])
    keys = ['', f'time_offset: 0.1, clock_drift: {{ppm: 2000, since: {start - 200}}}']
    done = track([(time + start, *rest) for time, *rest in rows], header, keys, start=start)
    assert done.figures['fitted_bearings'] > 0.8 * len(rows)
    assert np.median(done.off) < 0.1


def test_a_row_without_a_pixel_is_an_image_that_shows_nothing(track):
    rows = filmed(30)
    absent = [row for row in rows if row[1] != 'c2' or row[0] < 5]
    empty = [(time, 'c2', '', 'nan') for time in np.arange(5, 30, 0.25).tolist()]
    assert track(absent).figures['cameras']['c2'] == 'silent'
    assert track(absent + empty).figures['cameras']['c2'] == 'blind'


def test_a_box_at_the_border_is_left_out_and_the_image_s_own_size_is_no_box(track):
    rows, header = [row[:4] for row in filmed()], 'Time (s),Camera,u (px),v (px),width,height'
    boxes = track([(*row, 20, 40) for row in [*rows, (1.0, 'c0', 10, 300)]], header)
    assert 'cut_boxes: 1)' in boxes.err
    whole = track([(*row, 1280, 720) for row in rows], header)
    assert whole.err == ''
    assert whole.off.max() < 0.1
    assert boxes.off.max() < 0.2  # a box's size adds to its noise


def test_angles_beside_pixels_are_never_guessed_at(foa, track):
    rows = [(*a[:4], *b[2:4]) for a, b in zip(filmed(), film(CAMERAS, PATHS, 4), strict=True)]
    header = f'{PIXELS},pan,tilt'
    assert track(rows, header, flags=['--column', 'u=u']).off.max() < 0.1
    assert 'not used: u, v' in track(rows, header, flags=['--column', 'pan_deg=pan']).err
    assert 'both angles and pixels' in foa('track', 'in.csv', 'site.yaml', status=2).err
    write_site('site.yaml', CAMERAS)
    assert 'read as the bearings of targets' in foa('track', 'in.csv', 'site.yaml').err


def test_a_camera_needs_its_lens_and_a_head_is_taken_to_stand(foa):
    write_pixel_site('site.yaml', CAMERAS)
    write_table('in.csv', filmed(), PIXELS)
    text = Path('site.yaml').read_text().replace(', camera_info: wide.yaml', '', 1)
    Path('site.yaml').write_text(text.replace('assignable: false', 'max_speed_deg: 60'))
    assert 'no `camera_info`: c0;' in foa('track', 'in.csv', 'site.yaml', status=2).err
    done = foa('track', 'in.csv', 'site.yaml', '--skip-bad-rows', '--json')
    assert 'stand at pan and tilt 0: c1, c2;' in done.err
    assert json.loads(done.out)['targets'] == 2
    Path('site.yaml').write_text(text.replace('assignable: false', 'zoom_deg: [2, 60]', 1))
    assert 'for each row: c0;' in foa('track', 'in.csv', 'site.yaml', status=2).err


@pytest.mark.parametrize(
    ('row', 'cause'),
    [
        ('0,c0,5,,,', 'line 3: it has only one of u and v'),
        ('0,c0,5,5,8,', 'line 3: it has only one of width and height'),
        ('0,c0,5,5,-8,8', 'line 3: width is not from 0'),
        ('0,c0,inf,5,,', 'line 3: u is not from'),
        ('0,c9,5,5,,', "line 3: the site has no camera 'c9'"),
        ('0,c0,0.3,0.6,,', 'give pixels, not shares'),
    ],
)
def test_a_bad_row_is_named(foa, row, cause):
    write_pixel_site('site.yaml', CAMERAS)
    Path('in.csv').write_text(f'{PIXELS},width,height\n0,c1,0.5,0.5,,\n{row}\n')
    assert cause in foa('track', 'in.csv', 'site.yaml', status=2).err


def test_a_lens_file_is_never_overwritten(foa):
    write_pixel_site('site.yaml', CAMERAS)
    write_table('in.csv', filmed(), PIXELS)
    flags = '--output', 'wide.yaml', '--skip-bad-rows'
    assert 'would overwrite' in foa('calibrate', 'in.csv', 'site.yaml', *flags, status=2).err
