"""Where each camera's target lies, in that camera's own frame."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import into_frames, rotation_matrices
from foa_ros.model.result import UNTRACKED, Result
from foa_ros.model.scene import Scene


@dataclass(frozen=True)
class Aims:
    """One entry for each camera of a scene."""

    targets: list[str]  # empty for an idle camera
    offsets: Floats  # the target in the camera's frame; zero for an idle camera


def aims_of(scene: Scene, result: Result, tries: Mapping[str, str] | None = None) -> Aims:
    """`tries` are the targets of cameras that have no pair."""
    watched = np.full(len(scene.cameras) + 1, UNTRACKED)
    watched[result.pairs] = np.arange(len(result.pairs))[:, None]
    watched, offsets = watched[:-1], np.zeros((len(scene.cameras), 3))
    for camera, target in (tries or {}).items():
        if camera in scene.cameras.ids and target in scene.targets.ids:
            watched[scene.cameras.ids.index(camera)] = scene.targets.ids.index(target)
    busy = watched != UNTRACKED
    offsets[busy] = scene.target_points[watched[busy]] - scene.camera_points[busy]
    names = (*scene.targets.ids, '')
    local = into_frames(rotation_matrices(scene.cameras.orientations), offsets)
    return Aims([names[target] for target in watched.tolist()], local)
