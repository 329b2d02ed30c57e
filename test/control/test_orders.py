"""An operator's orders, and their answers."""

import numpy as np
import pytest

from foa_ros import Mount, Site
from foa_ros.model.observations import Click, Priority, TimedInput
from support.driving import angles_to
from support.yard import EPOCH, MASTS, Yard

THREE = {'cat': (-20, 0), 'van': (20, 0), 'fox': (-10, 12)}


@pytest.fixture
def yard():
    """One pair, which the van in the store has."""
    yard = Yard('ac', rate=0.5)
    yard.run(3, **THREE)
    assert list(yard.step.assignments) == ['van']
    return yard


def test_a_priority_counts_at_once_whatever_the_rate_and_can_be_taken_back(yard):
    yard.loop.set_priority('cat', 6)
    answer = yard.answer(**THREE)
    assert (answer.followed, answer.target, answer.position) == (True, 'cat', (-20, 0, 0))
    assert answer.message in (
        'cat has priority 6: a and c watch it',
        'cat has priority 6: c and a watch it',
    )
    assert yard.step.commands['a'].pan == pytest.approx(angles_to(MASTS['a'], (-20, 0, 0))[0])
    yard.loop.set_priority('cat', None)
    assert yard.answer(**THREE).followed
    assert list(yard.step.assignments) == ['van']


def test_the_last_target_that_was_clicked_is_first_above_any_number(yard):
    yard.loop.set_priority('van', 1e6)
    yard.answer(**THREE)
    for name, point in (('cat', (-19, 1)), ('cat', (-20, 0, 30)), ('fox', (-10, 12))):
        yard.loop.look_at(point)
        assert yard.answer(**THREE).message.startswith(f'{name} is first: ')
        assert list(yard.step.assignments) == [name]
    yard.loop.set_priority('fox', None)
    yard.answer(**THREE)
    assert list(yard.step.assignments) == ['van']


def test_a_click_that_is_late_still_hits_a_fast_target():
    yard = Yard(zones=())
    yard.run(3, drone=lambda t: (-30 + 15 * t, 0, 20))
    yard.loop.look_at((15 - 7, 0))
    assert yard.answer(drone=(15, 0, 20)).target == 'drone'


def test_an_order_outlasts_a_short_loss_of_its_target_but_not_a_long_one(yard):
    yard.loop.set_priority('cat', 'first')
    for seconds, winner in ((20, 'cat'), (65, 'van')):
        yard.run(seconds, van=(20, 0))
        yard.run(3, **THREE)
        assert list(yard.step.assignments) == [winner]


def test_idle_heads_look_at_a_point_for_a_while_and_pairs_stay():
    mounts = [Mount(name, place) for name, place in MASTS.items()]
    yard = Yard(site=Site([*mounts, Mount('short', (0, 50, 5), max_range=5)]), look_around=True)
    yard.run(2, van=(20, 20))
    pair, point = yard.step.assignments['van'], (-15, -10, 2)
    idle = [name for name in MASTS if name not in pair]
    yard.loop.look_at(point)
    answer = yard.answer(van=(20, 20))
    assert answer.message == f'{", ".join(idle)} will look at (-15.0, -10.0, 2.0) for 20 s'

    def lookers():
        aims = {c: direction(own.pan, own.tilt) for c, own in yard.commands.items() if c in MASTS}
        return [c for c in MASTS if np.allclose(aims[c], direction(*angles_to(MASTS[c], point)))]

    def direction(pan, tilt):
        return np.cos(pan), np.sin(pan), tilt

    for seconds, expected in ((0, idle), (19, idle), (2, [])):
        yard.run(seconds, van=(20, 20))
        assert (lookers(), yard.step.assignments['van']) == (expected, pair)
    for order, expected in ((point, idle), (None, [])):
        yard.loop.look_at(order)
        yard.run(0.5, van=(20, 20))
        assert lookers() == expected


def test_an_order_to_look_comes_before_a_target_without_a_pair():
    yard = Yard('abc')
    yard.run(2, cat=(-20, 0), van=(20, 0))
    ((camera, _),) = yard.step.singles.items()
    yard.loop.look_at((0, 20))
    assert yard.answer(cat=(-20, 0), van=(20, 0)).message.startswith(f'{camera} will look')
    assert not yard.step.singles


@pytest.mark.parametrize(
    ('order', 'cause'),
    [
        (Priority('ghost', '3'), "no target is called 'ghost'"),
        (Priority('', '3'), 'needs the name of a target'),
        *((Priority('cat', text), "'first' or a number") for text in ('high', 'nan', 'inf', '0')),
        (Priority('car', 'first'), 'car is in road, which is ignored'),
        (Priority('far', 'first'), 'far is first, but has no pair: out of range'),
        (Click((0, -26, 0), 'map'), 'car is in road, which is ignored'),
        (Click((30, -26, 0), 'map'), '(30.0, -26.0, 0.0) is in road, which is ignored'),
        (Click((0, 10, 0), 'map'), 'all that could are in pairs (a, c)'),
        (Click((900, 0, 0), 'map'), 'hidden, or beyond the limits'),
        (Click((np.nan, 0, 0), 'map'), 'not finite'),
        (Click((0, 10, 0), 'odom'), "frame 'odom' is not 'map'"),
    ],
)
def test_an_order_that_cannot_be_followed_is_answered_with_its_cause(order, cause):
    yard, targets = Yard('ac', max_range=99), THREE | {'car': (0, -26), 'far': (300, 0)}
    yard.run(1, **targets)
    yard.loop.see(TimedInput(EPOCH + 1, order))
    answer = yard.answer(**targets)
    assert (answer.followed, answer.is_warning, cause in answer.message) == (False, True, True)
    assert any(cause in warning for warning in yard.step.warnings)
    assert list(yard.step.assignments) == ['van']


def test_an_order_that_fails_leaves_the_first_one_first_and_a_replaced_one_says_so(yard):
    for name in ('fox', 'cat', 'vna'):
        yard.loop.set_priority(name, 'first')
    answers = yard.run(0.1, **THREE)
    assert [answer.followed for answer in answers] == [False, True, False]
    assert ('replaced' in answers[0].message, list(yard.step.assignments)) == (True, ['cat'])


@pytest.mark.parametrize('tracker', [False, True])
def test_an_order_and_the_zones_follow_a_target_that_gets_a_name(tracker):
    loop, events = Yard('ac', tracker=tracker).loop, []
    for step in range(60):
        loop.add_detections(
            EPOCH + step / 10, [(-20, 0), (20, 0)], ['cat', 'van'] if step > 30 else None
        )
        if step == 20:
            loop.look_at((-20, 0))
        events += (last := loop.step(EPOCH + step / 10)).events
    assert [(e.kind, e.target) for e in events[4:]] == [('renamed', 'cat'), ('renamed', 'van')]
    assert list(last.assignments) == ['cat']


def test_a_point_without_a_height_is_on_the_ground_of_a_high_site():
    yard = Yard(site=Site([Mount('a', (0, 0, 412))]))
    yard.loop.look_at((40, 0))
    assert yard.answer().position == (40, 0, 408)


def test_neither_zones_nor_orders_pass_for_input():
    loop = Yard().loop
    loop.look_at((0, 0))
    assert loop.step(EPOCH).warnings == ['waiting for input']


def test_without_commands_no_head_is_said_to_look():
    yard = Yard(camera_topics=False, cameras_per_target=3)
    yard.loop.look_at((0, 0))
    assert 'camera_topics is false' in yard.answer().message


def test_a_hold_is_answered_and_changes_the_camera_s_state(yard):
    yard.loop.hold('a')
    answer, change = yard.run(0.1, **THREE)
    assert (answer.order, answer.camera, answer.followed) == ('hold', 'a', True)
    assert (change.camera, change.earlier, change.state, change.is_warning) == (
        'a',
        'ok',
        'held',
        False,
    )


def test_a_program_s_slip_raises_at_once(yard):
    for arguments in (('cat', 0), ('cat', np.nan), ('cat', True), ('cat', '5'), (7, 1)):
        with pytest.raises(ValueError, match=r'priority is|must be text'):
            yard.loop.set_priority(*arguments)
    with pytest.raises(ValueError, match='position must be'):
        yard.loop.look_at((1, np.inf))
    assert not yard.run(0.1, **THREE)
