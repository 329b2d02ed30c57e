"""The site file from which the nodes learn of a world's cameras and walls."""

import math
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from foa_ros.files.sites.scene_file import VERSION
from foa_ros.model.site import Mount, Site
from foa_ros.sim.gazebo.sdf import roll_pitch_yaw
from foa_ros.sim.gazebo.world import walls_with_heights


def _degrees(radians: Any) -> Any:
    return None if radians is None else (np.degrees(radians).round(10) + 0.0).tolist()


def _stated(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _camera(mount: Mount) -> dict[str, Any]:
    # These angles are the model's pose, so a fault in reading them back would show in the loop.
    roll, pitch, yaw = _degrees(roll_pitch_yaw(Rotation.from_quat(mount.orientation)))
    entry = {
        'id': mount.id,
        'position': list(mount.position or ()),
        'yaw_deg': yaw,
        'pitch_deg': pitch or None,
        'roll_deg': roll or None,
        'field_of_view_deg': _degrees(mount.field_of_view),
        'min_range': mount.min_range or None,
        'max_range': mount.max_range if math.isfinite(mount.max_range) else None,
        'bearing_noise_deg': _degrees(mount.bearing_noise),
    }
    if not mount.assignable:
        return _stated(entry | {'assignable': False})
    entry |= {
        'command': mount.command,
        'max_speed_deg': _degrees(mount.max_speed),
        'pan_limits_deg': _degrees(mount.pan_limits),
        'tilt_limits_deg': _degrees(mount.tilt_limits),
        'home_deg': _degrees(mount.joints.home),
    }
    for k, joint in enumerate(('pan', 'tilt')):
        entry[f'{joint}_joint'] = mount.joints.names[k]
        entry[f'{joint}_sign'] = int(mount.joints.signs[k])
        entry[f'{joint}_offset_deg'] = _degrees(mount.joints.offsets[k]) or None
    return _stated(entry)


def _walls(site: Site) -> list[Any]:
    walls: list[Any] = site.walls.tolist()
    for feet, height in walls_with_heights(site):
        top = {'height': height, 'base': float(feet[0, 2])} if math.isfinite(height) else {}
        walls.append({'ends': feet[:, :2].tolist(), **top})
    return walls


def site_document(site: Site) -> dict[str, Any]:
    """`site` is one that `as_built` gave. The nodes ignore its targets, which are the starts."""
    targets = zip(site.targets.ids, site.targets.positions, site.targets.priorities, strict=True)
    return _stated(
        {
            'version': VERSION,
            'cameras': [_camera(mount) for mount in site.mounts],
            'targets': [
                {'id': name, 'position': start.tolist(), 'priority': float(priority)}
                for name, start, priority in targets
            ],
            'walls': _walls(site) or None,
            'min_baseline': site.min_baseline,
            'min_angle_deg': _degrees(site.min_angle),
        }
    )
