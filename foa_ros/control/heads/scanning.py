"""Search a doubt that is wider than the view: always the tile that most likely hides the target."""

import math

import numpy as np

from foa_ros.control.heads.drive import Drive
from foa_ros.model.arrays import Floats

_REACH = 12  # tiles to either side
_STEPS = np.arange(-_REACH, _REACH + 1)
_TILES = np.stack(np.meshgrid(_STEPS, _STEPS), axis=-1).reshape(-1, 2)
_CENTRE = len(_TILES) // 2
_OVERLAP = 0.85
_OVERLOOKED = 0.3  # the chance that one look misses a target in view
_TAILS = 6.0  # degrees of freedom of Student's t, since a claimed doubt may be too small
_MEMORY, _MEMORY_A_TILE = 8.0, 30.0  # looks; a target may come out from behind something
_BRAKING = 1.3  # times the time of a move without it


class Scan:
    """Angles are left and up of where the target should be. `searched` is the share covered."""

    def __init__(self) -> None:
        self._visits: Floats = np.zeros(len(_TILES))
        self._tile, self._until, self.looks, self.searched = _CENTRE, math.nan, 0, 0.0

    @property
    def is_aside(self) -> bool:
        return self._tile != _CENTRE

    def offset(self, view: Floats) -> Floats:
        return np.asarray(_TILES[self._tile] * _OVERLAP * view)

    def advance(self, doubt: Floats, view: Floats, drive: Drive, dwell: float, now: float) -> None:
        """`doubt` is a covariance. A head waits for no look's result, since it can return."""
        if math.isnan(self._until):
            self._until = now + dwell
        if now < self._until:
            return
        tile = _OVERLAP * view
        spread = doubt / np.outer(tile, tile) + np.eye(2) / 12
        squares = (_TILES @ np.linalg.inv(spread) * _TILES).sum(axis=1)
        chances = (1 + squares / _TAILS) ** (-1 - _TAILS / 2)
        tiles = math.tau * math.sqrt(abs(np.linalg.det(spread)))
        self._visits *= 1 - 1 / (_MEMORY + _MEMORY_A_TILE * max(tiles - math.tau / 12, 0.0))
        self._visits[self._tile] += 1
        self.looks += 1
        left = chances * _OVERLOOKED**self._visits
        ways = np.abs(_TILES - _TILES[self._tile]) * tile
        moves = _BRAKING * np.maximum(drive.seconds(0, ways[:, 0]), drive.seconds(1, ways[:, 1]))
        self._tile = int((left / (dwell + moves)).argmax())
        self._until, self.searched = now + dwell + moves[self._tile], 1 - left.sum() / chances.sum()
