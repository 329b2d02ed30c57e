"""A column of times as seconds: numbers in any unit, times of day, and dates in any spelling."""

import re
from collections.abc import Callable, Iterable
from datetime import datetime, timezone
from functools import lru_cache

import numpy as np
from dateutil import parser

from foa_ros.files.numbers import parse_number
from foa_ros.files.options import ReadOptions
from foa_ros.files.tables.columns import words_of
from foa_ros.model.arrays import Floats

DATE_ORDERS = ('dmy', 'mdy', 'ymd')
_CLOCK = re.compile(
    r'T?(?<![\d:])(\d{1,3}):(\d\d)(?::(\d\d))?([.,]\d+)?(?![\d:])\s*(?:([AP])\.?M\b\.?)?'
    r'\s*([A-Z]{1,5}\b)?\s*(?:([+-])(\d\d?):?(\d\d)?\b)?',
    re.IGNORECASE,
)
_COMPACT = re.compile(
    r'((?:19[7-9]|20\d)\d)(0[1-9]|1[0-2])([0-3]\d)[T_ -]?([0-2]\d)([0-5]\d)([0-5]\d)?(\.\d+)?(Z?)'
)
_YEAR_LAST = re.compile(r'(?<![\d:./-])(\d\d?)([./-])(\d\d?)\2(\d{4}|\d\d)(?!\d)')
_NUMBER = re.compile(r"[+-]?[\d\s']*([.,]\d*)?([eE][+-]?\d+)?|[\d,]+\.\d*|[\d.]+,\d*")
_ZONES = {
    **dict.fromkeys(['', 'Z', 'UTC', 'UT', 'GMT'], 0),
    **{'CET': 1, 'CEST': 2, 'EET': 2, 'EEST': 3, 'JST': 9, 'AEST': 10, 'AEDT': 11},
    **{'EST': -5, 'EDT': -4, 'CST': -6, 'CDT': -5, 'MST': -7, 'MDT': -6, 'PST': -8, 'PDT': -7},
}
_EPOCH_UNITS = ((1e17, 1e-9, 'nano'), (1e14, 1e-6, 'micro'), (1e11, 1e-3, 'milli'))
_SPREADSHEET_DAYS = (30_000, 60_000)  # 1982 to 2064
_SPREADSHEET_EPOCH = 25_569  # the day of 1970-01-01
_DAY = 86_400.0


def is_numeric(cell: str) -> bool:
    """As against a date or a time of day."""
    return bool(_NUMBER.fullmatch(cell)) and not _COMPACT.fullmatch(cell)


def time_parser(
    cells: Iterable[str], where: str, mark: str | None, options: ReadOptions
) -> Callable[[str], float]:
    """For a column of dates or times of day, all of which decide what is day and what is month."""
    dates, has_two_fields = set(), False
    for cell in cells:
        if match := _YEAR_LAST.search(cell):
            dates.add(match.groups())
        has_two_fields |= len(cell) <= 5 and ':' in cell
    if has_two_fields and options.time_unit is None:
        options.notify(
            f'{where}: times such as 10:05 are read as hours and minutes; for minutes and '
            'seconds, give --time-unit s'
        )
    order = options.date_order or _date_order(dates, where, options)

    def parse(cell: str) -> float:
        if is_numeric(cell):
            parse_number(cell, mark)
            raise ValueError(f'{cell[:40]!r} is a number among dates or times of day')
        return _moment(cell, order, options.time_unit == 1)

    return parse


def _date_order(dates: set[tuple[str, ...]], where: str, options: ReadOptions) -> str:
    day_first, month_first = (sum(int(date[k]) > 12 for date in dates) for k in (0, 2))
    if not dates:
        return 'dmy'
    first, mark, second, year = min(dates)
    example = mark.join([first, second, year])
    if len(year) == 2 and mark == '-' and len(dates) > 1:
        raise ValueError(f'{where}: {example} may begin or end with the year; give --date-order')
    if day_first or month_first:
        return 'dmy' if day_first >= month_first else 'mdy'
    doubt = f'{where}: in {example}, day and month could be swapped'
    if len(dates) > 1 and mark != '.':
        raise ValueError(f'{doubt}; give --date-order dmy or --date-order mdy')
    options.notify(f'{doubt}; read with the day first, unless you give --date-order mdy')
    return 'dmy'


def _moment(cell: str, order: str, ends_in_seconds: bool) -> float:
    """Seconds since 1970, in UTC unless it says otherwise; without a date, since midnight."""
    text = cell
    if compact := _COMPACT.fullmatch(cell):
        text = (
            '{}-{}-{} {}:{}:'.format(*compact.groups()) + (compact[6] or '00') + (compact[7] or '')
        )
    try:
        if (clock := _CLOCK.search(text)) is None:
            return _midnight(text, order)
        date = f'{text[: clock.start()]} {text[clock.end() :]}'.strip(' ,_')
        return (_midnight(date, order) if date else 0.0) + _seconds(clock, date, ends_in_seconds)
    except (ValueError, OverflowError, KeyError):
        raise ValueError(
            f'{cell[:40]!r} is neither seconds nor a date and time, such as 2025-01-31 14:30:00Z'
        ) from None


def _seconds(clock: 're.Match[str]', date: str, ends_in_seconds: bool) -> float:
    first, second, third, fraction, half, zone, sign, zone_hours, zone_minutes = clock.groups('')
    fields = [int(first), int(second), int(third or 0)]
    if not (third or date or half) and (fraction or ends_in_seconds):
        fields = [0, *fields[:2]]  # as a spreadsheet shows 22:05.3
    hours, minutes, seconds = fields
    if int(second) > 59 or seconds > 60 or hours > (12 if half else 24 if date else 999):
        raise ValueError('no time of day')
    if half:
        hours = hours % 12 + 12 * (half.upper() == 'P')
    ahead = 60 * int(zone_hours or 0) + int(zone_minutes or 0)
    ahead = (-ahead if sign == '-' else ahead) + 60 * _ZONES[zone.upper()]
    return 3600 * hours + 60 * (minutes - ahead) + seconds + float(f'0.{fraction[1:]}')


@lru_cache(maxsize=4096)
def _midnight(date: str, order: str) -> float:
    is_open = bool(_YEAR_LAST.search(date))  # any other spelling shows its order
    day_first, year_first = is_open and order == 'dmy', is_open and order == 'ymd'
    if len(date) > 40:
        raise ValueError('too long')
    # dateutil fills in what a date lacks, so only a whole one is the same under two defaults.
    day, again = (
        parser.parse(date, default=default, dayfirst=day_first, yearfirst=year_first, ignoretz=True)
        for default in (datetime(2000, 1, 1), datetime(2004, 3, 3, 3))
    )
    if day.date() != again.date() or again.hour != 3:
        raise ValueError('no whole date')
    # It also swaps day and month where the order that it is given is impossible.
    if match := _YEAR_LAST.search(date):
        month = match[1] if order == 'mdy' else match[3]
        if int(month) != day.month:
            raise ValueError('another order')
    return day.replace(tzinfo=timezone.utc).timestamp()


def tell_of_midnight(times: Floats, where: str, options: ReadOptions) -> Floats:
    """Times of day that fall back from late evening to early morning go on into the next day."""
    known = np.flatnonzero(~np.isnan(times))
    before, after = times[known[:-1]], times[known[1:]]
    if not len(before) or max(before.max(), after.max()) > _DAY or (after >= before).all():
        return times
    days = np.cumsum((before - after > 0.75 * _DAY) * 1 - (after - before > 0.75 * _DAY))
    if days.any():
        options.notify(f'{where}: the times have no date, and are taken to run past midnight')
        times[known[1:]] += _DAY * days
    return times


def in_seconds(times: Floats, heading: str, where: str, options: ReadOptions) -> Floats:
    """Numbers whose unit nothing states."""
    distinct = np.unique(times[np.isfinite(times)])
    if len(distinct) == 0:
        return times
    middle, words = np.median(distinct), words_of(heading)
    step = np.median(np.diff(distinct)) if len(distinct) > 1 else 1.0

    def tell(reading: str) -> None:
        options.notify(f'{where} is read as {reading}; if that is wrong, give --time-unit')

    for least, unit, prefix in _EPOCH_UNITS:
        if middle >= least:
            tell(f'{prefix}seconds since 1970')
            return times / round(1 / unit)
    if _SPREADSHEET_DAYS[0] < distinct[0] <= distinct[-1] < _SPREADSHEET_DAYS[1]:
        if step < 0.002 or 'date' in words or _are_whole_seconds(distinct):
            tell("a spreadsheet's days")
            return np.round((times - _SPREADSHEET_EPOCH) * _DAY, 3)
        tell("seconds, though it could be a spreadsheet's days")
    elif {'frame', 'frames', 'step', 'index', 'date'} & set(words):
        tell('seconds')
    elif step >= 20 and middle < 1e9 and (distinct % 1 == 0).all():
        tell(f'seconds, which puts its rows {step:g} s apart')
    return times


def _are_whole_seconds(days: Floats) -> bool:
    """Whether they have long fractions, as 45720.416782 has, that come to whole seconds."""
    is_long = np.abs(days * 1e4 - np.round(days * 1e4)) > 1e-3
    return bool(is_long.any() and (np.abs(days * _DAY - np.round(days * _DAY)) < 0.05).all())
