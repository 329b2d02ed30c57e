"""Know by name the formats that are not read, so that a refusal says what to do."""

import io
import re
import zipfile
from pathlib import Path
from typing import IO

ZIP = b'PK\x03\x04'
MAX_UNPACKED = 256 * 2**20
_MAX_WITH_EMPTY_CELLS = 2**31  # of a workbook; the rest of it must be within the other limit
_AS_CSV, _AS_GEOJSON = 'save it as CSV', 'convert it to GeoJSON or CSV, as ogr2ogr does'
_AS_XLSX, _UNPACK = 'save it as CSV or .xlsx', 'unpack it first'
_AS_ROS_2 = 'convert it to ROS 2 with rosbags-convert, after `rosbag reindex` if it was cut off'
# What a file starts with, its suffixes where that does not tell, its name, and the remedy.
_FOREIGN: tuple[tuple[bytes | None, str, str, str], ...] = (
    (rb'#ROSBAG V', '.bag', 'a ROS 1 bag', _AS_ROS_2),
    (rb'\x89MCAP', '', 'a ROS 2 bag (MCAP)', 'give it as the recording, named *.mcap'),
    (rb'\xd0\xcf\x11\xe0', '', 'an old Excel (.xls) or an encrypted workbook', _AS_XLSX),
    (rb'PK.{28}mimetypeapplication/vnd.oasis', '.ods', 'an OpenDocument file (.ods)', _AS_XLSX),
    (None, '.xlsb .numbers', 'a binary workbook', _AS_XLSX),
    (None, '.docx .rtf', 'a Word document', 'save its table as CSV'),
    (rb'\x00\x00\x27\x0a', '.shp .shx .dbf .prj', 'part of an ESRI Shapefile', _AS_GEOJSON),
    (rb'SQLite format 3.{53}GP', '.gpkg', 'a GeoPackage', _AS_GEOJSON),
    (rb'SQLite format 3', '', 'an SQLite database', 'export it as CSV; a ROS 2 bag is *.db3'),
    (rb'fgb\x03', '.fgb', 'a FlatGeobuf file', _AS_GEOJSON),
    (None, '.osm .pbf', 'OpenStreetMap data', _AS_GEOJSON),
    (None, '.gml', 'a GML file', _AS_GEOJSON),
    (None, '.topojson', 'a TopoJSON file', _AS_GEOJSON),
    (rb'AC10\d\d\x00', '.dxf .dwg', 'a CAD drawing (DXF or DWG)', _AS_GEOJSON),
    (rb'PAR1\x15', '.parquet', 'a Parquet file', _AS_CSV),
    (rb'ARROW1\x00', '.feather .arrow', 'an Arrow (Feather) file', _AS_CSV),
    (rb'\x89HDF|CDF[\x01\x02\x05]', '.nc .h5', 'an HDF5 or NetCDF file', _AS_CSV),
    (rb'MATLAB \d\.\d MAT', '.mat', 'a MATLAB file', _AS_CSV),
    (rb'\x93NUMPY', '.npy .npz', 'a NumPy file', _AS_CSV),
    (None, '.pkl .pickle', 'a Python pickle', _AS_CSV),
    (None, '.jsonl .ndjson .geojsonl .geojsons', 'JSON Lines', 'save it as CSV or GeoJSON'),
    (
        rb'LASF[\x00-\x08]|# \.PCD|ply\r?\n',
        '.las .laz .pcd .ply',
        'a point cloud',
        'make a map or a GeoTIFF',
    ),
    (rb'ULog\x01', '.ulg .tlog', 'a flight log (ULog or MAVLink)', _AS_CSV),
    (rb'[\x0c\x0e].{7}\.FIT', '.fit .tcx', 'a Garmin FIT or TCX file', 'convert it to GPX'),
    (rb'\$G[A-Z]{4},|!AIVD[MO],', '.nmea', 'an NMEA log', 'decode it to GPX or CSV'),
    (rb'II[*+]\x00|MM\x00[*+]', '.hgt', 'a raster (TIFF or SRTM)', 'give it as --terrain'),
    (
        rb'\x89PNG|\xff\xd8\xff|P[25]\n',
        '',
        'an image',
        "for a map, give --map the map's YAML",
    ),
    (rb'%PDF', '', 'a PDF', 'save its table as CSV'),
    (rb'\s*<(?i:!doctype html|html|table)', '', 'a web page (HTML)', 'save its table as CSV'),
    (rb'\x1f\x8b', '', 'a gzip archive', _UNPACK),
    (rb'BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd', '', 'a bzip2, xz or zstd archive', _UNPACK),
    (rb'7z\xbc\xaf|Rar!\x1a|.{257}ustar *\x00', '', 'a 7z, RAR or tar archive', _UNPACK),
)


def refuse_foreign(path: str | Path, data: bytes) -> None:
    """`data` is the file's start, or more."""
    suffix = Path(path).suffix.lower()
    by_content = [row for row in _FOREIGN if row[0] and re.match(row[0], data[:512], re.DOTALL)]
    if found := by_content or [row for row in _FOREIGN if suffix in row[1].split()]:
        _, _, name, remedy = found[0]
        raise ValueError(f'{path} is {name}, which is not read here; {remedy}')


class Archive:
    """A zip file in memory, within the limit on its unpacked size."""

    def __init__(self, path: str | Path, data: bytes) -> None:
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except (zipfile.BadZipFile, NotImplementedError):
            raise ValueError(f'{path} is a damaged workbook or archive; {_AS_CSV}') from None
        self.names = self._zip.namelist()
        self.is_workbook = any(name.startswith('xl/') for name in self.names)
        limit = _MAX_WITH_EMPTY_CELLS if self.is_workbook else MAX_UNPACKED
        # zipfile never unpacks more than a member declares.
        if sum(member.file_size for member in self._zip.infolist()) > limit:
            raise ValueError(f'{path} unpacks to more than the limit of {limit >> 20} MiB')

    def open(self, name: str) -> IO[bytes]:
        return self._zip.open(name)
