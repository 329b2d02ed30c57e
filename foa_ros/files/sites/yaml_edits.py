"""Change a few values in a YAML or JSON text, and leave its comments and layout as they are."""

import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any

import numpy as np
import yaml

Place = tuple[str | int, ...]  # the keys and indices that lead to a mapping
Value = str | float | Sequence[str | float] | Mapping[str, Any] | None


def edited(text: str, changes: Mapping[Place, Mapping[str, Value]], is_json: bool) -> str:
    """Anchors can make one edit change other places too, so check the result by reading it."""
    root: Any = yaml.compose(text.replace('\t', ' '), Loader=yaml.SafeLoader)
    edits: list[tuple[int, int, str]] = []
    for place, values in changes.items():
        node = root
        for step in place:
            node = node.value[step] if isinstance(step, int) else _entries(node)[step]
        edits += _edits(node, values, is_json)
    for start, end, new in sorted(edits, reverse=True):
        text = text[:start] + new + text[end:]
    return text


def extended(text: str, key: str, items: Sequence[Mapping[str, Value]], is_json: bool) -> str:
    """With more items, a line each, at the end of the list under a key of the top level."""
    root: Any = yaml.compose(text.replace('\t', ' '), Loader=yaml.SafeLoader)
    node, literals = _entries(root)[key], [_literal(item, is_json) for item in items]
    if node.flow_style:
        end = node.value[-1].end_mark.index if node.value else node.end_mark.index - 1
        gap = ',\n' + ' ' * (root.value[0][0].start_mark.column + 2)
        new = ''.join(gap + literal for literal in literals)[not node.value :]
    else:
        # The node reaches to the next key, over the comments that belong to that.
        lines = text[: node.end_mark.index].split('\n')
        while lines[-1].lstrip()[:1] in ('', '#'):
            lines.pop()
        end, line = len('\n'.join(lines)), lines[node.value[0].start_mark.line]
        indent = line[: len(line) - len(line.lstrip())]
        new = ''.join(f'\n{indent}- {literal}' for literal in literals)
    return text[:end] + new + text[end:]


def as_parsed(value: Any) -> Any:
    """With numbers as text; without an exponent, which YAML 1.1 would take for no number."""
    if isinstance(value, Mapping):
        return {key: as_parsed(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(as_parsed, value))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float | int):
        return np.format_float_positional(round(float(value), 9) + 0.0, trim='-')
    return 'null' if value is None else value


def _literal(value: Value, is_json: bool) -> str:
    if isinstance(value, Mapping):
        return '{' + ', '.join(_pairs(value, is_json)) + '}'
    if isinstance(value, list | tuple):
        return '[' + ', '.join(_literal(item, is_json) for item in value) + ']'
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else as_parsed(value)


def _pairs(values: Mapping[str, Value], is_json: bool) -> list[str]:
    return [
        f'{json.dumps(key) if is_json else key}: {_literal(value, is_json)}'
        for key, value in values.items()
    ]


def _entries(node: Any) -> dict[str, Any]:
    return {key.value: value for key, value in node.value}


def _edits(node: Any, values: Mapping[str, Value], is_json: bool) -> Iterator[tuple[int, int, str]]:
    own, added = _entries(node), {}
    for key, value in values.items():
        if key in own:
            start, last = own[key].start_mark.index, own[key]
            if isinstance(last, yaml.SequenceNode) and not last.flow_style:
                yield from (
                    (item.start_mark.index, item.end_mark.index, _literal(new, is_json))
                    for item, new in zip(last.value, value, strict=True)  # type: ignore[arg-type]
                )
            elif isinstance(last, yaml.MappingNode) and isinstance(value, Mapping):
                yield from _edits(last, value, is_json)
            else:
                end = last.end_mark.index
                yield start, end, ' ' * (start == end) + _literal(value, is_json)
        else:
            added[key] = value
    if not added:
        return
    # New keys go before the last, whose start is known whatever its value looks like.
    first, last = node.value[0][0].start_mark, node.value[-1][0].start_mark
    if node.flow_style and not (last.line > first.line and last.column == first.column):
        gap = ', '
    else:
        gap = ',' * bool(node.flow_style) + '\n' + ' ' * last.column
    start, lines = last.index, last.buffer[first.index : last.index].split('\n')[1:]
    if not node.flow_style:  # and before the comments that stand over it
        for line in takewhile(lambda line: line.startswith(lines[-1] + '#'), lines[-2::-1]):
            start -= len(line) + 1
    yield start, start, gap.join(_pairs(added, is_json)) + gap
