"""Elevation models on disk: GeoTIFF, SRTM tiles and a few more, in any coordinate system."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from foa_ros.files.disk import expanded
from foa_ros.files.extras import require
from foa_ros.files.options import ReadOptions
from foa_ros.files.tables.columns import LENGTH_UNITS, words_of
from foa_ros.model.arrays import Floats
from foa_ros.model.geodesy import LocalFrame, Origin
from foa_ros.model.obstacles.terrain import Terrain

# Formats that hold their own data. A VRT could name any file or address.
_DRIVERS = ['GTiff', 'SRTMHGT', 'AAIGrid', 'DTED', 'USGSDEM', 'HFA', 'EHdr']
_SUFFIXES = ('.tif', '.tiff', '.hgt', '.hgt.zip', '.asc', '.dt1', '.dt2', '.dem', '.img', '.bil')
_MAX_TILES = 2000
_MAX_BLOCK = 100_000_000  # cells that a file makes GDAL unpack at once
_POSSIBLE_HEIGHTS = (-500.0, 9000.0)  # any other is a void, such as -9999 or -32768
_FILL_DISTANCE = 300  # cells

Paths = str | Path | Sequence[str | Path]


def load_terrain(
    paths: Paths,
    origin: Origin | None = None,
    options: ReadOptions | None = None,
) -> Terrain:
    """An elevation model as an obstacle. Its heights are read when sight lines need them.

    Args:
        paths: A file, a folder of tiles, or a list of them. Where tiles overlap, the first counts.
        origin: Latitude, longitude and height of the scene's (0, 0, 0), with x east and y north.
            Without it, the scene is in the model's own projection, in metres.
        options: Where notices go, such as those of voids.
    """
    options, files = options or ReadOptions(), _files(paths)
    for file in files:
        options.before_reading(file)
    return Terrain(_Mosaic(files, origin, options.notify))


def _files(paths: Paths) -> list[Path]:
    files = []
    for given in [paths] if isinstance(paths, str | Path) else paths:
        path = expanded(given)
        if not path.exists():
            raise ValueError(f'cannot read {given}: No such file or directory')
        inside = sorted(path.iterdir()) if path.is_dir() else []
        tiles = [item for item in inside if item.name.lower().endswith(_SUFFIXES)]
        if path.is_dir() and not tiles:
            raise ValueError(f'{given} holds no tiles of terrain ({", ".join(_SUFFIXES)})')
        files += tiles or [path]
    if not 0 < len(files) <= _MAX_TILES:
        raise ValueError(f'a terrain takes 1 to {_MAX_TILES:,} tiles, not {len(files):,}')
    return [file.absolute() for file in files]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    rasterio = require('rasterio', 'terrain')
    errors = rasterio.errors.RasterioError, rasterio.errors.CRSError, rasterio._err.CPLE_BaseError
    try:
        with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=64):
            warnings.simplefilter('ignore', rasterio.errors.NotGeoreferencedWarning)
            # `rasterio.open` takes one driver only, and rasterio 1.2's reader no path as text.
            with rasterio.io.DatasetReader(path, driver=_DRIVERS) as dataset:
                yield dataset
    except (OSError, *errors) as error:
        raise ValueError(
            f'{path} cannot be read as GeoTIFF, SRTM (named like N34W119.hgt), DTED or an ASCII '
            f'grid: {error.__cause__ or error}'
        ) from None


@dataclass(frozen=True)
class _Tile:
    path: Path
    system: Any  # rasterio's CRS, or None
    transform: Any  # from a column and row, with cells' corners at whole numbers, to the system
    size: tuple[int, int]  # columns and rows
    scale: float  # to metres
    offset: float


def _tile(path: Path, notify: Callable[[str], object]) -> _Tile:
    with _opened(path) as dataset:
        if dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise ValueError(f'{path} does not say where it lies; it needs georeferencing')
        if dataset.count > 2 or dataset.colorinterp[0].name == 'palette':
            raise ValueError(f'{path} is a picture, not a grid of heights')
        if np.prod(dataset.block_shapes[0], dtype=float) > _MAX_BLOCK:
            raise ValueError(f'{path} has blocks over the limit of {_MAX_BLOCK:,} cells; tile it')
        unit = _height_unit(path, dataset, notify)
        size, scale, offset = dataset.shape[::-1], dataset.scales[0], dataset.offsets[0]
        return _Tile(
            path, dataset.crs or None, dataset.transform, size, scale * unit, offset * unit
        )


def _height_unit(path: Path, dataset: Any, notify: Callable[[str], object]) -> float:
    if stated := [w for w in words_of(dataset.units[0] or '') if w in LENGTH_UNITS]:
        return LENGTH_UNITS[stated[-1]]
    if not dataset.crs:
        return 1.0
    system = _pyproj().CRS(dataset.crs.to_wkt())
    axis = system.axis_info[-1]
    if axis.direction != 'up' and system.is_geographic:
        return 1.0
    if axis.direction != 'up' and axis.unit_conversion_factor != 1:
        notify(
            f'{path} states no unit of height: read as {axis.unit_name}, like its x and y; '
            '`gdal_edit -units m` says otherwise'
        )
    return float(axis.unit_conversion_factor)


def _pyproj() -> Any:
    import pyproj  # slow to import, and most sites are in metres

    return pyproj


def _applied(transform: Any, x: Any, y: Any) -> tuple[Floats, Floats]:
    a, b, c, d, e, f = transform[:6]
    return a * x + b * y + c, d * x + e * y + f


class _Mosaic:
    """All tiles on the grid of the first."""

    def __init__(
        self, files: list[Path], origin: Origin | None, notify: Callable[[str], object]
    ) -> None:
        self._tiles = [_tile(path, notify) for path in files]
        self._first, self._notify, self._told = self._tiles[0], notify, set[str]()
        self._frame = None if origin is None else LocalFrame(origin)
        self.is_projected = origin is None
        self._set_projection()
        self._extents = [self._extent(tile) for tile in self._tiles]
        self._corner = np.floor(np.min(self._extents, axis=(0, 1)) + 1e-3)
        columns, rows = np.ceil(np.max(self._extents, axis=(0, 1)) - 1e-3) - self._corner
        self.shape = int(rows), int(columns)

    def _set_projection(self) -> None:
        path, self._metres = self._first.path, 1.0
        unknown = [tile.path for tile in self._tiles if tile.system is None]
        if unknown and (self._frame or len(self._tiles) > 1):
            raise ValueError(
                f'{unknown[0]} states no coordinate system; `gdal_edit -a_srs` adds one'
            )
        if unknown:
            return
        pyproj = _pyproj()
        system = pyproj.CRS(self._first.system.to_wkt())
        if self._frame is None and system.is_geographic:
            raise ValueError(f'{path} is in degrees, so the site needs degrees or an `origin` too')
        self._metres = system.axis_info[0].unit_conversion_factor
        try:
            if self._frame:
                self._projection = pyproj.Transformer.from_crs('EPSG:4326', system, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise ValueError(f'{path}: its system, {system.name}, is not on the Earth') from None

    def _extent(self, tile: _Tile) -> Floats:
        """Its lowest and highest corner, on the grid of the first tile."""
        column, row = np.meshgrid(*(np.linspace(0, size, 9) for size in tile.size))
        x, y = _applied(tile.transform, column.ravel(), row.ravel())
        if tile.system != self._first.system:
            warp = require('rasterio.warp', 'terrain')
            x, y = map(np.array, warp.transform(tile.system, self._first.system, x, y))
        cells = np.array(_applied(~self._first.transform, x, y))
        if not (np.abs(cells) < 2**31).all():
            raise ValueError(f'{tile.path} lies too far from {self._first.path}')
        return np.array([cells.min(axis=1), cells.max(axis=1)])

    def to_grid(self, points: Floats) -> Floats:
        if self._frame is None:
            x, y, height = points[:, 0] / self._metres, points[:, 1] / self._metres, points[:, 2]
        else:
            latitude, longitude, height = self._frame.geodetic(points)
            x, y = map(
                np.asarray, self._projection.transform(longitude.tolist(), latitude.tolist())
            )
            if self._first.system.is_geographic:  # a model may run from 0 to 360, or past 180
                west = self._first.transform.c
                x = (x - west + 180) % 360 - 180 + west if self._is_regional else x
        with np.errstate(invalid='ignore'):
            cells = np.column_stack(_applied(~self._first.transform, x, y)) - self._corner - 0.5
        return np.column_stack([cells, height])

    @property
    def _is_regional(self) -> bool:
        return bool(abs(self._first.transform.a) * self.shape[1] < 180)

    def from_grid(self, places: Floats) -> Floats:
        x, y = _applied(self._first.transform, *(places[:, :2] + self._corner + 0.5).T)
        if self._frame is None:
            return np.column_stack([x * self._metres, y * self._metres, places[:, 2]])
        longitude, latitude = self._projection.transform(x, y, direction='INVERSE')
        return self._frame.positions(np.clip(latitude, -90, 90), longitude, places[:, 2])

    def read(self, rows: range, columns: range) -> Floats:
        heights = np.full((len(rows), len(columns)), np.nan, dtype=np.float32)
        corner, step = self._corner + np.array([columns.start, rows.start]), rows.step
        for tile, extent in zip(self._tiles, self._extents, strict=True):
            low, high = (extent - corner) / step
            left, top = np.maximum(np.floor(low + 1e-3), 0).astype(int)
            right, bottom = np.maximum(np.ceil(high - 1e-3), 0).astype(int)
            part = heights[top:bottom, left:right]
            if part.size:
                start = corner + step * np.array([left, top])
                np.copyto(
                    part, self._resampled(tile, start, step, part.shape), where=np.isnan(part)
                )
        if step > 1:
            self._tell_once(f'the site spans so much of it that {step} x {step} cells count as one')
        return self._without_voids(heights)

    def _resampled(self, tile: _Tile, corner: Floats, step: int, shape: tuple[int, ...]) -> Floats:
        rasterio, warp = require('rasterio', 'terrain'), require('rasterio.warp', 'terrain')
        x, y = _applied(self._first.transform, *corner)
        a, b, _, d, e, _ = self._first.transform[:6]
        with _opened(tile.path) as dataset:
            if tile is self._first and step == 1:
                window = rasterio.windows.Window(*corner.astype(int).tolist(), *shape[::-1])
                heights = dataset.read(1, window=window, masked=True, out_dtype='float32').filled(
                    np.nan
                )
            else:
                heights = np.full(shape, np.nan, np.float32)
                system = self._first.system or 'EPSG:3857'
                warp.reproject(
                    rasterio.band(dataset, 1),
                    heights,
                    src_crs=tile.system or system,
                    dst_crs=system,
                    dst_transform=rasterio.Affine(a * step, b * step, x, d * step, e * step, y),
                    dst_nodata=np.nan,
                    resampling=warp.Resampling['max' if step > 1 else 'bilinear'],
                )
        heights *= tile.scale
        heights += tile.offset
        heights[(heights < _POSSIBLE_HEIGHTS[0]) | (heights > _POSSIBLE_HEIGHTS[1])] = np.nan
        return np.asarray(heights)

    def _without_voids(self, heights: Floats) -> Floats:
        """A void with heights all round is filled. One that is open may be the sea, and stays."""
        is_void = np.isnan(heights)
        if not is_void.any():
            return heights
        labels, count = ndimage.label(is_void)
        is_open = np.zeros(count + 1, dtype=bool)
        is_open[np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])] = True
        is_hole = is_void & ~is_open[labels]
        del labels
        if holes := np.count_nonzero(is_hole):
            fill = require('rasterio.fill', 'terrain').fillnodata
            filled = fill(heights.copy(), (~is_void).view(np.uint8), _FILL_DISTANCE)
            np.copyto(heights, filled, where=is_hole)
            self._tell_once('has voids, which are filled from the heights around them', holes)
        if rest := np.count_nonzero(np.isnan(heights)):
            self._tell_once("has no heights in places, where only the Earth's curve hides", rest)
        return heights

    def _tell_once(self, text: str, cells: Any = None) -> None:
        if text not in self._told:
            self._told.add(text)
            count = '' if cells is None else f' ({cells:,} cells near the site)'
            self._notify(f'{self._first.path.name}: {text}{count}')
