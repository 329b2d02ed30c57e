"""Turn what a caller passes into clean values, or a ValueError that names the fault."""

import difflib
import numbers
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from foa_ros.model.arrays import Bools, Floats

# Far beyond any site, yet small enough that products of lengths cannot overflow.
MAX_COORDINATE = 1e12
T = TypeVar('T')


def float_array(value: Any, name: str) -> Floats:
    """Copy `value`, so that a later change by the caller cannot reach a scene."""
    try:
        if np.iscomplexobj(value):
            raise TypeError('complex number')
        return np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f'{name} must be real numbers in a regular shape ({error})') from None


def points(value: Any, kind: str) -> Floats:
    array = float_array(value, f'{kind} positions')
    if array.shape == (0,):
        return array.reshape(0, 2)
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise ValueError(f'{kind} positions must have shape (n, 2) or (n, 3), not {array.shape}')
    return array


def usable_positions(positions: Floats) -> Bools:
    """Which rows are finite and of a sane size."""
    return np.asarray((np.abs(positions) <= MAX_COORDINATE).all(axis=-1))


def segments(value: Any, name: str) -> Floats:
    """Shape (n, 2, 2), in plan view."""
    array = float_array(value, name)
    if array.size == 0:
        return array.reshape(0, 2, 2)
    if array.shape[1:] != (2, 2):
        raise ValueError(f'{name} must be a list of ((x1, y1), (x2, y2)), not shape {array.shape}')
    usable = usable_positions(array.reshape(-1, 4))
    if not usable.all():
        raise ValueError(
            f'{name}[{np.argmin(usable)}]: position must be finite and within {MAX_COORDINATE:g} m'
        )
    return array


def freeze_arrays(owner: object) -> None:
    for value in vars(owner).values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False


@lru_cache(maxsize=8)
def numbered_ids(kind: str, count: int) -> tuple[str, ...]:
    return tuple(f'{kind}_{index}' for index in range(count))


def unique_ids(ids: Iterable[object] | None, kind: str, count: int) -> tuple[str, ...]:
    if ids is None:
        return numbered_ids(kind, count)
    if isinstance(ids, str) or not isinstance(ids, Iterable):
        raise ValueError(f'{kind} ids must be a list with one id for each {kind}')
    names = tuple(map(str, ids))
    if len(names) != count:
        raise ValueError(f'{kind} ids: {len(names)} ids for {count} positions')
    if '' in names:
        raise ValueError(f'{kind} ids: the id of {kind} {names.index("")} is empty')
    if len(set(names)) != count:
        raise ValueError(f'{kind} ids: {Counter(names).most_common(1)[0][0]!r} is repeated')
    return names


def one_each(value: Any, name: str, count: int, width: int | None = None) -> Floats:
    """Accept one value for all, or one for each of `count` items."""
    array = float_array(value, name)
    item = () if width is None else (width,)
    if array.shape == item:
        return np.full((count, *item), array)
    if array.shape == (count, *item) or array.size == count == 0:
        return array.reshape(count, *item)
    raise ValueError(f'{name} must have shape {item} or {(count, *item)}, not {array.shape}')


def require(holds: Bools, kind: str, ids: Sequence[str], rule: str, values: Floats) -> None:
    """Name the first item for which `holds` is false."""
    if not holds.all():
        index = int(np.argmin(holds))
        raise ValueError(f'{kind} {ids[index]!r}: {rule}, not {values[index].tolist()}')


def number(value: object, name: str, low: float = 0.0, high: float = np.inf) -> float:
    """A finite real number from `low` to `high`."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        real = float(value) if not isinstance(value, int) or abs(value) < 1e308 else np.inf
        if low <= real <= high and np.isfinite(real):
            return real
    span = f'from {low:g} to {high:g}' if np.isfinite(high) else f'of at least {low:g}'
    raise ValueError(f'{name} must be a finite number {span}, not {value!r}')


def several(
    value: Any, name: str, counts: Sequence[int], low: float, high: float
) -> tuple[float, ...]:
    """A few numbers from `low` to `high`; in plain floats, since a site may have a million."""
    try:
        found = () if isinstance(value, str | bytes) else tuple(map(float, value))
    except (TypeError, ValueError, OverflowError):
        found = ()
    if len(found) in counts and all(low <= item <= high for item in found):
        return found
    count = ' or '.join(map(str, counts))
    raise ValueError(f'{name} must be {count} numbers from {low:g} to {high:g}, not {value!r:.80}')


def position(value: Any) -> tuple[float, ...]:
    return several(value, 'position', (2, 3), -MAX_COORDINATE, MAX_COORDINATE)


def quaternion(value: Any) -> tuple[float, ...]:
    if any(turn := several(value, 'orientation (x, y, z, w)', (4,), -1e6, 1e6)):
        return turn
    raise ValueError('orientation must not be all zeros; (0, 0, 0, 1) is no rotation')


def instance(value: object, name: str, kind: type[T], words: str = '') -> T:
    if not isinstance(value, kind):
        raise ValueError(f'{name} must be {words or f"a {kind.__name__}"}, not {value!r:.80}')
    return value


def store(frozen: object, **checked: object) -> None:
    """Give a frozen dataclass the clean forms of its own fields."""
    for name, value in checked.items():
        object.__setattr__(frozen, name, value)


def whole_number(value: object, name: str, low: int) -> int:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= low:
        return int(value)
    raise ValueError(f'{name} must be a whole number of at least {low}, not {value!r}')


def choice(value: object, name: str, choices: Iterable[str]) -> str:
    """One of `choices`; the error lists them all and suggests the closest."""
    valid = list(choices)
    if isinstance(value, str) and value in valid:
        return value
    close = difflib.get_close_matches(str(value).lower(), valid, n=1)
    hint = f' (did you mean {close[0]!r}?)' if close else ''
    raise ValueError(f'unknown {name} {value!r}{hint}; choose from: {", ".join(valid)}')
