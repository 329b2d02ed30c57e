"""Put each label beside its point, where it covers no other as seen from above."""

from collections.abc import Hashable

import numpy as np

from foa_ros.model.arrays import Floats

_LETTER, _LINE = 0.5, 1.1  # of a text's height: the width of a letter, and the pitch of lines
_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)], float)


class Labels:
    """First come, first served. A label keeps its side while that is free, so that none jumps."""

    def __init__(self) -> None:
        self._sides: dict[Hashable, int] = {}
        self.begin(1.0, np.empty((0, 3)), 0.0)

    def begin(self, height: float, points: Floats, radius: float) -> None:
        """A new picture, in which the marks at `points` are to stay free."""
        self._height = height
        self._earlier, self._sides = self._sides, {}
        self._taken = np.column_stack([points[:, :2], np.full((len(points), 2), radius)])

    def place(
        self, key: Hashable, text: str, point: Floats, gap: float, is_below: bool
    ) -> Floats | None:
        """The middle of the text, above the point unless told; None where there is no room."""
        lines = text.split('\n')
        half = self._height / 2 * np.array([_LETTER * max(map(len, lines)), _LINE * len(lines)])
        middles = point[:2] + _SIDES * (half + gap)
        overlaps = np.abs(middles[:, None] - self._taken[:, :2]) < half + self._taken[:, 2:]
        if not (is_free := ~overlaps.all(axis=2).any(axis=1)).any():
            return None
        side = self._earlier.get(key, int(is_below))
        side = self._sides[key] = side if is_free[side] else int(is_free.argmax())
        self._taken = np.vstack([self._taken, [*middles[side], *half]])
        return np.array([*middles[side], point[2] + self._height * max(_SIDES[side, 1], 0.1)])
