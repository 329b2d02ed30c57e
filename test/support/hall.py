"""Two shelves part a hall of 20 x 12 m into three aisles."""

import numpy as np

SHELVES = [(6, 2, 7, 10), (13, 2, 14, 10)]  # left, bottom, right, top
HALL_CAMERAS = [[1, 2], [4, 10], [8, 3], [12, 9], [16, 2], [19, 10]]
CELL = 0.25


def cells(shelves=SHELVES):
    grid = np.zeros((48, 80), dtype=np.int8)
    for left, bottom, right, top in (np.array(shelves).reshape(-1, 4) / CELL).astype(int):
        grid[bottom:top, left:right] = 100
    return grid


def is_clear(camera, target):
    x, y = np.linspace(camera, target, 2000).T
    return not any(((a < x) & (x < c) & (b < y) & (y < d)).any() for a, b, c, d in SHELVES)


def write_site(folder):
    image = (254 - 254 * (cells()[::-1] > 0)).astype(np.uint8)
    (folder / 'hall.pgm').write_bytes(b'P5 80 48 255\n' + image.tobytes())
    (folder / 'hall.yaml').write_text(f'image: hall.pgm\nresolution: {CELL}\norigin: [0, 0, 0]')
    (folder / 'site.yaml').write_text('map: hall.yaml')
    return folder / 'site.yaml'
