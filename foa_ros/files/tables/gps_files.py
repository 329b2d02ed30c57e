"""The points and tracks of GPX and KML files, as rows of a table."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from foa_ros.files.options import ReadOptions
from foa_ros.files.tables.markup import parse_xml
from foa_ros.files.tables.sheet import Sheet, Wanted, sheet_of_records

Record = dict[str, str]


def xml_sheet(path: str | Path, text: str, wanted: Wanted, options: ReadOptions) -> Sheet:
    root, left_out = parse_xml(path, text), Counter[str]()
    wants_tracks = 'time' in wanted.roles
    if root.tag == 'gpx':
        points = list(enumerate(_gpx_points(root, wants_tracks, left_out), start=1))
        place = 'point {}'
    elif root.tag in ('kml', 'Document', 'Folder', 'Placemark'):
        points = [
            (number, record)
            for number, mark in enumerate(root.iter('Placemark'), start=1)
            for record in _placemark_points(mark, number, wants_tracks, left_out)
        ]
        left_out['NetworkLink'] = len(root.findall('.//NetworkLink'))
        place = 'placemark {}'
    else:
        raise ValueError(f'{path} is XML with the root <{root.tag:.40}>, and neither GPX nor KML')
    tell_of_left_out(path, left_out, wants_tracks, options)
    return sheet_of_records(path, points, place, wanted)


def tell_of_left_out(
    path: str | Path, counts: Counter[str], wants_tracks: bool, options: ReadOptions
) -> None:
    if listed := ', '.join(f'{count} {name}' for name, count in counts.items() if count):
        kind = 'points or tracks with times' if wants_tracks else 'points'
        options.notify(f'{path}: only {kind} are read; left out: {listed}')


def _text(element: Any, path: str) -> str:
    return str(element.findtext(path) or '').strip()


def _gpx_points(root: Any, wants_tracks: bool, left_out: Counter[str]) -> Iterator[Record]:
    """Waypoints or tracks, whichever is wanted; the other kind if that is all there is."""
    tracks = [track for track in root if track.tag in ('trk', 'rte')]
    names = [_text(track, 'name') for track in tracks]
    counts = Counter(names)
    on_tracks = [
        (name if name and counts[name] == 1 else f'{name or "track"}_{number}', point)
        for number, (name, track) in enumerate(zip(names, tracks, strict=True), start=1)
        for point in track.iter(f'{track.tag}pt')
        if track.tag == 'trk' or not wants_tracks or point.find('time') is not None
    ]
    points = [(_text(point, 'name'), point) for point in root.findall('wpt')]
    if wants_tracks and on_tracks:
        left_out['waypoints'], points = len(points), on_tracks
    elif points or wants_tracks:
        left_out['tracks and routes'] = len(tracks)
    else:
        points = [(_text(point, 'name'), point) for _, point in on_tracks]
    for name, point in points:
        yield {
            'name': name,
            'latitude': point.get('lat', ''),
            'longitude': point.get('lon', ''),
            'elevation': _text(point, 'ele'),
            **{key: _text(point, key) for key in ('time', 'type')},
        }


def _placemark_points(
    mark: Any, number: int, wants_tracks: bool, left_out: Counter[str]
) -> Iterator[Record]:
    shared = {data.get('name', ''): _text(data, 'value') for data in mark.iter('Data')}
    shared |= {data.get('name', ''): data.text or '' for data in mark.iter('SimpleData')}
    shared = without_position(shared)
    if name := _text(mark, 'name'):
        shared['name'] = name
    tracks = list(mark.iter('Track'))
    for shape in ('LineString', 'Polygon', 'Model', *(() if wants_tracks else ('Track',))):
        left_out[shape] += len(mark.findall(f'.//{shape}'))
    for point in mark.iter('Point'):
        when = _text(mark, 'TimeStamp/when') or _text(mark, 'TimeSpan/begin')
        if wants_tracks and tracks:
            continue  # the icon of the track
        place = _kml_position(_text(point, 'coordinates').split(','), _text(point, 'altitudeMode'))
        yield shared | place | ({'time': when} if when else {})
    for track in tracks if wants_tracks else ():
        times, places = track.findall('when'), track.findall('coord')
        mode = _text(track, 'altitudeMode') or _text(mark, './/altitudeMode')
        for index, coord in enumerate(places):
            when = times[index].text or '' if len(times) == len(places) else ''
            place = _kml_position((coord.text or '').split(), mode)
            yield {'name': f'track_{number}'} | shared | place | {'time': when}


def _kml_position(numbers: list[str], mode: str) -> Record:
    if len(numbers) > 3:
        return {'longitude': ','.join(numbers), 'latitude': ''}  # refused, as no number
    height = 'height_above_ground' if mode.startswith('relative') else 'z'
    place = dict(zip(('longitude', 'latitude', height), numbers, strict=False))
    # Without a mode, 0 is Google Earth's "on the ground"; any other height was meant.
    if mode.startswith('clamp') or (not mode and not place.get('z', '').strip(' 0.')):
        place.pop('z', None)
    return {'longitude': '', 'latitude': ''} | place


def without_position(properties: Record) -> Record:
    """A feature's geometry says where it is, also where its properties repeat that."""
    names = ('latitude', 'lat', 'longitude', 'lon', 'long', 'lng', 'x', 'y')
    return {key: value for key, value in properties.items() if key.lower() not in names}
