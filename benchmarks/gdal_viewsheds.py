"""One GDAL viewshed for each camera, in any Python that has GDAL's bindings.

It reads a request as JSON from standard input, and prints who sees whom and the CPU time.
"""

import json
import sys
from time import process_time

from osgeo import gdal


def main() -> None:
    gdal.UseExceptions()
    request = json.load(sys.stdin)
    began, seen = process_time(), []
    dataset = gdal.Open(request['terrain'])
    to_cell = gdal.InvGeoTransform(dataset.GetGeoTransform())
    cells = [list(map(int, gdal.ApplyGeoTransform(to_cell, *at))) for at in request['targets']]
    for x, y in request['cameras']:
        viewshed = gdal.ViewshedGenerate(
            dataset.GetRasterBand(1), 'MEM', '', [], x, y,
            request['camera_height'], request['target_height'],
            1, 0, 0, -1,  # the values of visible, hidden, out-of-range and void cells
            request['curvature'], gdal.GVM_Edge, 0,
        )  # fmt: skip
        grid = viewshed.GetRasterBand(1).ReadAsArray()
        seen.append([bool(grid[row, column]) for column, row in cells])
    print(json.dumps({'seen': seen, 'seconds': process_time() - began}))


if __name__ == '__main__':
    main()
