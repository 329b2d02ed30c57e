"""Keep a command's outputs from taking the place of its inputs, or of each other."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from foa_ros.files.disk import expanded

_FLAGS = ('csv', 'geojson', 'plot', 'animation', 'output', 'event_log')


def _outputs(arguments: Namespace) -> Iterator[tuple[str, Path]]:
    """Each flag with a file that it writes. A command that fills a folder sets `folder_files`."""
    for flag in _FLAGS:
        if (given := getattr(arguments, flag, None)) and given != '-':
            for name in getattr(arguments, 'folder_files', ['']):
                yield flag, expanded(given) / name


def _typed(flag: str) -> str:
    return '--' + flag.replace('_', '-')


def _is_same(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.is_file() and first.samefile(second)  # a device may serve twice
    return first.resolve() == second.resolve()


def check(arguments: Namespace) -> None:
    """Before any work, so that a long run does not end in a slip of the keyboard."""
    outputs = [] if hasattr(arguments, 'folder_files') else list(_outputs(arguments))
    for count, (flag, path) in enumerate(outputs):
        if path.is_dir() or not path.parent.is_dir():
            cause = 'it is a folder' if path.is_dir() else 'its folder does not exist'
            raise ValueError(f'cannot write {path}: {cause}')
        for other, earlier in outputs[:count]:
            if _is_same(path, earlier):
                raise ValueError(f'{_typed(flag)} would overwrite {path}, which --{other} writes')


def refuse_overwrite(arguments: Namespace, source: str | Path) -> None:
    """`source` is about to be read. A folder stands for the files in it."""
    source = expanded(source)
    for flag, path in _outputs(arguments):
        if any(
            _is_same(path, file) for file in (source.iterdir() if source.is_dir() else [source])
        ):
            raise ValueError(f'{_typed(flag)} would overwrite the input {path}')
