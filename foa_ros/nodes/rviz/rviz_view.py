"""Fit the saved RViz views to a site."""

import math

import numpy as np
import yaml

from foa_ros.model.arrays import Floats
from foa_ros.model.extent import anchor_of, fixed_cameras, ground_level, landmarks
from foa_ros.model.geometry import rotation_matrices
from foa_ros.model.site import Site

# Below the assigner's own frame. No camera's begins with an underscore.
SITE_FRAME, EYE_FRAME = '_site', '_above'
_PIXELS = np.array([800, 860])  # of the saved window, beside its panel
_MARGIN = 1.2  # which holds the names of the outermost cameras
_LEAST_METRES = 12.0
_THIN = 0.3  # of its length: the width under which a site looks outwards


def around(site: Site) -> Floats:
    """What its view must hold, in plan: its landmarks, and what a row of cameras looks at."""
    cameras = fixed_cameras(site)
    points = landmarks(site, cameras)
    if len(points) < 2:
        return points
    offsets = points - points.mean(axis=0)
    axes = np.linalg.eigh(offsets.T @ offsets)[1].T
    width, length = np.ptp(offsets @ axes.T, axis=0)
    if width >= _THIN * length:
        return points
    turns = [mount.orientation for mount in site.mounts if mount.position is not None]
    facing = (rotation_matrices(np.reshape(turns, (-1, 4)))[:, :2, 0] @ axes[0]).sum()
    sides = [np.sign(facing)] if abs(facing) > len(turns) / 2 else [-0.5, 0.5]
    return np.vstack([points, *(points + side * length * axes[0] for side in sides)])


def fitted(
    config: str, frame: str, points: Floats, site: Site | None = None, node: str = 'assigner'
) -> str:
    """The configuration with all the points in view, if there are any.

    Far from the origin, or where that is not known, its fixed frame is one of the assigner `node`.
    """
    document, cameras = yaml.safe_load(config), fixed_cameras(site or Site())
    manager, anchor = document['Visualization Manager'], anchor_of(cameras)
    is_near = bool(len(points)) and np.abs(points).max() < 1e4 and not anchor.any()
    manager['Global Options']['Fixed Frame'] = frame if is_near else f'{node}/{SITE_FRAME}'
    views = manager['Views']
    (flat, spatial), grid = views['Saved'], manager['Displays'][0]
    flat['Target Frame'] = f'{node}/{EYE_FRAME}'
    if len(points):
        low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
        sides = np.maximum(_MARGIN * (high - low), _LEAST_METRES)
        x, y = ((low + high) / 2 - anchor[:2]).tolist() if is_near or len(cameras) else (0.0, 0.0)
        z, cell = (
            ground_level(cameras) - float(anchor[2]),
            10 ** round(math.log10(sides.max() / 15)),
        )
        flat |= {'Scale': float((_PIXELS / sides).min()), 'X': x, 'Y': y}
        spatial |= {'Distance': 1.7 * float(sides.max()), 'Focal Point': {'X': x, 'Y': y, 'Z': z}}
        offset = {'X': cell * round(x / cell), 'Y': cell * round(y / cell), 'Z': z}
        grid |= {'Cell Size': cell, 'Offset': offset}
    views['Current'] = flat | {'Name': 'Current View'}
    return str(yaml.safe_dump(document, sort_keys=False))
