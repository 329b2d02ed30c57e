"""A wide lens, its file, and what it shows, with none of the package's own geometry."""

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from support.filming import mounted

SIZE, BARREL = (1280, 720), (-0.28, 0.07, 0.0, 0.0, 0.0)
RAW = np.array([[700.0, 0, 650], [0, 705, 350], [0, 0, 1]])
RECTIFIED = np.array([[560.0, 0, 660, -67.2], [0, 560, 345, 0], [0, 0, 1, 0]])
STEREO = Rotation.from_rotvec([0.01, -0.03, 0.02]).as_matrix()


def lens_text(turn=STEREO):
    """As ROS's `cameracalibrator` saves it."""

    def matrix(name, values):
        rows = [', '.join(f'{value:10.8f}' for value in row) for row in np.atleast_2d(values)]
        shape = f'  rows: {len(rows)}\n  cols: {np.shape(values)[-1]}'
        return f'{name}:\n{shape}\n  data: [' + ',\n         '.join(rows) + ']\n'

    return (
        f'image_width: {SIZE[0]}\nimage_height: {SIZE[1]}\ncamera_name: narrow_stereo/right\n'
        + matrix('camera_matrix', RAW)
        + 'distortion_model: plumb_bob\n'
        + matrix('distortion_coefficients', BARREL)
        + matrix('rectification_matrix', turn)
        + matrix('projection_matrix', RECTIFIED)
    )


def projected(ways, scale=1.0, turn=None):
    """Pixels of directions that are ahead, left and up. With a `turn`, those of `image_rect`."""
    optical = ways[:, [1, 2, 0]] * [-1, -1, 1]
    optical, matrix = (optical, RAW) if turn is None else (optical @ turn.T, RECTIFIED)
    plane = optical[:, :2] / optical[:, 2:]
    if turn is None:
        squares = (plane**2).sum(axis=1, keepdims=True)
        plane = plane * (1 + BARREL[0] * squares + BARREL[1] * squares**2)
    return plane * scale * np.diag(matrix)[:2] + matrix[:2, 2]


def film_pixels(
    cameras, paths, seconds, rate=4, errors=0.0, scales=1.0, late=0.0, ppm=0.0, noise=0.5, turn=None
):
    """Rows of time, camera, u, v and target. A stamp lacks `late`, and `ppm` of itself."""
    rng, (positions, yaws), rows = np.random.default_rng(0), cameras, []
    turns = mounted(yaws, errors).as_matrix()
    scales, late, ppm = (np.broadcast_to(own, len(yaws)) for own in (scales, late, ppm))
    for time in (np.arange(seconds * rate) / rate).tolist():
        for k, position in enumerate(positions):
            ways = (paths(time + late[k] + 1e-6 * ppm[k] * time) - position) @ turns[k]
            pixels = projected(ways, scales[k], turn) + rng.normal(0, noise, (len(ways), 2))
            for target in np.flatnonzero(((pixels > 0) & (pixels < SIZE)).all(axis=1)):
                rows.append((time, f'c{k}', *pixels[target].tolist(), f't{target}'))
    return rows


def write_pixel_site(path, cameras, *keys):
    """`keys` are further text for the first cameras' entries."""
    Path(path).with_name('wide.yaml').write_text(lens_text())
    rows = zip(cameras[0].tolist(), cameras[1].tolist(), [*keys, *[''] * 99], strict=False)
    fixed = 'assignable: false, camera_info: wide.yaml'
    lines = [
        f'  - {{id: c{k}, position: {at}, yaw_deg: {yaw}, {fixed}{own and ", "}{own}}}'
        for k, (at, yaw, own) in enumerate(rows)
    ]
    Path(path).write_text('\n'.join(['cameras:', *lines]) + '\n')
