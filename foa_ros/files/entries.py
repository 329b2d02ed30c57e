"""One camera, target, wall or track point of a file, and the faults found among them."""

import re
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

from foa_ros.files.options import ReadOptions

_MAX_LISTED = 60


@dataclass(frozen=True)
class Entry:
    """`values` go by the keys of a scene file, in its units."""

    file: str
    place: str  # such as 'line 7'
    kind: str
    values: dict[str, Any]
    cells: tuple[str, ...] = field(default=(), repr=False)  # the whole row, if from a table


class BadRows:
    """Collects faults, so that one message names them all."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._faults: dict[str, list[str]] = {}

    def add(self, entry: Entry, cause: object) -> None:
        name = f' ({entry.values["id"]!r:.60})' if 'id' in entry.values else ''
        self._faults.setdefault(entry.file, []).append(f'{entry.place}{name}: {cause}')

    def keep(self, entries: Iterable[Entry], check: Callable[[Entry], object]) -> list[Entry]:
        """The entries for which `check` raises no ValueError."""
        kept = []
        for entry in entries:
            try:
                check(entry)
            except ValueError as error:
                self.add(entry, error)
            else:
                kept.append(entry)
        return kept

    def without_repeats(self, entries: Iterable[Entry]) -> list[Entry]:
        """The first entry of each id stands. An equal one is merged, and another is a fault."""
        first: dict[Hashable, Entry] = {}
        merged: dict[str, list[str]] = {}
        for entry in entries:
            name = entry.values.get('id') or entry.cells or id(entry)
            earlier = first.setdefault((entry.kind, entry.values.get('time'), name), entry)
            if earlier is not entry and earlier.values == entry.values:
                merged.setdefault(entry.file, []).append(entry.place)
            elif earlier is not entry:
                self.add(entry, f'conflicts with {earlier.place}, which has the same id')
        for file, places in merged.items():
            self._options.notify(
                f'{file}: merged {len(places)} repeated rows, the first at {places[0]}'
            )
        return list(first.values())

    def settle(self) -> None:
        """Raise, or tell of each row that is skipped."""
        for faults in self._faults.values():
            faults.sort(key=lambda fault: int(re.findall(r'\d+', fault)[0]))  # by place
        if self._options.skip_bad_rows:
            for file, faults in self._faults.items():
                for fault in faults:
                    self._options.notify(f'{file}: skipped {fault}')
        elif self._faults:
            listed = '; '.join(_listing(file, faults) for file, faults in self._faults.items())
            raise ValueError(f'{listed}; mend that, or let `foa` leave it out with --skip-bad-rows')


def _listing(file: str, faults: list[str]) -> str:
    more = f'; and {len(faults) - _MAX_LISTED} more' if len(faults) > _MAX_LISTED else ''
    return f'{file}, {"; ".join(faults[:_MAX_LISTED])}{more}'
