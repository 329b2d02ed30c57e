"""Where a table could be read in two ways, it is read in the evident one, or refused."""

import tracemalloc

import pytest

from foa_ros.files.numbers import parse_degrees
from foa_ros.files.recordings.tracks import load_tracks
from foa_ros.files.tables import cells
from foa_ros.sim.crowd import RecordedCrowd

WALK = [(0, 'a', 1, 2, 0), (90, 'a', 3, 4, 0)]
ORIGIN = (48.1, 11.5, 0)


def walk(first, second, heading='time'):
    return f'{heading};id;x;y\n{first};a;1;2\n{second};a;3;4\n'


@pytest.mark.parametrize(
    'content',
    [
        '# time id x y\n0 a 1 2\n# a pause\n90 a 3 4\n',
        '% time\tid\tx\ty\n0\ta\t1\t2\n90\ta\t3\t4\n',
        '#,time,id,x,y\n1,0,a,1,2\n2,90,a,3,4\n',
        '#time,id,x,y\n0,a,1,2\n90,a,3,4\n',
        'time\tid\tx\ty\n  0 a \t1\t\t2  \n90\ta 3 4\n',
        'time (min) id x (km) y\n0 a 0.001 2\n1.5 a 0.003 4\n',
        'time,id,x,y\nms,,cm,m\n0,a,100,2\n90000,a,300,4\n',
        'time,id,x,y\n-,,-,-\n0,a,1,2\n90,a,3,4\n',
        'Date,Time,id,x,y\n2025-01-31,23:59:00,a,1,2\n2025-02-01,00:00:30,a,3,4\n',
        'stamp.sec,stamp.nanosec,id,x,y\n7,5000000,a,1,2\n97,5000000,a,3,4\n',
        '[{"t": 0, "id": "a", "x": 1, "y": 2}, {"t": 90, "id": "a", "x": 3, "y": 4}]',
        walk('2025-01-31T23:59:00+01:00', '2025-01-31 23:00:30.000Z'),
        walk('31/01/2025 23:59', '01/02/2025 00:00:30'),
        walk('1/31/2025 11:59:00 PM', '2/1/2025 12:00:30 AM'),
        walk('2025/01/31 23:59:00 UTC', '2025/01/31 16:00:30 PST'),
        walk('31-Jan-25 23:59', 'Sat, 1 Feb 2025 00:00:30 GMT'),
        walk('Jan 31, 2025 11:59 pm', 'Sat Feb  1 00:00:30 2025'),
        walk('20250131T235900Z', '20250201000030'),
        walk('10:00:00', '10:01:30'),
        walk('22:05.5', '23:35.5'),
        walk('2025-01-31 23:59:00', '2025-02-01 00:00:30', 'timestamp_ms'),
    ],
)
def test_each_spelling_gives_the_same_walk(files, content):
    assert files.tracks(content) == WALK


@pytest.mark.parametrize(
    ('content', 'notice'),
    [
        (walk(1700000000000, 1700000090000), 'milliseconds'),
        (walk(1700000000000000, 1700000090000000), 'microseconds'),
        (walk(1700000000000000000, 1700000090000000000, '%time'), 'nanoseconds'),
        (walk(45720.5, 45720.50104166667), "spreadsheet's days"),
        (walk(0, 90), '90 s apart'),
        (walk('23:59:00', '00:00:30'), 'past midnight'),
        (walk('03/04/2025 10:00', '03/04/2025 10:01:30'), '--date-order'),
        ('time,MMSI,VesselName,x,y\n0,a,Ada,1,2\n90,a,Ada,3,4\n', "id is 'MMSI', not 'VesselName'"),
        ('time,callsign,icao24,x,y\n0,A1,a,1,2\n90,A2,a,3,4\n', "id is 'icao24', not 'callsign'"),
        ('id,time,name,x,y\n1,0,a,1,2\n2,90,a,3,4\n', "id is 'name', not 'id'"),
        ('time,id,x (furlongs),y\n0,a,1,2\n90,a,3,4\n', 'no known unit'),
        ('time,id,x,y\n0,a,1,2\n# 45,a,9,9\n90,a,3,4\n', 'marked as comments'),
    ],
)
def test_an_evident_reading_comes_with_a_notice(files, content, notice):
    assert files.tracks(content) == WALK
    assert notice in files.told()


@pytest.mark.parametrize(
    ('content', 'message', 'settled'),
    [
        (walk('03/04/2025 23:59', '04/04/2025 00:00:30'), '--date-order', {'date_order': 'dmy'}),
        (walk('03/04/2025 23:59', '03/05/2025 00:00:30'), 'swapped', {'date_order': 'mdy'}),
        (walk('25-03-04 23:59', '25-03-05 00:00:30'), 'the year', {'date_order': 'ymd'}),
        (
            walk(0, 2250, 'frame'),
            'no column of times',
            {'columns': {'time': 'frame'}, 'time_unit': 0.04},
        ),
        ('time,a_id,b_id,x,y\n0,a,b,1,2\n90,a,b,3,4', 'could each be id', {'columns': {'id': '2'}}),
        *(
            (text, 'numbers from 1', {'columns': {'time': '1', 'id': '2', 'x': '3', 'y': '4'}})
            for text in (
                '0\ta 1  2\n90 a 3 4',
                '0;a;1,0;2,0\n90;a;3,0;4,0',
                'k,l,m,n\n0,a,1,2\n90,a,3,4',
            )
        ),
    ],
)
def test_a_refusal_names_the_flag_that_settles_it(files, content, message, settled):
    with pytest.raises(ValueError, match=message):
        files.tracks(content)
    assert files.tracks(content, **settled) == WALK


@pytest.mark.parametrize(
    ('content', 'message'),
    [
        (walk('31/01/2025', '01/31/2025'), 'line 3.*neither seconds nor a date'),
        (walk('2025-01-31 10:00', 'March'), 'line 3.*neither seconds nor a date'),
        (walk('2025-01-31 10:00', '2025-01-31 10:00 XYZ'), 'line 3.*neither'),
        (walk('2025-01-31 10:00', '2025-01-31 10:61'), 'line 3.*neither'),
        ('time,id,x_px,y_px\n0,a,1,2', 'in pixels'),
        ('time track id x y\n0 a 1 2', '5 headings .* over 4 columns'),
    ],
)
def test_what_cannot_be_meant_is_refused(files, content, message):
    with pytest.raises(ValueError, match=message):
        files.tracks(content)


def test_gaps_in_the_heights_and_ids_that_nearly_match_are_pointed_out(files):
    files.tracks('time,id,x,y,z\n0,car,1,2,30\n1,Car,1,2,')
    assert 'line 3: a target has no height' in files.told()
    assert "'Car' and 'car' are read as two" in files.told()


def test_text_that_begins_like_another_format_is_still_a_table(files):
    numbers = {'columns': {'id': '1', 'x': '2', 'y': '3'}}
    for name in ('P5', 'ARROW1', 'LASF'):
        site = files.site(cameras=files.write('c.txt', f'{name} 10 20'), settled=numbers)
        assert site.mounts[0].id == name


def test_numbers_do_not_reach_a_table_that_has_a_header(files):
    numbers = {'columns': {'x': '3', 'y': '2'}}
    site = files.site(cameras=files.write('c.csv', 'id,x,y\na,1,2'), settled=numbers)
    assert site.mounts[0].position == (1, 2, 0)
    assert 'has a header' in files.told()


@pytest.mark.parametrize(
    'cell',
    [
        '12°30\'36"S',
        'S 12 30 36',
        '-12:30:36',
        '12° 30.6′ S',
        '12d30m36sS',
        '−12º30’36”',
        '12.51 s',
        '12-30-36S',
    ],
)
def test_degrees_minutes_and_seconds(cell):
    assert parse_degrees(cell, '.', 'NS') == pytest.approx(-12.51)


@pytest.mark.parametrize('cell', ["12°30'E", "12°61'", "12.5°30'", "-12°30'S"])
def test_an_impossible_angle_is_refused(cell):
    with pytest.raises(ValueError, match='12'):
        parse_degrees(cell, '.', 'NS')


@pytest.mark.parametrize(
    'content',
    [
        'time,id,X,Y\n0,a,11.51,48.11',
        'time,id,X,Y\n0,a,48.11,11.51',
        'time,id,x_deg,y_deg\n0,a,11.51,48.11',
        'time,id,lat_deg,lat_min,lat_sec,N/S,lon_deg,lon_min,E/W\n0,a,48,6,36,N,11,30.6,E',
    ],
)
def test_degrees_are_known_under_other_headings(files, content):
    assert files.tracks(content, ORIGIN) == files.tracks('t,id,lat,lon\n0,a,48.11,11.51', ORIGIN)


def test_metres_stay_metres(files):
    content = 'time,id,X,Y\n0,a,11.51,48.11'
    assert files.tracks(content, ORIGIN, columns={'x': 'X'}) == [(0, 'a', 11.51, 48.11, 0)]
    assert files.told() == ''
    assert files.tracks('time,id,x,y\n0,a,11,48', ORIGIN) == [(0, 'a', 11, 48, 0)]
    assert 'read as metres' in files.told()
    assert files.site(cameras=files.write('c.csv', 'x,y\n0.25,0.25\n0.55,0.25')).origin is None


def test_cameras_and_targets_under_x_and_y_are_known_as_degrees_together(files):
    cameras = files.write('c.csv', 'X,Y\n11.49,48.1\n11.51,48.1')
    site = files.site(cameras=cameras, targets=files.write('t.csv', 'X,Y\n11.5,48.11'))
    assert site.origin == ORIGIN
    assert site.targets.positions[0, 1] == pytest.approx(1112, abs=1)
    assert 'read as longitude and latitude' in files.told()


def test_an_empty_table_is_pointed_out(files):
    assert files.site(cameras=files.write('c.csv', 'id,x,y\n')).mounts == ()
    assert 'c.csv is empty' in files.told()


def test_a_table_takes_little_memory_for_each_row_and_has_a_limit(files, monkeypatch):
    rows = ''.join(f'{k / 8},t{k % 9},{k}.5,-{k}.25\n' for k in range(10_000))
    path = files.write('long.csv', f'time,id,x,y\n{rows}')
    monkeypatch.setattr(cells, '_CHUNK_CELLS', 1000)
    tracemalloc.start()
    frames = load_tracks(path, None, 'map', files.options())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert frames[-1].content.positions.tolist() == [[9999.5, -9999.25, 0]]
    assert peak < 300 * len(frames)
    monkeypatch.setattr(cells, 'MAX_ROWS', 9_999)
    with pytest.raises(ValueError, match='limit of 9,999 rows'):
        load_tracks(path, None, 'map', files.options())


@pytest.mark.parametrize('heading', ['sec,nanosec', 'stamp.sec,stamp.nsec'])
def test_seconds_and_nanoseconds_are_one_time(files, heading):
    assert files.tracks(f'{heading},id,x,y\n7,5000000,a,1,2\n97,5000000,a,3,4\n') == WALK


def test_times_of_day_that_ascend_stay_in_one_day(files):
    assert [row[0] for row in files.tracks(walk('02:00:00', '21:00:00'))] == [0, 19 * 3600]
    assert files.told() == ''


def test_rows_above_a_second_header_are_not_lost(files):
    with pytest.raises(ValueError, match='two tables, with headers in rows 1 and 4'):
        files.site(files.write('a.csv', 'id,x,y\na,0,0\n\nid,x,y,z\nc,20,0,3\n'))


@pytest.mark.parametrize(
    ('content', 'notice'),
    [
        ('id,x,y\na,0,0\n#b,10,0\n', "the row of '#b' is read"),
        ('kind,id,x,y\ncam,a,0,0\ntgt,t,5,5\n', 'all are cameras'),
        ('id,x_in,y_in\na,120,240\n', "'in' is no known unit"),
        ('[{"id": "a", "x": 1, "y": 7, "pan_limits_deg": [-9, 9]}]', 'not used: pan_limits_deg'),
    ],
)
def test_what_may_be_meant_otherwise_gets_a_notice(files, content, notice):
    files.site(files.write('a.json' if content[0] == '[' else 'a.csv', content))
    assert notice in files.told()


def test_a_decimal_comma_does_not_apply_to_json(files):
    cameras = files.write('a.csv', 'id;x;y\na;1,500;0\n')
    targets = files.write('b.json', '[{"id": "t", "x": 12.345, "y": 7}]')
    site = files.site(None, cameras, targets, {'decimal': ','})
    assert (site.mounts[0].position[0], site.targets.positions[0, 0]) == (1.5, 12.345)


@pytest.mark.parametrize(('elevation', 'is_told'), [(1500, True), (0, False)])
def test_targets_at_sea_level_below_cameras_on_a_hill_get_a_notice(files, elevation, is_told):
    cameras = files.write('a.csv', f'id,lat,lon,elevation\na,47,8,{elevation}\n')
    files.site(None, cameras, files.write('b.csv', 'id,lat,lon\nt,47.001,8\n'))
    assert ('b.csv, line 2: a target has no height' in files.told()) == is_told


@pytest.mark.parametrize('heading', ['Height above ground level (m)', 'AGL height'])
def test_a_height_above_the_ground_counts_from_the_origin_s(files, heading):
    origin = files.write('site.yaml', 'origin: {latitude: 47, longitude: 8, height: 500}')
    site = files.site(origin, files.write('a.csv', f'id,lat,lon,{heading}\na,47,8,10\n'))
    assert site.mounts[0].position[2] == pytest.approx(10)


def test_a_name_may_start_with_a_tilde(files):
    assert len(files.site(files.write('~masts.csv', 'id,x,y\na,0,0\n')).mounts) == 1


def test_the_simulator_refuses_tracks_that_it_cannot_tell_apart(files):
    frames = load_tracks(files.write('t', 'time,x,y\n0,1,1\n0,9,9\n'), None, 'map', files.options())
    with pytest.raises(ValueError, match='give them ids'):
        RecordedCrowd(frames)
