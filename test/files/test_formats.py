"""Workbooks, GeoJSON, KML and GPX give what the same table gives as text."""

import io
import json
import zipfile
from datetime import datetime

import pytest
from pyproj import Transformer

from foa_ros.files import formats
from foa_ros.files.tables import markup

openpyxl = pytest.importorskip('openpyxl', reason='the `formats` extra is not installed')
pytest.importorskip('defusedxml', reason='the `formats` extra is not installed')

ORIGIN = (48.1, 11.5, 0)
MASTS = [('007', 11.5, 48.1, 510.125), ('Süd', 11.52, 48.09, 520)]
TIMES = ['2025-01-31T10:00:00Z', '2025-01-31T10:00:10Z']
UTM = Transformer.from_crs(4326, 32632, always_xy=True).transform


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), 'w', zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
            if row and row[0] == 7:
                sheet.cell(sheet.max_row, 1).number_format = '000'
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def geojson(shapes, **more):
    features = [
        {
            'type': 'Feature',
            'id': 5,
            'properties': keys,
            'geometry': {'type': kind, 'coordinates': at},
        }
        for kind, at, keys in shapes
    ]
    return json.dumps({'type': 'FeatureCollection', 'features': features, **more})


def kml(marks):
    spaces = 'xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2"'
    inner = ''.join(f'<Placemark>{mark}</Placemark>' for mark in marks)
    return f'<kml {spaces}><Document><Folder>{inner}</Folder></Document></kml>'


def gpx(inner):
    return f'<gpx xmlns="http://www.topografix.com/GPX/1/1" version="1.1">{inner}</gpx>'


KML_MASTS = kml(
    f'<name>{name}</name><Point><altitudeMode>absolute</altitudeMode>'
    f'<coordinates>\n {x},{y},{z}\n</coordinates></Point>'
    for name, x, y, z in MASTS
)
CAMERA_FILES = {
    'a.xlsx': workbook(
        notes=[['Surveyed in May']],
        masts=[['Masts'], [], ['Name', 'Lon', 'Lat', 'Elevation'], (7, *MASTS[0][1:]), MASTS[1]],
    ),
    'a.geojson': geojson(('Point', at, {'name': name, 'lat': 1}) for name, *at in MASTS),
    'utm.json': geojson(
        (('Point', [*UTM(x, y), z], {'name': name}) for name, x, y, z in MASTS),
        crs={'type': 'name', 'properties': {'name': 'urn:ogc:def:crs:EPSG::32632'}},
    ),
    'a.kml': KML_MASTS,
    'latin.kml': f'<?xml version="1.0" encoding="ISO-8859-1"?>{KML_MASTS}'.encode('latin-1'),
    'a.kmz': zipped(**{'doc.kml': KML_MASTS}),
    'a.gpx': gpx(
        ''.join(
            f'<wpt lat="{y}" lon="{x}"><ele>{z}</ele><name>{name}</name></wpt>'
            for name, x, y, z in MASTS
        )
    ),
}
ROUTE = [(time, *at) for time, (_, *at) in zip(TIMES, MASTS, strict=True)]
TRACK_FILES = {
    'xlsx': workbook(
        log=[['time', 'lon', 'lat', 'z', 'id']]
        + [(datetime.fromisoformat(time[:-1]), *at, 'bus') for time, *at in ROUTE]
    ),
    'geojson points': geojson(('Point', at, {'name': 'bus', 'time': time}) for time, *at in ROUTE),
    'geojson line': geojson(
        [('LineString', [at for _, *at in ROUTE], {'name': 'bus', 'coordTimes': TIMES})]
    ),
    'kml': kml(
        [
            '<name>bus</name><gx:Track>'
            + ''.join(f'<when>{t}</when><gx:coord>{x} {y} {z}</gx:coord>' for t, x, y, z in ROUTE)
            + '</gx:Track>'
        ]
    ),
    'gpx': gpx(
        '<wpt lat="1" lon="1"/><trk><name>bus</name>'
        + ''.join(
            f'<trkseg><trkpt lat="{y}" lon="{x}"><ele>{z}</ele><time>{t}</time></trkpt></trkseg>'
            for t, x, y, z in ROUTE
        )
        + '</trk>'
    ),
}


def as_text(heading, rows):
    return '\n'.join([heading, *(','.join(map(str, row)) for row in rows)])


@pytest.mark.parametrize('name', CAMERA_FILES)
def test_cameras_in_each_format(files, name):
    expected = files.site(cameras=files.write('a.csv', as_text('id,lon,lat,z', MASTS))).mounts
    files.write(name, CAMERA_FILES[name])
    for site in (files.site(name), files.site(cameras=name)):
        assert [mount.id for mount in site.mounts] == ['007', 'Süd']
        for mount, other in zip(site.mounts, expected, strict=True):
            assert mount.position == pytest.approx(other.position, abs=1e-3)


@pytest.mark.parametrize('name', TRACK_FILES)
def test_tracks_in_each_format(files, name):
    text = as_text('id,time,lon,lat,z', [('bus', *row) for row in ROUTE])
    assert files.tracks(TRACK_FILES[name], ORIGIN) == files.tracks(text, ORIGIN)


def test_what_is_left_out_is_named(files):
    shapes = [('Point', [11.5, 48.1], {}), ('LineString', [[0, 0], [1, 1]], {})]
    files.site(cameras=files.write('a.geojson', geojson(shapes)))
    assert 'left out: 1 LineString' in files.told()
    path = files.write('a.xlsx', workbook(old=[['x', 'y'], [1, 2]], new=[['x', 'y'], [3, 4]]))
    assert files.site(path).mounts[0].position == (1, 2, 0)
    assert "read the sheet 'old', not 'new'" in files.told()
    assert files.site(path, settled={'sheet': 'new'}).mounts[0].position == (3, 4, 0)


def test_a_kml_height_over_the_ground_stays_one(files):
    point = '<Point><altitudeMode>{}</altitudeMode><coordinates>11.5,48.1,9</coordinates></Point>'
    marks = kml(point.format(mode) for mode in ('relativeToGround', 'clampToGround'))
    site = files.site(cameras=files.write('a.kml', marks), camera_height=3)
    assert [mount.position[2] for mount in site.mounts] == pytest.approx([9, 3])


ENTITY = '<!DOCTYPE a [<!ENTITY e "many">]>'


@pytest.mark.parametrize(
    ('name', 'content', 'message'),
    [
        ('a.bag', b'#ROSBAG V2.0\n', 'a ROS 1 bag.*rosbags-convert'),
        ('a.csv', b'\xd0\xcf\x11\xe0', 'old Excel'),
        ('a.shp', b'\x00\x00\x27\x0a', 'Shapefile'),
        ('a.gpkg', b'SQLite format 3\0' + bytes(52) + b'GPKG', 'GeoPackage'),
        ('a.parquet', b'PAR1\x15', 'Parquet'),
        ('a.txt', '$GPGGA,123519,4807.038,N', 'NMEA'),
        ('a.zip', zipped(**{'a.shp': ''}), 'zip archive of a.shp'),
        ('a.json', '{"type": "Topology", "arcs": []}', 'TopoJSON'),
        ('a.xml', '<osm/>', '<osm>'),
        ('a.kml', '<kml><a></kml>', 'not valid XML'),
        ('a.kml', f'{ENTITY}<kml>&e;</kml>', 'entities'),
        ('a.gpx', f'{ENTITY}<gpx>&e;</gpx>', 'entities'),
        ('a.xlsx', zipped(**{'xl/workbook.xml': f'{ENTITY}<a>&e;</a>'}), 'entities'),
        ('a.xlsx', zipped(**{'xl/workbook.xml': '<a/>'}), 'damaged workbook'),
        ('a.kml', '<kml>' + '<Folder>' * 30, 'nested deeper'),
        ('a.geojson', '{"a":' * 30 + '1' + '}' * 30, 'nested deeper'),
        ('a.gpx', gpx('<wpt/>' * 200), 'limit of 100 elements'),
        ('a.kmz', zipped(**{'doc.kml': ' ' * 2**21}), 'unpacks to more'),
        ('a.geojson', geojson([('Point', [48.1], {})]), 'feature 1.*latitude is missing'),
        ('a.geojson', geojson([], crs={'properties': {'name': 'Mars'}}), 'coordinate system'),
        ('a.kml', kml(['<Point><coordinates>11,5,48,1</coordinates></Point>']), 'placemark 1'),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else '',
)
def test_a_refusal_names_the_format_or_the_limit(files, monkeypatch, name, content, message):
    monkeypatch.setattr(markup, 'MAX_VALUES', 100)
    monkeypatch.setattr(formats, 'MAX_UNPACKED', 2**20)
    with pytest.raises(ValueError, match=f'{name}.*{message}'):
        files.site(cameras=files.write(name, content))
