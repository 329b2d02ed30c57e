import math

import pytest

from foa_ros.files.options import ReadOptions
from foa_ros.files.recordings.tracks import load_tracks
from foa_ros.files.sites.scene_file import load_site

CLEAN = 'id,x,y\n007,1.5,-2.25\nNO,1000.5,4\nCafé,5,6\n'
EXPECTED = {'007': (1.5, -2.25, 0), 'NO': (1000.5, 4, 0), 'Café': (5, 6, 0)}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (path := tmp_path / 'masts.csv').write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        site = load_site(None, ReadOptions(read.notices.append, **options), cameras=path)
        return {mount.id: mount.position for mount in site.mounts}

    read.notices = []
    return read


@pytest.mark.parametrize(
    'content',
    [
        *(CLEAN.encode(name) for name in ('utf-8-sig', 'utf-16', 'utf-16-be', 'utf-32', 'cp1252')),
        CLEAN.replace(',', ';').replace('.', ','),
        'sep=;\n' + CLEAN.replace(',', ';').replace('.', ',').replace('1000', '1.000'),
        CLEAN.replace(',', '\t').replace('\n', '\r\n'),
        CLEAN.replace(',', ' ').replace('\n', '\r'),
        CLEAN.replace('id,x,y', ' Camera ID , EASTING ,Northing (m)').replace(',', ' , '),
        'Survey of masts, May\n\n' + CLEAN.replace('\n', '\n,,\n'),
        CLEAN.replace('\n', ',note\n').replace('1000.5', '"1,000.5"').replace('-', '\u2212'),
        CLEAN.replace('id,', 'ID,name,')
        .replace('\n0', '\n,0')
        .replace('\nN', '\n,N')
        .replace('\nC', '\n,C'),
        CLEAN + CLEAN,
    ],
)
def test_each_saved_form_gives_the_clean_file_s_result(read, content):
    assert read(content) == EXPECTED


@pytest.mark.parametrize(
    ('content', 'message'),
    [
        (
            'id,x,y\na,1,2\nb,one,2\nc,3,\n',
            r"line 3 \('b'\): x 'one' is not a number; line 4 \('c'\): the position is missing",
        ),
        ('id,x,y\na,1,2\na,1,3\n', 'line 3 .*conflicts with line 2'),
        ('id,x,y\na,1,5,2,5\n', 'line 2 .*5 cells under 3 headings'),
        ('id\tx\ty\na\t1,234\t2\n', 'line 2 .*--decimal'),
        ('id,lat,lon\na,121,38\n', 'latitude 121 is not within'),
        ('id,lat,lon\na,38,-121\nb,38,-121.1\nc,38,121\n', r'line 4 .* km from the site'),
        ('id,start_x,end_x,y\na,1,2,3\n', "'start_x' and 'end_x' could each be x"),
        ('id,x,y,note\na,1,2,"open\nb,3,4,\n', 'line 2: a quote is never closed'),
        ('id,x,y\na,1e999,2\n', 'not possible'),
        ('id,x,y\na,1,2\nTotal,1,2\n', 'line 3.*a row of totals'),
        ('id,x,y\nZoë,1,2\n'.encode() + b'b\xff,3,4\n', 'line 3: not utf-8'),
        ('a,1,2\n', 'no header names x and y'),
        ('', 'no header'),
        (b'PK\x03\x04', 'save it as CSV'),
    ],
)
def test_a_fault_is_named_with_its_file_line_and_cause(read, content, message):
    with pytest.raises(ValueError, match=f'masts.csv.*{message}'):
        read(content)


def test_nothing_is_dropped_silently(read):
    assert list(
        read('id,x,y,colour\na,1,2,red\na,1,2,red\nb,?,2,\na,7,7,\n', skip_bad_rows=True)
    ) == ['a']
    told = '\n'.join(read.notices)
    assert all(
        words in told
        for words in ('not used: colour', 'merged 1', 'skipped line 4', 'skipped line 5')
    )


def test_options_settle_what_a_file_cannot(read):
    content = 'tag\tacross\tup\nŁódź\t1,234\t2\n'.encode('cp1250')
    columns = {'id': 'tag', 'x': 'Across', 'y': 'up'}
    assert read(content, columns=columns, encoding='cp1250', decimal=',') == {'Łódź': (1.234, 2, 0)}


def test_a_heading_s_unit_is_converted(read):
    assert read('x_km,y,Elevation_Ft\n2,0,100\n') == {'camera_0': (2000, 0, pytest.approx(30.48))}


def test_degrees_become_true_distances_also_across_the_180th_meridian(read):
    places = read('name,incident_latitude,Longitude\na,0,179.5° E\nb,0,179.5 W\n')
    assert math.dist(*places.values()) == pytest.approx(2 * 6378137 * math.sin(math.radians(0.5)))


def test_tracks_come_in_order_of_time_and_may_have_dates(tmp_path):
    (path := tmp_path / 't.csv').write_text(
        'timestamp,track_id,x,y\n2026-01-01T00:00:01.5Z,b,1,2\n2026-01-01 00:00:00,a,3,4\n'
    )
    first, second = load_tracks(path, None, 'map', ReadOptions())
    assert (second.time - first.time, first.content.ids, second.content.ids) == (1.5, ['a'], ['b'])
