"""A camera's id as part of a topic name."""

import re

from foa_ros.model.site import Mount


def topic_prefix(camera: str) -> str:
    """Each run of characters that ROS forbids becomes `_`; a leading digit gets `camera_`."""
    parts = [re.sub('[^A-Za-z0-9]+', '_', part) for part in camera[:100].split('/') if part]
    parts = [f'camera_{part.lstrip("_")}' if not part[0].isalpha() else part for part in parts]
    return '/'.join(parts) or 'camera_'


class TopicNames:
    """Of cameras whose prefixes would be the same, the later get `_2`, `_3` and so on."""

    def __init__(self, cameras: list[str]) -> None:
        self._prefixes = {camera: camera for camera in cameras if topic_prefix(camera) == camera}
        self._taken = set(self._prefixes)
        for camera in cameras:
            self.prefix(camera)

    def prefix(self, camera: str) -> str:
        if camera not in self._prefixes:
            base = name = topic_prefix(camera)
            number = 1
            while name in self._taken:
                number += 1
                name = f'{base.rstrip("_")}_{number}'
            self._prefixes[camera] = name
            self._taken.add(name)
        return self._prefixes[camera]

    def topic(self, mount: Mount, name: str) -> str:
        """One of a camera's topics, under the name that the site gives it, if any."""
        if name == 'tf_static' and name not in mount.topics and 'tf' in mount.topics:
            return f'{mount.topics["tf"]}_static'
        return mount.topics.get(name) or f'{self.prefix(mount.id)}/{name}'
