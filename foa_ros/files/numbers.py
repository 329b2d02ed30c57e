"""Numbers and times as spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import datetime, timezone

_SPACES = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_EITHER = re.compile(r'[+-]?[1-9]\d{0,2}[.,]\d{3}')
_PLAIN = re.compile(r'[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|\+?\.?inf(inity)?', re.IGNORECASE)
_HEMISPHERE = re.compile(r'([NSEW]?)\s*([\d.,]+)\s*[°º]?\s*([NSEW]?)', re.IGNORECASE)


def _tidy(cell: str) -> str:
    return _SPACES.sub('', cell.strip().lstrip("'").replace('\u2212', '-').replace('\u2013', '-'))


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The mark that most numbers prove; None if all of them could be read as thousands."""
    votes, has_comma = {'.': 0, ',': 0}, False
    for cell in map(_tidy, cells):
        has_comma |= ',' in cell
        marks = [character for character in cell if character in votes]
        if marks and marks.count(marks[-1]) == 1 and not _EITHER.fullmatch(cell):
            votes[marks[-1]] += 1
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    if not has_comma:
        return '.'
    return ',' if delimiter == ';' else None


def parse_number(cell: str, mark: str | None = '.') -> float:
    text, grouping = _tidy(cell), '.' if mark == ',' else ','
    if mark is None and ',' in text:
        raise ValueError(f'{cell!r} may have a decimal comma or a thousands comma; give --decimal')
    if re.fullmatch(rf'[+-]?[1-9]\d{{0,2}}(\{grouping}\d{{3}})+(\{mark or "."}\d*)?', text):
        text = text.replace(grouping, '')
    if grouping in text or not _PLAIN.fullmatch(text := text.replace(',', '.')):
        raise ValueError(
            f'{cell[:40]!r} is not a number' + (' with a decimal comma' * (mark == ','))
        )
    return float(text.lower().replace('.inf', 'inf'))


def parse_degrees(cell: str, mark: str | None, hemispheres: str) -> float:
    """Also `35.4° N`. `hemispheres` is the positive letter and then the negative one."""
    match = _HEMISPHERE.fullmatch(cell.strip())
    letter = (match[1] + match[3]).upper() if match else ''
    if match and letter in tuple(hemispheres):
        return parse_number(match[2], mark) * (1 if letter == hemispheres[0] else -1)
    return parse_number(cell.strip().rstrip('°º'), mark)


def parse_time(cell: str, mark: str | None) -> float:
    """Seconds, or an ISO 8601 date and time, which is UTC unless it says otherwise."""
    if ':' not in cell:
        return parse_number(cell, mark)
    # Python 3.10 takes neither `Z` nor a fraction of other than 3 or 6 digits.
    text = re.sub(r'[.,](\d+)', lambda m: f'.{m[1]:0<6.6}', cell.strip().replace('Z', '+00:00'))
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(
            f'{cell[:40]!r} is neither seconds nor an ISO 8601 date and time'
        ) from None
    return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
