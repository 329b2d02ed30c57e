"""How to read files, where a file cannot say so itself."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class ReadOptions:
    notify: Callable[[str], object] = logging.getLogger('foa_ros').warning
    columns: Mapping[str, str] = field(default_factory=dict)  # role -> heading, or number from 1
    encoding: str | None = None
    decimal: str | None = None  # '.' or ','
    skip_bad_rows: bool = False
    time_unit: float | None = None  # seconds in one unit of a column of times
    date_order: str | None = None  # 'dmy', 'mdy' or 'ymd'
    sheet: str | None = None  # of a workbook
    before_reading: Callable[[str | Path], object] = str  # gets each file's path, and may raise
