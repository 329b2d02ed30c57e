"""Put what a listener hears on the topics back together as a Scene and a Result."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from foa_ros import Cameras, Result, Scene, Targets
from foa_ros.messages import reading
from foa_ros.model.names import places_of
from foa_ros.model.objectives import ERROR
from foa_ros.model.triangles import Triangles
from foa_ros.nodes.plumbing.assignments import pairs_of


def reported_assignment(heard: Iterable[Any], diagnostics: Mapping[str, Any]) -> Any:
    """The assignment whose value and gap the diagnostics give, if it was heard."""
    by_stamp = {str(reading.origin_of(message)[1]): message for message in heard}
    return by_stamp.get(diagnostics.get('assignment_stamp', ''))


def heard_scene(poses: Any, clouds: Iterable[Any], assignments: Any) -> Scene:
    """Each target of the assignment, where it was last detected by that assignment's stamp."""
    places: dict[str, Any] = {}
    for detections in map(reading.from_cloud, clouds):
        is_early = detections.stamp <= reading.origin_of(assignments)[1]
        for name, position in zip(detections.ids or (), detections.positions, strict=True):
            if is_early or name not in places:
                places[name] = position
    names = [status.name for status in assignments.status if status.name in places]
    targets = Targets([places[name] for name in names], ids=names)
    heard = reading.from_pose_array(poses)
    return Scene(Cameras(heard.positions, orientations=heard.orientations), targets)


def heard_result(scene: Scene, assignments: Any, diagnostics: Mapping[str, Any]) -> Result:
    statuses, named = {status.name: status for status in assignments.status}, pairs_of(assignments)
    ids, index = scene.targets.ids, places_of(scene.cameras.ids)
    pairs = np.array(
        [[index.get(c, -1) for c in named.get(name, ('', ''))] for name in ids], dtype=int
    ).reshape(-1, 2)
    angles = np.array([float(statuses[name].values[2].value) for name in ids])
    errors = ERROR.of(Triangles(scene, np.arange(len(ids)), pairs[:, 0], pairs[:, 1]))
    return Result(
        pairs=pairs,
        angles=angles,
        errors=np.where(np.isnan(angles), np.nan, errors),
        objective=diagnostics['objective'],
        value=float(diagnostics['value']),
        bound=float(diagnostics['bound']),
        optimal=diagnostics['optimal'] == 'True',
        algorithm=diagnostics['algorithm'],
        seconds=float(diagnostics['solve_seconds']),
        reasons={name: statuses[name].message for name in ids if name not in named},
        camera_ids=scene.cameras.ids,
        target_ids=ids,
    )
