"""What a ROS parameter file holds for one node, and how to overrule it."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

_VALUES = 'ros__parameters'
_WILDCARDS = {'**': '(/[^/]+)*', '*': '/[^/]+'}

Sections = dict[str, dict[str, Any]]  # by the pattern of node names, such as `/**` or `assigner`


def read_sections(path: str) -> Sections:
    try:
        return dict(_sections(yaml.safe_load(Path(path).read_text(encoding='utf-8')), ''))
    except (OSError, ValueError, yaml.YAMLError) as error:
        raise ValueError(f'cannot read the parameter file {path}: {error}') from None


def _sections(tree: Any, pattern: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if not isinstance(tree, dict):
        raise ValueError(f"parameters must stand under a node's name and {_VALUES}")
    for key, below in tree.items():
        if key != _VALUES:
            yield from _sections(below, f'{pattern}/{key}' if pattern else str(key))
        elif isinstance(below, dict):
            yield pattern, below


def values_for(node: str, files: list[Sections]) -> dict[str, Any]:
    """For a node's full name. As in rcl, a pattern keeps the place at which it first came."""
    merged: Sections = {}
    for sections in files:
        for pattern, values in sections.items():
            merged.setdefault(pattern, {}).update(values)
    found: dict[str, Any] = {}
    for pattern, values in merged.items():
        parts = [_WILDCARDS.get(p, f'/{re.escape(p)}') for p in pattern.split('/') if p]
        if re.fullmatch(''.join(parts), node):
            found |= values
    return found


def overruling(files: list[Sections], values: Mapping[str, Any]) -> str:
    """A file that wins over these: it repeats their patterns, as order counts only within one."""
    patterns = dict.fromkeys(['/**', *(pattern for sections in files for pattern in sections)])
    return str(yaml.safe_dump({p: {_VALUES: dict(values)} for p in patterns}, sort_keys=False))
