"""Lists of camera and target names."""

from collections.abc import Iterable, Sequence

_MAX_LISTED = 5


def places_of(names: Iterable[str]) -> dict[str, int]:
    return {name: place for place, name in enumerate(names)}


def first_few(names: Sequence[str], most: int = _MAX_LISTED) -> str:
    """For a message that must stay short in a large fleet."""
    return ', '.join(names[:most]) + (', ...' if len(names) > most else '')
