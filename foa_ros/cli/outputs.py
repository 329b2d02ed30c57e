"""Keep a command's outputs from taking the place of its inputs, or of each other."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from foa_ros.files import streams
from foa_ros.files.disk import expanded, writing

_FLAGS = ('csv', 'geojson', 'plot', 'animation', 'output', 'event_log')


def _outputs(arguments: Namespace) -> Iterator[tuple[str, Path]]:
    """Each flag with a file that it writes. A command that fills a folder sets `folder_files`."""
    for flag in _FLAGS:
        if given := getattr(arguments, flag, None):
            # Not as a relative path, in which `./-` would pass for `-`.
            path = Path('/dev/stdout') if given == '-' else expanded(given).absolute()
            for name in getattr(arguments, 'folder_files', ['']):
                yield flag, path / name


def _typed(flag: str) -> str:
    return '--' + flag.replace('_', '-')


def _is_same(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.is_file() and first.samefile(second)  # a device may serve twice
    return os.path.realpath(first) == os.path.realpath(second)


def _printed(arguments: Namespace) -> list[str]:
    """The flags whose output goes to standard output."""
    flags = [flag for flag, path in _outputs(arguments) if streams.is_standard_output(path)]
    return ['json'] * getattr(arguments, 'json', False) + flags


def check(arguments: Namespace) -> None:
    """Before any work, so that a long run does not end in a slip of the keyboard."""
    if len(printed := _printed(arguments)) > 1:
        flags = ' and '.join(map(_typed, printed))
        raise ValueError(f'only one of {flags} can be printed; give it a file')
    outputs = [] if hasattr(arguments, 'folder_files') else list(_outputs(arguments))
    for count, (flag, path) in enumerate(outputs):
        given = getattr(arguments, flag)
        with writing(given):
            if (descriptor := streams.descriptor_of(path)) is not None:
                os.fstat(descriptor)  # if it is closed, an input may soon have its number
                continue
            if path.is_dir() or not path.parent.is_dir():
                raise OSError('it is a folder' if path.is_dir() else 'its folder does not exist')
        for other, earlier in outputs[:count]:
            if _is_same(path, earlier):
                raise ValueError(f'{_typed(flag)} would overwrite {given}, which --{other} writes')


def takes_standard_output(arguments: Namespace) -> bool:
    """Whether a file goes there, into which nothing else may be mixed."""
    return bool(set(_printed(arguments)) - {'json'})


def print_summary(arguments: Namespace, text: str) -> None:
    print(text, file=sys.stderr if takes_standard_output(arguments) else sys.stdout)


def refuse_overwrite(arguments: Namespace, source: str | Path) -> None:
    """`source` is about to be read. A folder stands for the files in it."""
    source = expanded(source)
    for flag, path in _outputs(arguments):
        for file in source.iterdir() if source.is_dir() else [source]:
            if _is_same(path, file):
                raise ValueError(f'{_typed(flag)} would overwrite the input {file}')
