"""Dataclass fields that carry their own description and check, and so can become parameters."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, TypeVar

import numpy as np

from foa_ros.model import checks

Check = Callable[[Any, str], Any]
S = TypeVar('S', bound='Settings')


@dataclass(frozen=True)
class Settings:
    """A subclass declares its fields with the functions below; a wrong value is a ValueError."""

    def __post_init__(self) -> None:
        for item in fields(self):
            checked = item.metadata['check'](getattr(self, item.name), item.name)
            object.__setattr__(self, item.name, checked)

    @classmethod
    def picked_from(cls: type[S], values: Mapping[str, Any]) -> S:
        """One set of values may serve several kinds of settings."""
        return cls(**{name: values[name] for name in names_in(cls) if name in values})


def names_in(*kinds: type[Settings]) -> list[str]:
    return sorted({item.name for kind in kinds for item in fields(kind)})


def keyword_only(setting: Any) -> Any:
    """For one that is added to released settings, so that no position shifts."""
    return field(default=setting.default, metadata=setting.metadata, kw_only=True)


def _setting(default: Any, description: str, check: Check) -> Any:
    return field(default=default, metadata={'description': description, 'check': check})


def real(default: float, description: str, low: float = 0.0, high: float = np.inf) -> Any:
    return _setting(default, description, lambda value, name: checks.number(value, name, low, high))


def whole(default: int, description: str, low: int = 0, high: float = np.inf) -> Any:
    def check(value: Any, name: str) -> int:
        return int(checks.number(checks.whole_number(value, name, low), name, low, high))

    return _setting(default, description, check)


def one_of(default: str, description: str, choices: Iterable[str]) -> Any:
    """An empty default stays a valid choice."""

    def check(value: Any, name: str) -> str:
        return default if value == default else checks.choice(value, name, choices)

    return _setting(default, description, check)


def flag(default: bool, description: str) -> Any:
    return _setting(
        default, description, partial(checks.instance, kind=bool, words='true or false')
    )


def text(default: str, description: str) -> Any:
    return _setting(default, description, partial(checks.instance, kind=str, words='text'))


def names(description: str) -> Any:
    def check(value: Any, name: str) -> tuple[str, ...]:
        if isinstance(value, str) and value in (
            'null',
            'None',
            '',
        ):  # ROS reads the unset list of a parameter dump as text
            return ()
        if isinstance(value, str) or not isinstance(value, Iterable | None):
            raise ValueError(f'{name} must be a list of names, not {value!r}')
        return tuple(map(str, value or ()))

    return _setting((), description, check)
