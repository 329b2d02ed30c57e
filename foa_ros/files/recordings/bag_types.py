"""A bag's messages as objects. Only the definitions of the topics that are read are parsed."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

from foa_ros.files.extras import require
from foa_ros.files.recordings.bag_storage import ZSTD, Channel, Message, zstd

# Humble's SQLite bags hold no definitions, and rosbags does not know vision_msgs. Version 4:
_VISION_FIELDS = {
    'Point2D': 'float64 x, float64 y',
    'Pose2D': 'Point2D position, float64 theta',
    'BoundingBox2D': 'Pose2D center, float64 size_x, float64 size_y',
    'BoundingBox3D': 'geometry_msgs/Pose center, geometry_msgs/Vector3 size',
    'ObjectHypothesis': 'string class_id, float64 score',
    'Result': 'ObjectHypothesis hypothesis, geometry_msgs/PoseWithCovariance pose',
    'Detection2D': 'std_msgs/Header header, Result[] results, BoundingBox2D bbox, string id',
    'Detection3D': 'std_msgs/Header header, Result[] results, BoundingBox3D bbox, string id',
    'Detection2DArray': 'std_msgs/Header header, Detection2D[] detections',
    'Detection3DArray': 'std_msgs/Header header, Detection3D[] detections',
}


@cache
def default_types() -> Any:
    """The message types of a bag that defines none."""
    typesys = require('rosbags.typesys', 'bags')
    store = typesys.get_typestore(typesys.Stores.EMPTY)
    store.register(typesys.get_typestore(typesys.Stores.LATEST).fielddefs)
    for name, fields in _VISION_FIELDS.items():
        text = fields.replace(', ', '\n')
        store.register(typesys.get_types_from_msg(text, f'vision_msgs/msg/{name}'))
    return store


class Decoder:
    def __init__(self, notify: Callable[[str], None]) -> None:
        self._typesys, self._notify = require('rosbags.typesys', 'bags'), notify
        self._stores: dict[tuple[str, str], Any] = {}

    def decoded(self, message: Message) -> Any:
        channel, data = message.channel, message.data
        if not data:
            raise ValueError('it is damaged')
        if (key := (channel.message_type, channel.definition)) not in self._stores:
            self._stores[key] = self._store(channel) if channel.definition else default_types()
        if data.startswith(ZSTD):  # as no serialised message does
            data = zstd().decompress(data)
        return self._stores[key].deserialize_cdr(data, channel.message_type)

    def _store(self, channel: Channel) -> Any:
        typesys, text = self._typesys, channel.definition
        store = typesys.get_typestore(typesys.Stores.EMPTY)
        try:
            if re.search(r'^\s*module \w+\s*\{', text, re.MULTILINE):
                parts = filter(str.strip, re.split(r'={80}\nIDL: .*\n', text))
                store.register(
                    {k: v for part in parts for k, v in typesys.get_types_from_idl(part).items()}
                )
            else:
                store.register(typesys.get_types_from_msg(text, channel.message_type))
            store.get_msgdef(channel.message_type)
        except Exception:  # noqa: BLE001 - the parsers fail in many ways
            self._notify(
                f"the bag's definition of {channel.message_type} cannot be used, so "
                f'{channel.topic} is read by the standard one'
            )
            return default_types()
        return store
