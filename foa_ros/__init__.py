"""Decide which two pan-tilt cameras watch which target, so that all are located precisely."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from foa_ros.api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    """The exports load on first use, so that a program can set up NumPy before that."""
    if name == '__all__' or not name.startswith('_'):
        api = importlib.import_module('foa_ros.api')
        globals().update({own: getattr(api, own) for own in ('__all__', *api.__all__)})
    if name not in globals():
        raise AttributeError(f"module 'foa_ros' has no attribute {name!r}")
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(__getattr__('__all__'))
