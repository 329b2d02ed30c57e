"""Lists of camera and target names."""

from collections.abc import Iterable, Sequence

_MAX_LISTED = 5


def places_of(names: Iterable[str]) -> dict[str, int]:
    return {name: place for place, name in enumerate(names)}


def first_few(names: Sequence[str]) -> str:
    """For a message that must stay short in a large fleet."""
    return ', '.join(names[:_MAX_LISTED]) + (', ...' if len(names) > _MAX_LISTED else '')
