"""Write docs/reference.md from the docstrings of all that `foa_ros` exports."""

import inspect
import re
from collections.abc import Iterator
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

import foa_ros
from foa_ros.tracking import Intake

PAGE = Path(__file__).resolve().parents[1] / 'docs' / 'reference.md'
_BUILT_BY_USERS = ('Joints', 'Lens', 'Mount', 'Onvif', 'Site', 'Zone')
_INTRODUCTION = """# Library reference

All of these are imported from `foa_ros`. Units are metres, radians and seconds. A bad argument is a
`ValueError`; a bad measurement, such as a NaN among pixels, is
[left out and counted](tracking.md#what-is-left-out).
The keys of `ALGORITHMS` and `OBJECTIVES` are explained in [Choosing](choosing.md).
This page is written from the docstrings by `python -m scripts.reference`.
"""


def _signature(name: str, item: Any) -> str:
    if is_dataclass(item) and name not in _BUILT_BY_USERS:
        return name
    own = inspect.signature(item)
    parameters = [
        p.replace(annotation=p.empty) for p in own.parameters.values() if p.name != 'self'
    ]
    if is_dataclass(item):  # its defaults are told in words
        return (
            f'{name}({", ".join(p.name + "=…" * (p.default is not p.empty) for p in parameters)})'
        )
    return f'{name}{own.replace(parameters=parameters, return_annotation=own.empty)}'


def _markdown(item: Any) -> str:
    """Google-style sections become lists."""
    text = re.sub(r'\n {8}', ' ', inspect.cleandoc(item.__doc__))
    text = re.sub(r'^ {4}(\w+):', r'- `\1`:', text, flags=re.M)
    text = re.sub(r'^(Args|Attributes):\n', '', text, flags=re.M)
    text = re.sub(r'^Raises:\n- ', 'Raises ', text, flags=re.M)
    text = re.sub(
        r'^Returns:\n {4}(.)', lambda found: f'Returns {found[1].lower()}', text, flags=re.M
    )
    return re.sub(r'\n {4}', '\n', text)


def _sections() -> Iterator[str]:
    for name in sorted(foa_ros.__all__, key=lambda name: (name != 'solve', name.lower())):
        if isinstance(item := getattr(foa_ros, name), dict):
            continue
        call = _signature(name, item)
        yield f'## {name}\n\n' + (f'`{call}`\n\n' if call != name else '') + f'{_markdown(item)}\n'
        members = vars(item) if inspect.isclass(item) else {}
        # `Loop` has these too, and its docstring says so.
        members = vars(Intake) | members if item is foa_ros.Tracker else members
        for own, member in members.items():
            is_method = inspect.isfunction(member)
            if own[0] != '_' and (is_method or isinstance(member, property)) and member.__doc__:
                yield f'**`{_signature(own, member) if is_method else own}`** {_markdown(member)}\n'


def text() -> str:
    return '\n'.join([_INTRODUCTION, *_sections()])


if __name__ == '__main__':
    PAGE.write_text(text())
