"""Numbers and angles as spreadsheets write them."""

import re
from collections.abc import Iterable

FLAGS = {'true': True, 'yes': True, '1': True, 'false': False, 'no': False, '0': False}
_SPACES = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_SIGNS = str.maketrans('\u2212\u2013－＋．', '---+.')
_EITHER = re.compile(r'[+-]?[1-9]\d{0,2}[.,]\d{3}')
_PLAIN = re.compile(r'[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|\+?\.?inf(inity)?', re.IGNORECASE)
_SEXAGESIMAL = re.compile(
    r"""(?P<before>[NSEW+-]?)\s*(?P<degrees>\d[\d.,]*)\s*(?:[°º˚:]|deg|d)?
    (?:[\s-]*(?<![\d.,])(?P<minutes>\d[\d.,]*)\s*['′’´:m]?
    (?:[\s-]*(?<![\d.,])(?P<seconds>\d[\d.,]*)\s*(?:["″”]|['′’´]{2})?)?)?
    \s*(?P<after>[NSEW]?)""",
    re.IGNORECASE | re.VERBOSE,
)
_MAX_ANGLE_TEXT = 60


def _tidy(cell: str) -> str:
    return _SPACES.sub('', cell.strip().lstrip("'").translate(_SIGNS))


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
    """Also `35.4° N` and `35°24'07"N`. `hemispheres` is the positive letter, then the negative."""
    text = ' '.join(cell.replace('\u2212', '-').split())
    text = re.sub(r'(\dm ?[\d.,]+)s', r'\1"', text)  # in 35d24m07s, the s is not south
    match = _SEXAGESIMAL.fullmatch(text) if len(text) < _MAX_ANGLE_TEXT else None
    if match is None:
        return parse_number(cell, mark)
    side = (match['before'] + match['after']).upper()
    if side not in ('', '+', '-', *hemispheres):
        raise ValueError(f'{cell!r} must have one sign, or one of {" and ".join(hemispheres)}')
    parts = [parse_number(p, mark) for p in match.group('degrees', 'minutes', 'seconds') if p]
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise ValueError(f'{cell!r} is not degrees, minutes and seconds')
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if side in ('-', hemispheres[1]) else size
