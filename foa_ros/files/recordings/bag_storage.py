"""What the storage formats of a ROS 2 bag have in common."""

import re
import sys
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from foa_ros.files.extras import require

ZSTD = b'\x28\xb5\x2f\xfd'


class Channel(NamedTuple):
    topic: str
    message_type: str
    definition: str  # as .msg or IDL; empty if the bag has none
    is_latched: bool


class Message(NamedTuple):
    time: int  # of recording, in nanoseconds
    channel: Channel
    data: bytes


class Storage(ABC):
    """One file of a bag. It is surveyed when it is made, and never changed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.channels: dict[int, Channel] = {}
        self.found = Counter[int]()  # the messages that can be read, by channel
        self.stated = Counter[int]()  # those that were written, if the file says
        self.span: tuple[int, int] | None = None  # the first and the last time
        self.gaps: list[tuple[int | None, int | None]] = []  # the times on both sides of damage

    @abstractmethod
    def messages(self, wanted: Collection[Channel]) -> Iterator[Message]:
        """In the order of their times. One whose content proves damaged has no data."""


def is_latched(offered_profiles: str) -> bool:
    """Humble writes the number of a durability, and Jazzy its name."""
    return bool(re.search(r'durability: *(1|transient_local)\b', offered_profiles, re.IGNORECASE))


def zstd() -> ModuleType:
    if sys.version_info >= (3, 14):
        return require('compression.zstd', 'bags')
    return require('backports.zstd', 'bags')
