"""YAML and JSON as dicts, lists and text. No type is guessed, so `007` and `NO` stay as typed."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

DOCUMENT_SUFFIXES = ('.yaml', '.yml', '.json')
MAX_DEPTH = 20
MAX_VALUES = 1_000_000  # counted with every alias expanded
_LOADER = getattr(yaml, 'CSafeLoader', yaml.SafeLoader)


class Section(dict[str, Any]):
    """A mapping that knows its line, where the format gives one."""

    line: int | None = None
    merges = False  # takes keys from others, with `<<`


def parse_document(path: str | Path, text: str, is_json: bool = False) -> Any:
    try:
        if is_json or Path(path).suffix.lower() == '.json':
            return _parse_json(text)
        return _Composer(yaml.parse(text, Loader=_LOADER)).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else '?'
        raise ValueError(f'{path}, line {line}: {error.problem}') from None
    except json.JSONDecodeError as error:
        raise ValueError(f'{path}, line {error.lineno}: not valid JSON ({error.msg})') from None
    except (yaml.YAMLError, ValueError) as error:
        raise ValueError(f'{path}: {" ".join(str(error).split())}') from None


def _parse_json(text: str) -> Any:
    def section(pairs: list[tuple[str, Any]]) -> Section:
        mapping = Section()
        for key, value in pairs:
            if key in mapping:
                raise ValueError(f'the key {key!r} is repeated')
            mapping[key] = value
        return mapping

    if text.count(',') > MAX_VALUES:
        raise ValueError(f'more than the limit of {MAX_VALUES:,} values')
    try:
        document = json.loads(
            text, parse_int=str, parse_float=str, parse_constant=str, object_pairs_hook=section
        )
    except RecursionError:
        raise ValueError(f'nested deeper than the limit of {MAX_DEPTH}') from None
    level = [document]
    for _ in range(MAX_DEPTH + 1):
        groups = (
            v.values() if isinstance(v, dict) else v for v in level if isinstance(v, dict | list)
        )
        level = [value for group in groups for value in group]
    if level:
        raise ValueError(f'nested deeper than the limit of {MAX_DEPTH}')
    return document


class _Composer:
    """Builds from the parser's events, so that it can stop at a limit before the work is done."""

    def __init__(self, events: Iterator[Any]) -> None:
        self._events, self._count = events, 0
        self._anchors: dict[str, tuple[Any, int]] = {}

    def document(self) -> Any:
        starts = (event for event in self._events if isinstance(event, yaml.NodeEvent))
        documents = [value for event in starts if (value := self._value(event, 0)) != '']
        if len(documents) > 1:
            raise ValueError('holds more than one YAML document')
        return documents[0] if documents else None

    def _value(self, event: Any, depth: int) -> Any:
        line, before = event.start_mark.line + 1, self._count
        if depth > MAX_DEPTH:
            raise ValueError(f'line {line} is nested deeper than the limit of {MAX_DEPTH}')
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise ValueError(f'line {line} has the unknown alias *{event.anchor}')
            value, size = self._anchors[event.anchor]
            self._add(size)
            return value
        self._add(1)
        if isinstance(event, yaml.ScalarEvent):
            value = event.value
        else:
            value, lines = [], []
            while not isinstance(inner := next(self._events), yaml.CollectionEndEvent):
                value.append(self._value(inner, depth + 1))
                lines.append(inner.start_mark.line + 1)
            if isinstance(event, yaml.MappingStartEvent):
                value = _section(value[::2], value[1::2], line, lines[::2])
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _add(self, count: int) -> None:
        self._count += count
        if self._count > MAX_VALUES:
            raise ValueError(f'more than the limit of {MAX_VALUES:,} values, aliases expanded')


def _section(keys: list[Any], values: list[Any], line: int, lines: list[int]) -> Section:
    section = Section()
    section.line = line
    for key, value, own in zip(keys, values, lines, strict=True):
        if not isinstance(key, str) or key in section:
            raise ValueError(f'the key {key!r:.40} on line {own} is repeated or not text')
        section[key] = value
    merged = section.pop('<<', [])
    section.merges = bool(merged)
    for defaults in merged if isinstance(merged, list) else [merged]:
        if not isinstance(defaults, dict):
            raise ValueError(f'`<<` near line {line} needs a mapping')
        section.update({key: value for key, value in defaults.items() if key not in section})
    return section
