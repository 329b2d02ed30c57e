import json
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from foa_ros.files.sites.scene_file import load_site
from support.bags import write_bag, write_pixel_bag
from support.filming import film, line, mounted, ring, walkers, write_site, write_table
from support.lenses import film_pixels, write_pixel_site

ERRORS = np.array([[1, -0.7, 0.5], [-1.2, 0.4, -1], [0.3, 1.1, 0.8], [-0.6, -0.9, -0.4]])
ANGLES, LATE = ('yaw_deg', 'pitch_deg', 'roll_deg'), [0, 0.08, 0, 0]
UNLABELLED = 'time,camera,pan_deg,tilt_deg'


@pytest.fixture
def calibrate(foa):
    """Returns the report, with each camera's degrees from the truth and its new time offset."""

    def run(cameras, rows, *flags, errors=ERRORS, **header):
        write_site('site.yaml', cameras)
        if rows:
            write_table('in.csv', rows, **header)
        done = foa(
            'calibrate',
            'in.csv' if rows else 'bag',
            'site.yaml',
            '--output',
            'new.yaml',
            '--json',
            *flags,
        )
        mounts, report = load_site('new.yaml').mounts, json.loads(done.out)
        apart = Rotation.from_quat([m.orientation for m in mounts]).inv() * mounted(
            cameras[1], errors
        )
        return report | {
            'off': np.degrees(apart.magnitude()),
            'late': [mount.time_offset for mount in mounts],
            'doubts': np.degrees([mount.mount_error or np.nan for mount in mounts]),
            'said': ' '.join(report['notes']),
        }

    return run


def column(report, field, keys=ANGLES):
    return np.array([[camera[key][field] for key in keys] for camera in report['cameras']])


def cue_of(paths, seconds, noise=0.2):
    rng = np.random.default_rng(1)
    return [
        (t, paths(t) + rng.normal(0, noise, paths(t).shape)) for t in np.arange(0, seconds, 0.5)
    ]


@pytest.mark.parametrize('header', [{}, {'header': UNLABELLED}], ids=['labelled', 'unlabelled'])
def test_a_ring_is_calibrated_despite_false_bearings_and_the_sigmas_are_true(calibrate, header):
    rows = film(ring(), walkers(), 15, errors=ERRORS, late=LATE, false=0.1)
    report = calibrate(ring(), rows, **header)
    assert report['off'].max() < 0.1
    assert report['late'] == pytest.approx(LATE, abs=0.01)
    assert (column(report, 'state') == 'determined').all()
    assert 0.3 < np.std((column(report, 'correction') - ERRORS) / column(report, 'sigma')) < 2
    for camera in report['cameras']:
        assert camera['residual_before_deg'] > 0.2
        assert camera['residual_after_deg'] < 0.08
    assert 'clocks of all cameras are known only against each other' in report['said']


def test_a_line_says_what_it_cannot_know_until_it_has_known_tracks(calibrate):
    errors, paths = ERRORS + np.array([0, 0.8, 0]), walkers(4)
    rows = film(line(), paths, 20, errors=errors)
    alone = calibrate(line(), rows, errors=errors)
    assert 'give --targets' in alone['said']
    assert alone['off'].min() > 0.3
    assert (alone['doubts'] > alone['off'] / 2).all()
    assert (column(alone, 'state', ['pitch_deg']) == 'relative').all()
    assert abs(column(alone, 'correction', ['pitch_deg']).mean()) < 0.1
    cue = [
        (time, k, *point) for time, points in cue_of(paths, 20) for k, point in enumerate(points)
    ]
    write_table('cue.csv', cue, 'time,id,x,y,z')
    helped = calibrate(line(), rows, '--targets', 'cue.csv', errors=errors)
    assert helped['off'].max() < 0.15
    assert helped['doubts'].max() < 0.15
    assert helped['notes'] == []


def test_a_bag_of_boxes_from_turning_heads_gives_mounts_and_clocks(calibrate):
    pytest.importorskip('rosbags', reason='rosbags is not installed')
    write_pixel_bag('bag', film(ring(), walkers(), 15, errors=ERRORS))
    report = calibrate(ring(), None)
    assert report['off'].max() < 0.15
    assert report['late'] == pytest.approx([0] * 4, abs=0.005)


def test_a_bag_s_own_cue_serves_and_a_clock_that_runs_ahead_is_found(calibrate):
    pytest.importorskip('rosbags', reason='rosbags is not installed')
    paths, late = walkers(4), [0, -0.2, 0, 0]
    write_bag('bag', film(line(), paths, 15, errors=ERRORS, late=late), cue_of(paths, 15))
    report = calibrate(line(), None)
    assert report['cue_points'] > 100
    assert report['cue_bias'] == [0, 0, 0]
    assert report['off'].max() < 0.15
    assert report['late'] == pytest.approx(late, abs=0.02)


def test_standing_targets_leave_the_clocks_and_a_silent_camera_stays(calibrate):
    rows = film(ring(), walkers(8, speed=0), 6, errors=ERRORS)
    report = calibrate(ring(), [row for row in rows if row[1] != 'c3'])
    assert report['late'] == [0] * 4
    assert 'left: the time_offset of c0, c1, c2' in report['said']
    assert 'c3, with no bearings' in report['said']
    assert (
        Path('new.yaml').read_text().split('\n')[5] == Path('site.yaml').read_text().split('\n')[5]
    )


def test_the_roll_of_a_camera_that_looks_one_way_is_left(calibrate):
    cameras = ring()
    cameras[0][0] *= [40, 40, 1]
    report = calibrate(cameras, film(cameras, walkers(), 8, errors=ERRORS))
    assert column(report, 'state')[0].tolist() == ['determined', 'determined', 'left']
    assert 'left: the roll of c0' in report['said']


def test_a_camera_that_sees_other_targets_is_left_and_spoils_no_other(calibrate):
    errors = np.vstack([ERRORS, [15, 15, 15]])
    rows = [row for row in film(ring(5), walkers(), 12, errors=errors) if row[1] != 'c4']
    rows += [row for row in film(ring(5), walkers(seed=1), 12, errors=errors) if row[1] == 'c4']
    report = calibrate(ring(5), rows, errors=errors, header=UNLABELLED)
    assert report['off'][:4].max() < 0.1
    assert (column(report, 'state')[4] == 'left').all()
    assert 'c4, with too few bearings' in report['said']


@pytest.mark.parametrize('error', [[3, 25, 0], [25, 0, 0]], ids=['pitch', 'yaw'])
def test_one_camera_that_is_far_off_is_found_among_the_others(calibrate, error):
    errors = np.vstack([ERRORS, error])
    rows = film(ring(5), walkers(), 12, errors=errors)
    report = calibrate(ring(5), rows, errors=errors, header=UNLABELLED)
    assert report['off'].max() < 0.1
    assert column(report, 'correction') == pytest.approx(errors, abs=0.1)


def test_bearings_without_tilts_give_the_yaws(calibrate):
    errors = ERRORS * [1, 0, 0]
    rows = [(*row[:3], row[4]) for row in film(ring(), walkers(4), 20, errors=errors)]
    report = calibrate(ring(), rows, errors=errors, header='time,camera,pan_deg,target')
    assert report['off'].max() < 0.1
    assert (column(report, 'state')[:, 1:] == 'left').all()


@pytest.mark.parametrize('stated', ['', 'focal_scale: 0.99, clock_drift: {ppm: 300, since: 0}'])
def test_pixels_give_the_lens_and_the_drift_that_are_wrong_and_leave_the_others(foa, stated):
    start, scales, ppm = 500.0, [1, 1.02, 0.985, 1], [0, 2500, 0, 0]
    rows = film_pixels(ring(), walkers(speed=6), 30, errors=ERRORS, scales=scales, ppm=ppm)
    write_table('in.csv', [(time + start, *rest) for time, *rest in rows], 'time,camera,u,v')
    write_pixel_site('site.yaml', ring(), '', stated)
    out = foa('calibrate', 'in.csv', 'site.yaml', '--output', 'new.yaml').out
    assert all(words in out for words in ('drift (ppm)', 'focal length (%)', 'clock_drift of c1 '))
    mounts = load_site('new.yaml').mounts
    assert [mount.focal_scale for mount in mounts[1:3]] == pytest.approx(scales[1:3], abs=0.002)
    assert (mounts[0].focal_scale, mounts[3].focal_scale) == (1, 1)
    assert [bool(mount.clock_drift) for mount in mounts] == [False, True, False, False]
    for time in (0, 30):
        lags = [mount.lag_at(start + time) for mount in mounts]
        assert lags == pytest.approx(np.multiply(ppm, 1e-6 * time), abs=0.003)
    apart = Rotation.from_quat([m.orientation for m in mounts]).inv() * mounted(ring()[1], ERRORS)
    assert (apart.magnitude() < [3 * mount.mount_error for mount in mounts]).all()
    assert np.degrees([mount.mount_error for mount in mounts]).max() < 0.15


def test_the_table_is_printed_and_bad_requests_are_refused(foa):
    write_site('site.yaml', ring())
    write_table('in.csv', rows := film(ring(), walkers(), 5, errors=ERRORS))
    write_table('cue.csv', [(500, 'a', 0, 0)], 'time,id,x,y')
    write_table('one.csv', [row for row in rows if row[1] == 'c0'])
    out = foa('calibrate', 'in.csv', 'site.yaml', '--output', 'new.json').out
    assert 'residual before' in out
    assert ' ± ' in out
    assert len(load_site('new.json').mounts) == 4
    for arguments, cause in [
        (('in.csv', 'site.yaml', '--output', './site.yaml'), 'would overwrite'),
        (('in.csv', 'site.yaml', '--output', 'new.csv'), 'site format'),
        (('in.csv', 'site.yaml', '--output', 'new.yaml', '--targets', 'cue.csv'), 'one clock'),
        (('one.csv', 'site.yaml', '--output', 'new.yaml'), 'no target was seen by two cameras'),
        (('site.yaml', 'in.csv', '--output', 'new.yaml'), 'the recording, then the site'),
    ]:
        assert cause in foa('calibrate', *arguments, status=2).err
    assert not Path('new.yaml').exists()


def test_a_site_from_tables_keeps_its_flags_and_no_input_is_overwritten(foa):
    write_table('in.csv', film(ring(), walkers(), 3))
    rows = enumerate(zip(*ring(), strict=True))
    masts = [(f'c{k}', *position, yaw) for k, (position, yaw) in rows]
    write_table('masts.csv', masts, 'id,x,y,z,yaw_deg')
    shed = {'type': 'Polygon', 'coordinates': [[[90, 90], [99, 90], [99, 99], [90, 90]]]}
    Path('shed.json').write_text(json.dumps(shed))
    Path('new').mkdir()
    flags = '--buildings', 'shed.json', '--min-baseline', 7, '--min-angle-deg', 3
    foa('calibrate', 'in.csv', '--cameras', 'masts.csv', *flags, '--output', 'new/site.yaml')
    site = load_site('new/site.yaml')
    assert (site.min_baseline, np.degrees(site.min_angle)) == pytest.approx((7, 3))
    assert len(site.obstacles) == 1
    error = foa('calibrate', 'in.csv', 'new/site.yaml', '--output', 'shed.json', status=2).err
    assert 'would overwrite the input' in error
    assert json.loads(Path('shed.json').read_text()) == shed


def test_a_failed_fit_writes_its_residuals_and_no_site(foa):
    write_table('in.csv', film(ring(), walkers(), 15), UNLABELLED)
    write_site('site.yaml', (ring()[0][:, [1, 0, 2]], np.zeros(4)))
    flags = '--output', 'new.yaml', '--plot', 'residuals.svg'
    error = foa('calibrate', 'in.csv', 'site.yaml', *flags, status=2).err
    assert 'no site is written' in error
    assert 'x and y are swapped' in error
    assert not Path('new.yaml').exists()
    assert all(f'c{k}: ' in Path('residuals.svg').read_text() for k in range(4))
