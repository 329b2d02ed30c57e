"""Outputs that are written to and never replaced: open descriptors, pipes and devices."""

import os
import re
import stat
import sys
from contextlib import suppress
from pathlib import Path

STANDARD_OUTPUT, STANDARD_ERROR = 1, 2
_NAMES = {'-': STANDARD_OUTPUT, '/dev/stdout': STANDARD_OUTPUT, '/dev/stderr': STANDARD_ERROR}
_MAX_LINKS = 40


def descriptor_of(path: str | Path) -> int | None:
    """The descriptor that a name stands for. To open it anew would lose the shell's `>>`."""
    name = os.path.expanduser(path)
    for _ in range(_MAX_LINKS):
        if name in _NAMES:
            return _NAMES[name]
        folder, last = os.path.split(name)
        name = os.path.join(os.path.realpath(folder), last)
        if match := re.fullmatch(rf'/(?:dev|proc/{os.getpid()})/fd/(\d{{1,9}})', name):
            return int(match[1])
        if not os.path.islink(name):
            break
        name = os.path.join(os.path.dirname(name), os.readlink(name))
    return next((own for own in (STANDARD_OUTPUT, STANDARD_ERROR) if _is_open_as(name, own)), None)


def _is_open_as(file: str | int, descriptor: int) -> bool:
    with suppress(OSError):
        status = os.stat(file)
        is_shared = stat.S_ISCHR(status.st_mode)  # as a terminal and /dev/null are
        return not is_shared and os.path.samestat(status, os.fstat(descriptor))
    return False


def is_standard_output(path: str | Path) -> bool:
    if (own := descriptor_of(path)) is None or own == STANDARD_ERROR:
        return False
    return own == STANDARD_OUTPUT or _is_open_as(own, STANDARD_OUTPUT)


def is_stream(path: str | Path) -> bool:
    name = os.path.expanduser(path)
    is_special = os.path.exists(name) and not (os.path.isfile(name) or os.path.isdir(name))
    return is_special or descriptor_of(path) is not None


def open_stream(path: str | Path) -> int:
    """A descriptor for the caller to close."""
    if (own := descriptor_of(path)) is not None:
        return os.dup(own)
    return os.open(os.path.expanduser(path), os.O_WRONLY | os.O_NOCTTY)


def write_all(descriptor: int, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[os.write(descriptor, rest) :]


def send(path: str | Path, data: bytes) -> None:
    """After what has been printed so far."""
    sys.stdout.flush()
    descriptor = open_stream(path)
    try:
        write_all(descriptor, data)
    finally:
        os.close(descriptor)
