"""The newest of all that the page shows. One thread posts to it, and another reads."""

import json
import math
import zlib
from collections.abc import Mapping, Sequence
from time import monotonic
from typing import Any, NoReturn

from foa_ros.console.picture import VERSION

_STALE = 1.0  # seconds, or three of the assigner's own periods
_SILENT, _GONE = 2.0, 60.0  # seconds without diagnostics: until that is told, and until when
_MOST_NODES = 50


class Board:
    """Each attribute is replaced whole, so that no lock is needed."""

    def __init__(self) -> None:
        self._picture: tuple[dict[str, Any], int, float] = {}, 0, -math.inf  # its number and time
        self._outline: tuple[dict[str, Any], str] = {}, ''
        self._reports: Mapping[str, tuple[int, str, float]] = {}
        self.simulator: Mapping[str, Sequence[str]] | None = None  # the cameras of each mishap

    @property
    def number(self) -> int:
        return self._picture[1]

    @property
    def picture(self) -> Mapping[str, Any]:
        return self._picture[0]

    @property
    def is_stale(self) -> bool:
        return monotonic() - self._picture[2] > self._patience

    @property
    def _patience(self) -> float:
        return max(_STALE, 3 * float(self._picture[0].get('period', 0.0)))

    def camera(self, name: str) -> Mapping[str, Any] | None:
        return next((own for own in self._picture[0].get('cameras', ()) if own['id'] == name), None)

    def post_picture(self, text: str) -> None:
        picture = _document(text, 'cameras', 'targets', 'events')
        if not (isinstance(period := picture.get('period'), float | int) and 0 <= period <= 60):
            raise ValueError('it has no period')
        if not all(isinstance(own, dict) and 'id' in own for own in picture['cameras']):
            raise ValueError('it has a camera without an id')
        self._picture = picture, self.number + 1, monotonic()

    def post_outline(self, text: str) -> None:
        self._outline = (
            _document(text, 'zones', 'walls', 'obstacles'),
            f'{zlib.crc32(text.encode())}',
        )

    def post_report(self, node: str, level: int, message: str) -> None:
        now = monotonic()
        reports = {name: own for name, own in self._reports.items() if now - own[2] < _GONE}
        if node in reports or len(reports) < _MOST_NODES:
            self._reports = reports | {node: (level, message, now)}

    def state(self, known_outline: str = '') -> dict[str, Any]:
        """Without the outline, if the reader has it already."""
        (picture, number, time), (outline, digest), now = self._picture, self._outline, monotonic()
        problems = [
            {'node': node, 'level': level, 'message': message}
            if now - heard < _SILENT
            else {'node': node, 'level': 2, 'message': f'silent for {now - heard:.0f} s'}
            for node, (level, message, heard) in sorted(self._reports.items())
            if now - heard < _GONE and (level or now - heard >= _SILENT)
        ]
        if (node := picture.get('node')) and str(node) not in self._reports and not self.is_stale:
            message = 'nothing has come from it on /diagnostics, so its warnings are not known'
            problems.append({'node': node, 'level': 1, 'message': message})
        return {
            **{'cameras': [], 'targets': [], 'events': [], **picture},
            'number': number,
            'age': round(now - time, 3) if number else None,
            'stale_after': self._patience,
            'stale': self.is_stale,
            'problems': problems,
            'simulator': self.simulator,
            'outline_id': digest,
            **({'outline': outline} if digest and digest != known_outline else {}),
        }


def _document(text: str, *lists: str) -> dict[str, Any]:
    def refuse(word: str) -> NoReturn:
        raise ValueError(f'it holds {word}')

    document = json.loads(text, parse_constant=refuse)
    if not isinstance(document, dict) or document.get('version') != VERSION:
        raise ValueError('it is not from an assigner of this version')
    if missing := [key for key in lists if not isinstance(document.get(key), list)]:
        raise ValueError(f'it has no {missing[0]}')
    return document
