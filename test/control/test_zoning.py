"""What zones do to targets, and to the search for them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from foa_ros import Loop, Mount, Site, Zone, load_site
from foa_ros.control.membership import Membership
from foa_ros.model.geometry import direction_of
from scripts.rig import SITE, rig_trial
from support.yard import EPOCH, MASTS, ROAD, STORE, Yard, told

either = pytest.mark.parametrize('tracker', [False, True], ids=['detections', 'tracks'])


@either
def test_the_only_pair_goes_to_whoever_is_in_the_store(tracker):
    yard = Yard('ac', tracker=tracker)
    yard.run(2, priorities=[2, 1], cat=(-20, 0), van=(5, 0))
    assert list(yard.step.assignments) == ['cat']
    yard.run(3, priorities=[2, 1], cat=(-20, 0), van=lambda t: (5 + 4 * t, 0))
    assert list(yard.step.assignments) == ['van']
    yard.run(5, priorities=[2, 1], cat=(-20, 0), van=lambda t: (17 - 4 * t, 0))
    assert list(yard.step.assignments) == ['cat']


@either
def test_traffic_on_the_road_gets_no_camera_no_event_and_no_warning(tracker):
    yard = Yard(tracker=tracker, cameras_per_target=4)
    assert not yard.run(3, car=lambda t: (-30 + 10 * t, -26))
    assert (yard.commands, yard.step.assignments, yard.step.warnings) == ({}, {}, [])
    assert told(yard.run(3, car=lambda t: (0, -26 + 4 * t))) == ['car appeared', 'car left road']
    assert len(yard.step.assignments['car']) == 4
    assert told(yard.run(3, car=lambda t: (0, -14 - 4 * t))) == ['car entered road']
    assert (yard.step.assignments, yard.step.singles) == ({}, {})


def test_ignoring_wins_and_else_the_highest_stated_priority_counts():
    own = box(-9, -9, 9, 9)
    zones = [Zone('plain', own), Zone('low', own, 0.5), Zone('high', own, 3, floor=10)]
    yard = Yard(zones=[*zones, Zone('sky', own, ignore=True, floor=50)])
    yard.run(1, low=(0, 0, 0), high=(0, 0, 20), sky=(0, 0, 60), out=(20, 20, 0))
    targets = yard.step.decision.scene.targets
    ranks = dict(zip(targets.ids, targets.priorities, strict=True))
    assert ranks == {'low': 0.5, 'high': 3, 'out': 1}
    assert {event.target for event in yard.events} == set(ranks)


def crossings(xs, error, seconds=0.1):
    """The times at which targets at these x, by step and target, change their side of x = 10."""
    membership, sides, count = Membership(), [], xs.shape[1]
    for step, row in enumerate(xs):
        points, earlier = np.outer(row, [1, 0, 0]), np.arange(count) if step else np.full(count, -1)
        wide = replace(STORE, polygon=[(10, -999), (999, -999), (999, 999), (10, 999)])
        membership.update([wide], points, np.full(count, error), earlier, step * seconds)
        sides.append(membership.inside[:, 0])
    return np.nonzero(np.diff(sides, axis=0))[0] * seconds + seconds


@pytest.mark.parametrize('sigma', [0.1, 1.0, 10.0])
def test_noise_that_wanders_does_not_make_the_edge_flicker(sigma):
    kept = np.exp(-0.1)  # over a second, as a filter's errors do
    white = np.random.default_rng(0).normal(0, sigma * np.sqrt(1 - kept**2), (1200, 50))
    xs = 10 + lfilter([1], [1, -kept], white, axis=0)
    assert np.diff(xs > 10, axis=0).sum() > 5000
    assert len(crossings(xs, np.sqrt(3) * sigma)) == 0  # in 100 minutes on the edge


@pytest.mark.parametrize('distance', [0.5, 1, 1.5, 2.5, 4, 5])
def test_nor_does_it_flicker_for_a_target_that_stands_some_errors_beside_it(distance):
    white = np.random.default_rng(0).normal(0, 0.4 * 3**-0.5, (1200, 50))
    xs = 10 + 4 * (distance + lfilter([1], [1, -0.9], white, axis=0))
    xs[0] = 10 + 4 * distance
    assert len(crossings(xs, 4.0)) == 0


@pytest.mark.parametrize(('speed', 'within'), [(0.2, 4.0), (1.5, 0.11), (15.0, 0.11)])
@pytest.mark.parametrize('seconds', [0.025, 0.1])
def test_a_true_crossing_is_told_soon_and_once(speed, within, seconds):
    times = np.arange(0, 20, seconds)[:, None]
    (time,) = crossings(10 + speed * (times - 5), 0.1, seconds)
    assert 5 <= time <= 5 + within


def box(x1, y1, x2, y2):
    return [(x1, y1), (x2, y1), (x2, y2), (x1, y2)]


@either
@pytest.mark.parametrize(
    'zones',
    [
        [Zone('z', box(10, -20, 11, 20))],
        [Zone('z', box(10, -20, 20, 20), floor=0, ceiling=1)],
        [Zone('z', box(10, -20, 20, 0)), Zone('z', box(10, 0, 20, 20))],
        [Zone('z', box(10, -20, 30, 20)), Zone('kennel', box(15, -5, 20, 5), ignore=True)],
    ],
    ids=['strip', 'low', 'seam', 'nested'],
)
def test_a_zone_is_entered_and_left_once_however_little_room_it_has(zones, tracker):
    events = Yard(zones=zones, tracker=tracker).run(8, 0.1, dog=lambda t: (5 * t, 0.05, -0.05))
    assert [event.kind for event in events if event.zone == 'z'] == ['entered', 'left']


@either
def test_a_road_in_pieces_is_ignored_all_along(tracker):
    pieces = [Zone(f'{x}', box(x, -3, x + 40, 3), ignore=True) for x in (-40, 0, 40)]
    yard = Yard(zones=pieces, tracker=tracker)
    assert (yard.run(9, 1.0, car=lambda t: (-30 + 10 * t, 1.5)), yard.commands) == ([], {})


@either
def test_a_noisy_target_that_stands_on_the_edge_enters_at_most_once(tracker):
    yard, random = Yard(tracker=tracker), np.random.default_rng(1)
    events = yard.run(30, guard=lambda _: random.normal([10, 0, 0], 0.5))
    assert [event.kind for event in events] in (['appeared'], ['appeared', 'entered'])


def test_a_new_site_brings_its_zones_at_once():
    yard = Yard(zones=[STORE])
    yard.run(1, van=(20, 0), car=(0, -26))
    yard.loop.configure(Site([Mount(*mast) for mast in MASTS.items()], zones=[ROAD, STORE]))
    assert told(yard.run(0.1, van=(20, 0), car=(0, -26))) == ['car entered road']
    assert list(yard.step.assignments) == ['van']


def looks(zones, seconds):
    """Where one head points in each step."""
    mount = Mount('a', (0, 0, 6), max_speed=np.radians(90), field_of_view=np.radians(10))
    loop, ways = Loop(Site([mount], zones=zones), look_around=True), []
    for step in range(10 * seconds):
        command = loop.step(EPOCH + step / 10).commands.get('a')
        ways.append(direction_of(command.pan, command.tilt) if command else ways[-1])
    return np.array(ways)


def first_look(ways, point):
    way = np.subtract(point, (0, 0, 6)) / np.linalg.norm(np.subtract(point, (0, 0, 6)))
    return min(np.flatnonzero(ways @ way > np.cos(np.radians(5))) / 10, default=np.inf)


def test_the_search_takes_the_zones_by_priority_all_of_each_and_then_the_rest():
    vault = Zone('vault', [(-60, -10), (-40, -10), (-40, 10), (-60, 10)], priority=3)
    air = Zone('air', [(-5, 50), (5, 50), (5, 60), (-5, 60)], floor=70, ceiling=80)
    ways = looks([air, ROAD, vault], 160)
    in_vault = [first_look(ways, (x, y, 1)) for x in (-58, -42) for y in (-9, 0, 9)]
    assert max(in_vault) < first_look(ways, (0, 55, 75)) < 15
    around = [first_look(ways, (70 * np.cos(a), 70 * np.sin(a), 0)) for a in np.arange(0.3, 6, 0.5)]
    assert max(around) < 160
    assert np.array_equal(looks([ROAD], 5), looks([], 5))


def test_on_the_rig_a_walker_in_a_zone_is_found_sooner_without_a_cue():
    site = load_site(SITE.with_name('live_site.yaml'))

    def seconds_to_find(seed, has_zone):
        changes = {'targets': 1, 'speed': 0.3, 'cue': False, 'look_around': True, 'seed': seed}
        x, y, _ = next(rig_trial(site, **changes).run(0.1))[0].positions[0]
        zone = Zone('z', [(x - 8, y - 12), (x + 14, y - 12), (x + 14, y + 9), (x - 8, y + 9)], 2)
        run = rig_trial(replace(site, zones=[zone] * has_zone), **changes).run(20)
        return next((moment.time for moment, steps in run if steps[-1].tracks.ids), 20)

    with_zone, without = ([seconds_to_find(seed, has) for seed in range(4)] for has in (1, 0))
    assert max(with_zone) < 2.5
    assert sum(with_zone) < 0.7 * sum(without)
