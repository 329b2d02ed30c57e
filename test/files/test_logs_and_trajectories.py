"""Tracks as drones, loggers and odometry write them."""

import pytest

from foa_ros.files.options import ReadOptions
from foa_ros.files.recordings.tracks import load_tracks

POSES = [(0, '', 1, 2, 3), (0.5, '', 1.5, 2, 3)]
EUROC = (
    '#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [], '
    'q_RS_z [], v_RS_R_x [m s^-1], v_RS_R_y [m s^-1], v_RS_R_z [m s^-1], b_w_RS_S_x [rad s^-1], '
    'b_w_RS_S_y [rad s^-1], b_a_RS_S_x [m s^-2], b_a_RS_S_y [m s^-2]\n'
)
EUROC_ROWS = ''.join(
    f'{1403636580000000000 + int(t * 1e9)},{x},2,3,0.6,0,0.8,0,9,9,9,7,7,7,7\n'
    for t, _, x, *_ in POSES
)
TUM_ROWS = '1.3e9 1 2 3 0 0 0.6 0.8\n1300000000.5 1.5 2 3 0 0 0 1\n'


@pytest.mark.parametrize(
    'content',
    [
        TUM_ROWS,
        f'# ground truth\n# file: a.bag\n# timestamp tx ty tz qx qy qz qw\n{TUM_ROWS}',
        f'#estimate of run 3\n{TUM_ROWS}',
        EUROC + EUROC_ROWS,
        EUROC_ROWS,
        'time,a_x,a_y,p_x,p_y,p_z,q_x,q_y\n0,9,9,1,2,3,0,0\n0.5,9,9,1.5,2,3,0,0',
        '%time,field.orientation.x,field.position.x,field.position.y,field.position.z\n'
        '0,0,1,2,3\n0.5,0,1.5,2,3',
    ],
)
def test_a_trajectory_gives_its_positions(files, content):
    assert files.tracks(content) == POSES


@pytest.mark.parametrize(
    ('content', 'message'),
    [
        ('time,q_x,q_y,q_z\n0,0,0,1', 'no header'),
        (
            '#timestamp,w_x [rad s^-1],w_y [rad s^-1],a_x [m s^-2],a_y [m s^-2]\n0,1,2,3,4',
            'no header',
        ),
        ('0 1 2 3 4 5 6 7\n1 1 2 3 4 5 6 7', 'no header'),
        ('1 0 0 5 0 1 0 0 0 0 1 0\n1 0 0 6 0 1 0 0 0 0 1 0', 'KITTI poses, which have no times'),
        ('time,id,x,y\n0,car,0,0\n0,car,50,0\n1,car,1,0\n1,car,51,0', 'same id and time'),
        ('time,id,x,y\n0.5,a,0,0\n0.5,a,0.1,0', 'same id and time'),
        ('time,id,x,y,agl\n0,a,0,0,-40', 'height_above_ground must be from 0'),
    ],
)
def test_what_is_no_path_is_refused(files, content, message):
    with pytest.raises(ValueError, match=message):
        files.tracks(content)


def log(header, row, count=6):
    return '\n'.join([header, *map(row, range(count))])


def times(rows):
    return [row[0] for row in rows]


@pytest.mark.parametrize(
    'content',
    [
        log('time(millisecond),datetime(utc),x,y', lambda k: f'{500 * k},10:00:0{k // 2},{k},0'),
        log('time,flight_time,id,x,y', lambda k: f'{k // 2},{8.5 + k / 2},a,{k},0'),
        log('time,timestamp,x,y', lambda k: f'{k // 2},2025-01-31 10:00:0{k / 2},{k},0'),
    ],
)
def test_of_two_clocks_the_one_that_tells_the_rows_apart_is_taken(files, content):
    assert times(files.tracks(content)) == [0, 0.5, 1, 1.5, 2, 2.5]
    assert 'choose with --column time' in files.told()
    assert 'spread' not in files.told()


def test_a_finer_column_is_not_taken_without_need_or_if_it_is_no_clock(files):
    frames = log('time,write_time,id,x,y', lambda k: f'{k // 2},{k / 7},{k % 2},{k},0')
    durations = log('time,compute_time,x,y', lambda k: f'{k // 2},0.0{k * 5 % 7},{k % 2 * 9},0')
    assert times(files.tracks(frames)) == times(files.tracks(durations)) == [0, 0, 1, 1, 2, 2]
    slow = log('time(millisecond),datetime(utc),x,y', lambda k: f'{1000 * k},10:00:0{k},{k},0', 2)
    assert times(files.tracks(slow)) == [0, 1]


@pytest.mark.parametrize('name', ['a', ''])
@pytest.mark.parametrize('step', [1, -1])
def test_rows_of_one_second_are_spread_over_it(files, name, step):
    rows = [f'{k // 4},{name},{k},0' for k in range(12)][::step]
    assert files.tracks('\n'.join(['time,id,x,y', *rows])) == [
        (k / 4, name, k, 0, 0) for k in range(12)
    ]
    assert 'whole seconds, with up to 4 rows' in files.told()


def test_each_target_has_its_own_rate_and_a_repeated_row_still_counts_once(files):
    rows = files.tracks('time,id,x,y\n0,a,0,0\n0,b,9,9\n0,a,1,0\n0,a,0,0\n1,a,2,0\n1,b,9,8')
    assert [row[:2] for row in rows] == [(0, 'a'), (0, 'b'), (0.5, 'a'), (1, 'a'), (1, 'b')]


def test_a_spreadsheet_that_dropped_the_seconds_has_its_minutes_filled(files):
    content = log('time,id,x,y', lambda k: f'2025-01-31 10:0{k // 3},a,{k},0')
    assert times(files.tracks(content)) == [0, 20, 40, 60, 80, 100]


@pytest.mark.parametrize('apart', [0.5, 3, 40])
def test_targets_without_ids_that_go_abreast_stay_two(files, apart):
    content = log('time,x,y', lambda k: f'{k // 2},{k // 2 * 5},{k % 2 * apart}')
    assert times(files.tracks(content)) == [0, 0, 1, 1, 2, 2]


def test_what_has_landed_a_little_below_the_ground_is_on_it(files):
    assert [row[-1] for row in files.tracks('time,x,y,agl\n0,1,1,2\n1,1,1,-0.3')] == [2, 0]
    assert 'line 3: a height above the ground of down to -0.3 m is read as 0' in files.told()


@pytest.mark.parametrize(
    ('content', 'height'),
    [
        ('time,x,y,tz\n0,1,2,-8\n1.5,1,2,-8', 0),
        ('time,x,y,ele,tz\n0,1,2,3,UTC\n1.5,1,2,3,UTC', 3),
        ('time,id,x,y,z,error\n1700000000000,a,1,2,3,0.1\n1700000001500,a,1,2,3,0.1', 3),
        ('timestamp_ms,datetime,x,y\n0,2023-11-14 22:13:20,1,2\n1500,2023-11-14 22:13:21,1,2', 0),
    ],
    ids=['time zone', 'time zone by name', 'our columns in milliseconds', 'a finer time'],
)
def test_columns_that_only_look_familiar_are_not_misread(tmp_path, content, height):
    (path := tmp_path / 'log.csv').write_text(content)
    first, second = load_tracks(path, None, 'map', ReadOptions())
    assert second.time - first.time == pytest.approx(1.5)
    assert first.content.positions.tolist() == [[1, 2, height]]
