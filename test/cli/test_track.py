import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from support.bags import write_bag, write_pixel_bag
from support.filming import film, ring, walkers, write_site, write_table

CAMERAS, PATHS = ring(), walkers()
ROWS = film(CAMERAS, PATHS, 3)
UNLABELLED = 'time,camera,pan_deg,tilt_deg'


@pytest.fixture
def track(foa):
    """Returns the run, with the rows that it wrote."""
    write_site('site.yaml', CAMERAS)

    def run(rows, *flags, status=0, **header):
        write_table('in.csv', rows, **header)
        done = foa('track', 'in.csv', 'site.yaml', '--csv', 'out.csv', *flags, status=status)
        done.rows = written() if status == 0 else None
        return done

    return run


def written():
    return list(csv.DictReader(Path('out.csv').read_text().splitlines()))


def worst_miss(rows, paths=PATHS, start=0.0):
    return max(
        cdist([[float(row[axis]) for axis in 'xyz']], paths(float(row['time']) - start)).min()
        for row in rows
    )


def test_each_target_gets_a_row_at_each_time_under_its_own_name(track):
    run = track(ROWS, '--json', '--plot', 'out.png')
    assert list(run.rows[0]) == ['time', 'id', 'x', 'y', 'z', 'error']
    assert [(float(r['time']), r['id']) for r in run.rows] == sorted({(r[0], r[4]) for r in ROWS})
    assert worst_miss(run.rows) < 0.2
    assert run.err == ''
    figures = json.loads(run.out)
    assert (figures['targets'], figures['most_at_once'], figures['bearings']) == (3, 3, len(ROWS))
    assert Path('out.png').read_bytes().startswith(b'\x89PNG')


def test_neither_the_order_of_rows_nor_repeats_change_the_output(track):
    first = track(ROWS, header=UNLABELLED)
    again = track([*ROWS[::-1], *ROWS[:5]], header=UNLABELLED)
    assert first.rows == again.rows
    assert len(first.rows) == 36
    assert worst_miss(first.rows) < 0.2
    assert '5 rows repeat' in again.err


@pytest.mark.parametrize('start', [-7.0, 1.7e9])
def test_times_come_back_as_they_were_given(track, start):
    rows = track([(start + row[0], *row[1:]) for row in ROWS]).rows
    assert {float(row['time']) for row in rows} == {start + row[0] for row in ROWS}


def test_a_heading_is_by_the_compass_however_the_mount_is_turned(track):
    rows = [(t, c, (90 - pan - CAMERAS[1][int(c[1])]) % 360, *rest) for t, c, pan, *rest in ROWS]
    assert worst_miss(track(rows, header='time,camera,heading_deg,tilt_deg').rows) < 0.2


def test_without_tilts_targets_lie_in_the_plane(track):
    run = track([(*row[:3], row[4]) for row in ROWS], header='time,camera,pan_deg,target')
    assert 'no tilts' in run.err
    assert worst_miss(run.rows, lambda t: PATHS(t) * [1, 1, 0]) < 0.2


def test_a_site_s_time_offset_is_added(track):
    text = Path('site.yaml').read_text()
    Path('site.yaml').write_text(text.replace('id: c1,', 'id: c1, time_offset: 0.25,'))
    run = track(film(CAMERAS, PATHS, 3, late=[0, 0.25, 0, 0]))
    assert run.err == ''
    assert worst_miss(run.rows) < 0.5


@pytest.mark.parametrize(
    ('label', 'cause'), [(lambda _: 'person', 'as classes do'), (str, 'never shared')]
)
def test_classes_and_row_numbers_are_not_taken_for_names(track, label, cause):
    run = track([(*row[:4], label(number)) for number, row in enumerate(ROWS)])
    assert cause in run.err
    assert len(run.rows) == 36


def test_names_that_hold_in_one_camera_only_can_be_ignored(track):
    rows = [(*row[:4], (int(row[4][1]) + int(row[1][1])) % 3) for row in ROWS]
    assert worst_miss(track(rows, '--ignore-labels').rows) < 0.2


def test_cameras_that_report_in_turn_minutes_apart_locate_a_fire(track):
    fire = walkers(1, speed=0)
    rows = [(60 * number, *row[1:]) for number, row in enumerate(film(CAMERAS, fire, 1))]
    run = track(rows)
    assert 'choose with --window' in run.err
    assert len(run.rows) == 15
    assert worst_miss(run.rows, fire) < 1


@pytest.mark.parametrize(
    ('row', 'cause'),
    [
        ((1, 'c11', 0, 0, ''), "no camera 'c11' (it has 'c1')"),
        (('', 'c1', 0, 0, ''), 'the time is missing'),
        ((1, 'c1', '', 0, ''), 'the pan is missing'),
        ((1, 'c1', 0, 100, ''), 'the tilt is not within ±90°'),
    ],
)
def test_a_bad_row_is_named_and_can_be_skipped(track, row, cause):
    error = track([*ROWS[:24], row], status=2).err
    assert 'line 26' in error
    assert cause in error
    assert len(track([*ROWS[:24], row], '--skip-bad-rows').rows) == 6


def test_locating_nothing_is_an_error_and_no_input_is_overwritten(track):
    assert 'no target was located' in track([r for r in ROWS if r[1] == 'c0'], status=2).err
    assert 'would overwrite' in track(ROWS, '--csv', 'in.csv', status=2).err
    assert 'folder does not exist' in track(ROWS, '--csv', 'no/out.csv', status=2).err


def test_a_bag_gives_the_table_s_rows(foa, track):
    pytest.importorskip('rosbags', reason='rosbags is not installed')
    expected = track(ROWS).rows
    write_bag('bag', ROWS)
    foa('track', 'bag', 'site.yaml', '--csv', 'out.csv')
    assert [row['id'] for row in written()] == [row['id'] for row in expected]
    assert [float(r['x']) for r in written()] == pytest.approx(
        [float(r['x']) for r in expected], abs=1e-3
    )
    assert np.isclose(worst_miss(written(), start=1e9), worst_miss(expected), atol=1e-3)


def test_a_bag_of_boxes_from_turning_heads_gives_the_true_paths(foa, track):
    pytest.importorskip('rosbags', reason='rosbags is not installed')
    write_pixel_bag('bag', ROWS)
    assert foa('track', 'bag', 'site.yaml', '--csv', 'out.csv').err == ''
    assert len(written()) == 36
    assert worst_miss(written(), start=1e9) < 0.2


def test_crooked_mounts_are_learnt_shown_and_never_written_to_the_site(track):
    site, errors = Path('site.yaml').read_text(), np.outer([1, -1, 0.5, 0], [1, 0.3, 0])
    rows = film(CAMERAS, PATHS, 20, errors=errors)
    run = track(rows, '--mount-error-deg', 1, '--json')
    learnt = json.loads(run.out)['corrections'].values()
    assert [own['yaw_deg'] for own in learnt] == pytest.approx(errors[:, 0], abs=0.1)
    assert worst_miss(run.rows[-30:]) < 0.2
    assert 'calibrating cameras' in run.err
    assert re.search(r'\nc1 +-[01]\.\d{3} ± 0\.\d{3} ', track(rows).out)
    believed = track(rows, '--mount-error-deg', 1, '--no-self-calibrate')
    assert worst_miss(believed.rows[-30:]) > 0.3
    assert Path('site.yaml').read_text() == site
    assert '--mount-error-deg' in track(rows, '--mount-error-deg', -1, status=2).err
