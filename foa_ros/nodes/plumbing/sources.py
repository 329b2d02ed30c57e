"""Which inputs a node subscribes to, and under which names."""

import importlib
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import Any

from foa_ros.fleet.fleet import Fleet
from foa_ros.messages import inputs
from foa_ros.messages.inputs import Input
from foa_ros.messages.topic_names import TopicNames
from foa_ros.nodes.plumbing.inbox import Source

MAX_MAP_CELLS = 100_000_000
MAX_JOINTS = 500
_POSES_KEPT = 100
_SMALL_FLEET = 32  # a larger one subscribes to a camera's optional topics only once they exist


@cache
def message_class(name: str) -> Any:
    """None where its package, such as vision_msgs, is not installed."""
    package, _, kind = name.split('/')
    try:
        return getattr(importlib.import_module(f'{package}.msg'), kind)
    except ImportError:
        return None


def sources_of(kinds: Iterable[Input], most_items: int, is_polled: bool = False) -> list[Source]:
    return [
        Source(
            *(kind.name, found, kind.read, most_items * kind.item_bytes, None, kind.depth),
            is_polled=is_polled,
            may_shed=kind in (inputs.BEARINGS, *inputs.IMAGES),
        )
        for kind in kinds
        if (found := message_class(kind.message_type))
    ]


def own_sources(
    kinds: Iterable[Input], most_items: int, cameras: list[str], fleet: Fleet, names: TopicNames
) -> list[Source]:
    """The optional topics of each camera."""
    is_lazy = len(cameras) > _SMALL_FLEET
    return [
        replace(
            source,
            topic=names.topic(fleet.table.mount(camera), source.topic),
            camera=camera,
            is_lazy=is_lazy,
        )
        for source in sources_of(kinds, most_items, is_polled=True)
        for camera in cameras
    ]


def newest_joints(fleet: Fleet, names: TopicNames) -> list[Source]:
    """Of each head. Its pan joint is found in the serialised message, between two zero bytes."""
    table = fleet.table
    return [
        replace(source, marker=f'\0{table.mount(source.camera or "").joints.names[0]}\0'.encode())
        for source in own_sources([inputs.JOINT_STATES], MAX_JOINTS, table.assignable, fleet, names)
    ]


def newest_lenses(fleet: Fleet, names: TopicNames, target_size: float) -> list[Source]:
    """Of the heads whose lenses count in the assigner's costs."""
    mounts = map(fleet.table.mount, fleet.table.assignable)
    cameras = [mount.id for mount in mounts if mount.zoom or mount.pixel_noise or target_size]
    return own_sources([replace(inputs.CAMERA_INFO, depth=1)], 0, cameras, fleet, names)


def pose_sources(fleet: Fleet, names: TopicNames, keeps_all: bool = False) -> list[Source]:
    """The assigner needs the newest pose at once; the tracker `keeps_all`, and can wait."""
    sources = sources_of([inputs.CAMERA_POSES], fleet.settings.max_cameras)
    sources += own_sources(inputs.OWN_POSES, 0, fleet.table.reporting, fleet, names)
    sources = [replace(item, is_polled=keeps_all, is_lazy=False) for item in sources]
    sources += own_sources(inputs.LOCALISERS, 0, fleet.table.reporting, fleet, names)
    return [replace(item, depth=_POSES_KEPT) for item in sources] if keeps_all else sources
