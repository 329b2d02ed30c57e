"""The `foa` command: plan a site, and replay, track and calibrate from recordings, without ROS."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import NoReturn

from foa_ros.cli import interrupts
from foa_ros.threads import use_one_blas_thread

_COMMANDS = (
    *('solve', 'compare', 'generate', 'coverage', 'place'),
    *('replay', 'track', 'calibrate', 'gazebo', 'probe'),
)
_EXAMPLES = """examples:
  foa generate ring --output yard.yaml
  foa solve yard.yaml --plot yard.png
  foa coverage yard.yaml --plot coverage.png
  foa place yard.yaml --candidates masts.csv --count 4 --output planned.yaml

`foa COMMAND --help` has more. Lengths are in metres and angles in degrees."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f'{message} (see `{self.prog} --help`)')


def _module(name: str) -> ModuleType:
    return importlib.import_module(f'foa_ros.cli.{name}')


def _parser() -> argparse.ArgumentParser:
    raw = argparse.RawDescriptionHelpFormatter
    parser = _Parser(prog='foa', description=__doc__, epilog=_EXAMPLES, formatter_class=raw)
    commands = parser.add_subparsers(dest='command', required=True, metavar='COMMAND')
    for name in _COMMANDS:
        module = _module(name)
        epilog = 'examples:\n' + '\n'.join(f'  foa {name} {line}' for line in module.EXAMPLES)
        module.add_arguments(
            commands.add_parser(
                name,
                help=module.__doc__,
                description=module.__doc__,
                epilog=epilog,
                formatter_class=raw,
            )
        )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    use_one_blas_thread()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors='backslashreplace')
    try:
        with interrupts.at_once():
            arguments = _parser().parse_args(argv)
        with interrupts.unwinding():
            _module('outputs').check(arguments)
            _module(arguments.command).run(arguments)
            sys.stdout.flush()
    except ValueError as error:
        print('foa: error:', *str(error).splitlines(), file=sys.stderr)
        return 2
    except MemoryError:
        print('foa: error: out of memory; give it more, or a smaller input', file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return interrupts.INTERRUPTED
    except BrokenPipeError:  # the reader has had enough, as `head` does
        _drop_output()
    except OSError as error:
        _drop_output()
        where = f'{error.filename}: ' if error.filename else ''
        print(f'foa: error: {where}{error.strerror or error}', file=sys.stderr)
        return 2
    return 0


def _drop_output() -> None:
    """If it cannot be written, so that Python does not try again at its exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
