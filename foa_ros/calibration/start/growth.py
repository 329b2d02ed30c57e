"""Orient two cameras against each other, and then each further one against their targets.

A cue takes the place of the first two. The site's own orientation is tried before any search.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.transform import Rotation

from foa_ros.calibration.start import correlation
from foa_ros.calibration.start.consensus import (
    WIDEST,
    Basis,
    Eye,
    Support,
    View,
    located,
    refined,
    support_of,
)
from foa_ros.calibration.start.trails import Trails
from foa_ros.model.arrays import Floats

_LEAST_SCORE, _LEAST_SHARE = 40.0, 0.25
_LEAST_OF_TWO, _LEAST_OF_MORE = 600.0, 200.0  # past what unrelated trails reach at some offset
_PLAIN_SHARE, _PLAIN_WIDTH = 0.6, math.radians(0.6)  # of a fit that no search would better
_LEAST_STRIDES = 20
_MARGIN, _WHOLE = 2.5, 0.8  # by which a guess must beat others, unless that share of rays fits
_SAME_LAG = 3.0  # slots
_REFINED = 3  # guesses
_NEIGHBOURS = 3
_FREE, _HELD = 1.0, math.radians(0.5)  # σ of a guessed turn, and of one that has been found
_SPIN_STEP, _SPINS = 0.15, 24  # how far a camera moves in one, over the range; and the most

_MISPLACED = (
    '{} and other cameras follow the same targets, but not from where the site has them: check '
    'the positions, and which camera has which id'
)
_MIRRORED = (
    '{} would fit if mirrored: check the sign of pan and tilt, or whether the image is flipped'
)
DEBUG = False


@dataclass
class Group:
    """Cameras that are oriented alike. Until they spread, they may still turn about their line."""

    views: dict[Eye, View] = field(default_factory=dict)
    widths: dict[Eye, float] = field(default_factory=dict)
    bases: dict[Eye, Basis] = field(default_factory=dict)  # what each was found by
    reach: float = 1.0  # the usual range of their targets
    has_cue: bool = False

    def basis_of(self, eye: Eye, views: Iterable[View]) -> Basis:
        own = {view.eye: view for view in views}
        return self.bases[eye].under([own[view.eye] for view in self.bases[eye].views])

    def line(self) -> tuple[Floats, float]:
        """Its direction, and how far the cameras spread from it, over the range."""
        points = np.array([eye.position for eye in self.views])
        points -= points.mean(axis=0)
        way = np.linalg.svd(points, full_matrices=False)[2][0]
        return way, float(np.linalg.norm(np.cross(points, way), axis=1).max() / self.reach)

    @property
    def may_spin(self) -> bool:
        return not self.has_cue and self.line()[1] < _SPIN_STEP


class Search:
    """`reach` is the most slots by which two clocks may differ."""

    def __init__(
        self, eyes: Sequence[Eye], reach: int, is_flat: bool, tell: Callable[[float], None]
    ) -> None:
        self.eyes = [eye for eye in eyes if len(eye.telling) >= _LEAST_STRIDES]
        self._waiting = sorted(self.eyes, key=lambda eye: -len(eye.telling))
        self._reach, self._is_flat, self._tell = reach, is_flat, tell
        self.groups: list[Group] = []
        self.pairs: list[Support] = []  # of cameras that fit each other, and no third

    def run(self, cue: Trails) -> None:
        if len(cue):
            self._grow(Group(has_cue=True), [Basis(cue)])
        tried: set[frozenset[Eye]] = set()
        for _ in range(0 if self._is_flat else len(self.eyes) + _NEIGHBOURS):
            pairs = (pair for pair in self._pairs() if frozenset(pair) not in tried)
            if (pair := next(pairs, None)) is None:
                break
            tried.add(frozenset(pair))
            self._seed(*pair)
        # A pair's own positions always fit. It counts unless a third camera shows them wrong.
        for pair in self.pairs:
            both = pair.view.eye, pair.basis.views[0].eye
            is_free = all(eye in self._waiting for eye in both)
            if is_free and not any(self._has_partner(eye, both) for eye in both):
                self._grow(self._joined(Group(), pair), [])

    def suspicion(self, eye: Eye) -> str:
        """Why a camera may not have been placed, with {} for its name; empty if no test tells."""
        flipped = {name: getattr(eye.trails, name) * [1, -1, 1] for name in ('values', 'rates')}
        mirrored = replace(eye, trails=replace(eye.trails, **flipped))
        bases = [g.basis_of(own, g.views.values()) for g in self.groups for own in g.views]
        bases = [own for own in bases if all(view.eye is not eye for view in own.views)]
        near = sorted(bases, key=lambda basis: _distance(eye, basis))[:1]
        if near and (fit := self._placed(mirrored, near, False)) and _is_plain(fit):
            return _MIRRORED
        return _MISPLACED if self._has_partner(eye, [eye]) else ''

    def _has_partner(self, eye: Eye, besides: Sequence[Eye]) -> bool:
        """Whether it follows the same targets as a neighbour, wherever the two may stand."""
        others = [own for own in self.eyes if own not in besides and not self._is_flat]
        near = (
            own
            for own in _by_distance(others, eye)[:_NEIGHBOURS]
            if any(own.position != eye.position)
        )
        return any(_clear_of_other_times(self._relative(own, eye)) for own in near)

    def _pairs(self) -> Iterator[tuple[Eye, Eye]]:
        """Busy cameras first, with a neighbour that is far enough to give a parallax."""
        for rank in range(len(self._waiting) - 1):
            for eye in self._waiting:
                others = _by_distance([own for own in self._waiting if own is not eye], eye)
                apart = [math.dist(own.position, eye.position) for own in others]
                near = sum(own < 0.25 * np.median(apart[:12]) for own in apart)
                if apart[other := (near + rank) % len(others)] > 0:
                    yield eye, others[other]

    def _seed(self, first: Eye, second: Eye) -> None:
        """Two views of targets on a plane fit in two ways, so a third camera has the last word."""
        others = [eye for eye in self._waiting if eye not in (first, second)]
        others = _by_distance(others, first, second)[:_NEIGHBOURS]
        basis = Basis.of(View(first, np.eye(3)))
        given = refined(support_of(View(second, np.eye(3)), basis), (first.doubt, second.doubt))
        pairs = [given] * _is_as_given(given)
        for is_searched in (False, True):
            if is_searched:
                pairs = _distinct([given, *self._relative(first, second)])
                if twins := _clear_of_other_times(pairs):
                    self.pairs.append(min(twins, key=_lean))
                pairs = [own for own in pairs if own.score > max(_LEAST_SCORE, pairs[0].score / 2)]
            if DEBUG:
                print('seed', first.position, second.position, is_searched, [_d(p) for p in pairs])
            bases = [located(own.basis.views[0], own.view, own.width) for own in pairs[:_REFINED]]
            for eye in others if bases else ():
                if third := self._placed(eye, bases, True):
                    self._grow(self._joined(Group(), third), [third.basis])
                    return

    def _relative(self, first: Eye, second: Eye) -> list[Support]:
        way = second.position - first.position
        frame = correlation.nearest_rotation(np.outer(way, [1.0, 0.0, 0.0]))
        noise = math.hypot(first.noise, second.noise)
        turns = correlation.relative_turns(first.trails, second.trails, self._reach, noise)
        guesses = _distinct(
            [
                support_of(View(second, frame @ right, lag), Basis.of(View(first, frame @ left)))
                for lag, left, right in turns
            ]
        )
        return _distinct([refined(own, (_FREE, _FREE)) for own in guesses[: 2 * _REFINED]])

    def _grow(self, group: Group, bases: list[Basis]) -> None:
        """Each camera gets a few tries: at the first basis, and at those of its neighbours."""
        tried: set[tuple[Eye, int]] = set()
        count = -1
        while count < (count := len(group.views)):
            for eye in _by_distance(self._waiting, *group.views):
                rows = sorted(range(1, len(bases)), key=lambda k: _distance(eye, bases[k]))
                for row in [0, *rows[:_NEIGHBOURS]][: len(bases)]:
                    if (eye, row) in tried:
                        continue
                    tried.add((eye, row))
                    basis = bases[row].under([group.views[v.eye] for v in bases[row].views])
                    if found := self._placed(eye, [basis], group.may_spin):
                        self._joined(group, found)
                        bases += _widest(group, eye)
                        break
        if group.views:
            self.groups.append(group)

    def _placed(self, eye: Eye, bases: Sequence[Basis], may_spin: bool) -> Support | None:
        doubts = [_FREE if may_spin else _HELD] * len(bases[0].views)
        stated = [min(doubt, eye.doubt) for doubt in doubts] + [eye.doubt]
        given = refined(_best([support_of(View(eye, np.eye(3)), own) for own in bases]), stated)
        if DEBUG:
            print(' given', eye.position, _d(given))
        if _is_as_given(given):
            return given
        guesses = [own for basis in bases for own in self._resected(eye, basis, may_spin)]
        guesses = [refined(own, [*doubts, _FREE]) for own in _distinct(guesses)[:_REFINED]]
        best, *rivals = _distinct([given, *guesses])
        if DEBUG:
            print('   ', [_d(p) for p in [best, *rivals]])
        is_good = best.share > _LEAST_SHARE and best.width < WIDEST / 2
        # A path that repeats fits at several offsets, and the longest overlap has the best score.
        others = [own for own in rivals if not _relative(own).faces_like(_relative(best))]
        return best if is_good and _stands_out(best, others, _LEAST_OF_MORE) else None

    def _resected(self, eye: Eye, basis: Basis, may_spin: bool) -> Iterator[Support]:
        """If two cameras may turn about their line, the third may stand anywhere on a circle."""
        spins, pivot = np.eye(3)[None], eye.position
        if len(basis.trails) == 0:
            return
        if may_spin:
            pivot, other = (view.eye.position for view in basis.views)
            way = (other - pivot) / math.dist(other, pivot)
            aside = np.linalg.norm(np.cross(eye.position - pivot, way)) / _range(basis, eye)
            count = min(math.ceil(math.tau * aside / _SPIN_STEP + 1e-9), _SPINS)
            turns = np.outer(np.arange(count) * math.tau / count, way)
            spins = Rotation.from_rotvec(turns).as_matrix()
        places = pivot + (eye.position - pivot) @ spins
        for place, lag, turn in correlation.resections(
            basis.trails, eye.trails, places, self._reach, eye.noise
        ):
            spun = basis.under([view.turned(spins[place]) for view in basis.views])
            yield support_of(View(eye, spins[place] @ turn, lag), spun)

    def _joined(self, group: Group, found: Support) -> Group:
        if DEBUG:
            print('JOIN', len(found.basis.views), len(found.rows), _d(found))
        views = [*found.basis.views, found.view]
        if group.views and group.may_spin:
            way, was = group.line()[0], group.views[views[0].eye]
            spin = way * (Rotation.from_matrix(views[0].turn @ was.turn.T).as_rotvec() @ way)
            turn = Rotation.from_rotvec(spin).as_matrix()
            group.views = {eye: view.turned(turn) for eye, view in group.views.items()}
        elif group.views:
            views = [found.view]
        if len(found.basis.views) == 1:
            found = replace(found, basis=located(views[0], views[1], found.width))
        for view in views:
            group.views[view.eye], group.widths[view.eye] = view, found.width
            group.bases[view.eye] = found.basis
        group.reach = _range(found.basis, found.view.eye)
        self._waiting = [eye for eye in self._waiting if eye not in group.views]
        self._tell(1 - len(self._waiting) / len(self.eyes))
        return group


def _d(s):
    a = np.degrees(Rotation.from_matrix(s.view.turn).as_euler('ZYX')).round().tolist()
    return f'{s.score:.0f} q{s.share:.2f} w{math.degrees(s.width):.2f} lag{s.view.lag:.1f} {a}'


def _is_plain(found: Support) -> bool:
    is_sharp = found.width <= max(_PLAIN_WIDTH, 5 * found.view.eye.noise)
    return found.score > _LEAST_SCORE and found.share > _PLAIN_SHARE and is_sharp


def _is_as_given(found: Support) -> bool:
    """No search is needed. If the others were turned, so that this fits, it may be chance."""
    views = (*found.basis.views, found.view)[-2 if len(found.basis.views) == 1 else -1 :]
    angles = Rotation.from_matrix([view.turn for view in views]).magnitude()
    return _is_plain(found) and bool((angles < [4 * view.eye.doubt for view in views]).all())


def _stands_out(best: Support, rivals: Sequence[Support], least: float) -> bool:
    """The rivals show what chance reaches. Among all offsets it reaches more than at one."""
    if abs(best.view.lag) < _SAME_LAG and _is_plain(best) and best.share > _WHOLE:
        return best.score > max([2 * _LEAST_SCORE, *(1.2 * own.score for own in rivals)])
    return best.score > max([least, *(_MARGIN * own.score for own in rivals)])


def _clear_of_other_times(pairs: Sequence[Support]) -> list[Support]:
    """Smooth trails fit an essential matrix for a while at any offset, but only at one for long."""
    others = [own for own in pairs if abs(own.view.lag - pairs[0].view.lag) > _SAME_LAG]
    if not (pairs and _stands_out(pairs[0], others, _LEAST_OF_TWO)):
        return []
    return [own for own in pairs if _is_plain(own) and own.score > 0.9 * pairs[0].score]


def _lean(pair: Support) -> float:
    """How far apart two cameras' ups come out. It tells the two fits of a plane apart."""
    return -float(pair.view.turn[:, 2] @ pair.basis.views[0].turn[:, 2])


def _best(found: Sequence[Support]) -> Support:
    return max(found, key=lambda own: own.score)


def _distinct(found: Sequence[Support]) -> list[Support]:
    """Best first. Guesses that differ only in a turn about the line of their cameras are one."""
    kept: list[Support] = []
    for own in sorted(found, key=lambda own: -own.score):
        if not any(_is_like(own, other) for other in kept):
            kept.append(own)
    return kept


def _is_like(first: Support, second: Support) -> bool:
    is_timed_alike = abs(first.view.lag - second.view.lag) < _SAME_LAG
    return is_timed_alike and _relative(first).faces_like(_relative(second))


def _relative(found: Support) -> View:
    return found.view.turned(found.basis.views[0].turn.T) if found.basis.views else found.view


def _widest(group: Group, eye: Eye) -> list[Basis]:
    """The most points that a camera locates with one of its neighbours."""
    others = _by_distance([own for own in group.views if own is not eye], eye)[:_NEIGHBOURS]
    view, width = group.views[eye], group.widths[eye]
    bases = [located(group.views[other], view, width) for other in others]
    return sorted(bases, key=lambda own: -len(own.trails))[:1]


def _by_distance(eyes: Sequence[Eye], *others: Eye) -> list[Eye]:
    return sorted(
        eyes, key=lambda eye: min((math.dist(eye.position, o.position) for o in others), default=0)
    )


def _distance(eye: Eye, basis: Basis) -> float:
    return sum(math.dist(eye.position, view.eye.position) for view in basis.views)


def _range(basis: Basis, eye: Eye) -> float:
    ranges = np.linalg.norm(basis.trails.values - eye.position, axis=1)
    return float(np.median(ranges)) if len(ranges) else 1.0
