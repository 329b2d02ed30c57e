"""Fit the saved RViz view to a site."""

import numpy as np
import yaml

from foa_ros.model.arrays import Floats

_PIXELS = np.array([880, 820])  # of the saved window, beside its panel
_MARGIN = 1.2
_LEAST_METRES = 20.0


def fitted(config: str, frame: str, points: Floats) -> str:
    """The configuration with that fixed frame, and with all the points in view if there are any."""
    document = yaml.safe_load(config)
    manager = document['Visualization Manager']
    manager['Global Options']['Fixed Frame'] = frame
    if len(points):
        low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
        scale = float((_PIXELS / np.maximum(_MARGIN * (high - low), _LEAST_METRES)).min())
        x, y = ((low + high) / 2).tolist()
        manager['Views']['Current'] |= {'Scale': scale, 'X': x, 'Y': y}
    return str(yaml.safe_dump(document, sort_keys=False))
