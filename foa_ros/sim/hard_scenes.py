"""Hard scenes: the reduction from restricted three-dimensional matching to right angles.

Each triple (x, y, z) becomes a target and two cameras at a right angle. Each element then gets
helpers that can use up all of its points but one. So every target can have 90° exactly if some
triples cover every element once. Points are drawn at random from an integer grid, and drawn again
until the only right angles are the intended ones.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from foa_ros.algorithms.paper.orthogonal import right_angled_pairs
from foa_ros.model import checks
from foa_ros.model.scene import Scene

Triple = tuple[int, int, int]
_GRID = 10**6
_ATTEMPTS = 50


class _Drawing:
    """Points as complex numbers, so that a quarter turn is a product with 1j."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self.cameras: list[complex] = []
        self.targets: list[complex] = []
        self.intended = 0  # right angles

    def anywhere(self) -> complex:
        return complex(*self._rng.integers(-_GRID, _GRID, 2))

    def multiple(self) -> int:
        return int(self._rng.integers(2, 1000))

    def spare_all_but_one_camera(self, copies: Sequence[complex]) -> None:
        """Between two neighbouring copies stands a helper target that takes either."""
        for first, second in pairwise(copies):
            target = second + self.multiple() * (second - first)
            self.targets.append(target)
            self.cameras.append(target + self.multiple() * 1j * (second - first))
            self.intended += 2

    def spare_all_but_one_target(self, copies: Sequence[complex]) -> None:
        """Each copy has a camera of its own, and all share one camera fewer than their number.

        The copies lie on a vertical line with the shared cameras, and their own cameras on a second
        one. There a helper target takes the own camera of the copy that its triple serves.
        """
        if len(copies) == 1:
            return
        shift = self.anywhere().real
        helper = complex(copies[0].real + shift, self.anywhere().imag)
        self.targets.append(helper)
        self.cameras += [copy + shift for copy in copies] + [helper + self.anywhere().real]
        self.cameras += [complex(copies[0].real, self.anywhere().imag) for _ in copies[1:]]
        self.intended += len(copies) * len(copies)


def matching_scene(size: int, triples: Sequence[Triple], seed: int = 0) -> Scene:
    """A scene with an orthogonal assignment exactly if the triples hold a perfect matching.

    Elements are numbered from 0 to `size` - 1 in each place, and stand in one to three triples.
    """
    checks.whole_number(size, 'size', 1)
    for place, name in enumerate('xyz'):
        uses = Counter(triple[place] for triple in triples)
        if set(uses) != set(range(size)) or max(uses.values()) > 3:
            raise ValueError(f'triples: each {name} from 0 to {size - 1} must stand 1 to 3 times')
    rng = np.random.default_rng(seed)
    for _ in range(_ATTEMPTS):
        drawing = _draw(triples, _Drawing(rng))
        cameras, targets = np.array(drawing.cameras), np.array(drawing.targets)
        scene = Scene(*(np.column_stack([z.real, z.imag]) for z in (cameras, targets)))
        if sum(map(len, right_angled_pairs(scene).values())) == drawing.intended:
            return scene
    raise ValueError(f'size {size} is too large to draw without unintended right angles')


def _draw(triples: Sequence[Triple], drawing: _Drawing) -> _Drawing:
    columns: dict[int, float] = defaultdict(lambda: drawing.anywhere().real)
    camera_copies, target_copies = defaultdict(list), defaultdict(list)
    for x, y, z in triples:
        target = complex(columns[y], drawing.anywhere().imag)
        # A slanted right angle, so that these cameras cannot serve the target's other copies.
        arm = complex(drawing.multiple(), drawing.multiple())
        cameras = target + drawing.multiple() * arm, target + drawing.multiple() * arm * 1j
        drawing.targets.append(target)
        drawing.cameras += cameras
        drawing.intended += 1
        camera_copies['x', x].append(cameras[0])
        camera_copies['z', z].append(cameras[1])
        target_copies[y].append(target)
    for copies in camera_copies.values():
        drawing.spare_all_but_one_camera(copies)
    for copies in target_copies.values():
        drawing.spare_all_but_one_target(copies)
    return drawing
