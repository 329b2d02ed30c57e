"""What frames say for and against tracks and cameras, with fixed cameras and no assigner."""

import math
from dataclasses import replace

import numpy as np
import pytest

from foa_ros import Mount, Site, Tracker, TrackerSettings, Walls
from foa_ros.model.observations import ImagePoints, JointPositions, MapGrid, Poses, TimedInput
from support.driving import LENS, angles_to, pixels_of
from support.masts import PLACES, SITE, fixes_of, misses, sighted

MIDDLE, PERSON = np.array([30.0, 45.0, 0.9]), np.array([0.5, 1.8])


def walking(time):
    return MIDDLE + [time - 6, 0, 0]


class Yard:
    """The masts look at the middle, and film boxes ten times a second."""

    def __init__(self, cameras='abcd', seed=0, site=None, noise=1.0, **settings):
        self.places = cameras if isinstance(cameras, dict) else {c: PLACES[c] for c in cameras}
        site = site or Site([Mount(name, at) for name, at in self.places.items()])
        self.tracker, self.noise = Tracker(site, TrackerSettings(**settings)), noise
        self.rng, self.time = np.random.default_rng(seed), 1.0
        self.fixes, self.named = [], {}

    def boxes(self, camera, points):
        at, points = self.places[camera], np.reshape(points, (-1, 3))
        rows = [
            [*pixel + self.rng.normal(0, self.noise, 2), *1100 * PERSON / math.dist(point, at)]
            for point in points
            for pixel in pixels_of(at, angles_to(at, MIDDLE), point)
        ]
        return np.reshape(rows, (-1, 4))

    def film(self, seconds, truth, spoil=lambda camera, boxes: boxes):
        """`spoil` may return None, for a frame that never comes."""
        for _ in range(round(seconds * 10)):
            self.time += 0.1
            for camera, at in self.places.items():
                self.tracker.add_joints(self.time, camera, *angles_to(at, MIDDLE))
                if (boxes := spoil(camera, self.boxes(camera, truth(self.time)))) is not None:
                    self.tracker.add_image(self.time, camera, boxes, LENS)
            for group in self.tracker.update(self.time):
                rows = zip(group.ids, group.positions, group.errors, strict=True)
                self.fixes += [(name, self.time, at, error) for name, at, error in rows]
            self.named |= {c: state for c, state in self.tracker.cameras().items() if state != 'ok'}
        return self

    def false_share(self, truth):
        """False fixes for each frame."""
        offs = [
            np.linalg.norm(np.reshape(truth(t), (-1, 3)) - at, axis=1).min()
            for _, t, at, _ in self.fixes
        ]
        claims = np.array([claim for *_, claim in self.fixes])
        return (offs > np.maximum(3 * claims, 0.3)).sum() / (10 * (self.time - 1))


def nobody(_):
    return []


def only(wrong, change):
    return lambda camera, boxes: change(boxes) if camera in wrong else boxes


def test_a_target_that_vanishes_in_plain_view_ends_before_its_timeout_and_blames_nobody():
    yard = Yard('ab', target_timeout=10).film(3, walking)
    assert len(yard.film(0.3, nobody).tracker.tracks().ids) == 1
    assert yard.film(1.2, nobody).tracker.tracks().ids == []
    assert yard.film(5, nobody).named == {}


CELLS = np.zeros((60, 70), dtype=np.int8)
CELLS[30, 10:50] = 100
ORIGIN = Poses(np.zeros((1, 3)), np.array([[0.0, 0, 0, 1]]), 'map')


@pytest.mark.parametrize('excuse', ['wall', 'obstacle', 'map', 'range', 'view'])
def test_not_being_seen_counts_only_where_a_camera_should_have_seen(excuse):
    yard = Yard('ab', target_timeout=4).film(3, lambda _: MIDDLE)
    site, tracker = Site(SITE.mounts[:2]), yard.tracker
    if excuse == 'map':
        tracker.see(TimedInput(yard.time, MapGrid(CELLS, 1.0, ORIGIN)))
    elif excuse == 'view':
        yard.places = {camera: (x, y + 90, z) for camera, (x, y, z) in yard.places.items()}
    else:
        changes = {
            'wall': {'walls': np.array([[(10.0, 30), (50, 30)]])},
            'obstacle': {'obstacles': (Walls([[(10.0, 30), (50, 30)]]),)},
            'range': {'mounts': [replace(mount, max_range=40) for mount in site.mounts]},
        }
        tracker.configure(tracker.settings, replace(site, **changes[excuse]))
    assert len(yard.film(3.5, nobody).tracker.tracks().ids) == 1
    assert yard.film(1, nobody).tracker.tracks().ids == []


@pytest.mark.parametrize('seed', range(8))
def test_a_walker_who_passes_behind_someone_keeps_the_name_and_so_does_the_other(seed):
    def truth(time):
        return [MIDDLE, MIDDLE + [0.6 * (time - 7) * (-1) ** seed, 0.8 + seed / 5, 0]]

    def hidden(_, boxes):
        return boxes[:1] if abs(boxes[0, 0] - boxes[1, 0]) < boxes[0, 2] else boxes

    yard = Yard({'a': (22.0, 25.0, 1.5), 'b': (40.0, 25.0, 1.5)}, seed)
    yard.film(0.5, lambda _: MIDDLE).film(12, truth, hidden)
    owners = {(name, math.dist(at, MIDDLE) < 0.4) for name, _, at, _ in yard.fixes}
    assert len(owners) == 2
    assert yard.named == {}


@pytest.mark.parametrize(
    ('fault', 'state'),
    [
        (lambda boxes: boxes[:0], 'blind'),
        (lambda _: None, 'silent'),
        (lambda b: b + [25, 9, 0, 0], 'disagreeing'),
    ],
)
@pytest.mark.parametrize('at_once', [False, True])
def test_a_faulty_camera_is_named_and_no_other_and_is_well_again_afterwards(fault, state, at_once):
    yard = Yard(self_calibrate=state != 'disagreeing')
    yard.film(0.4 if at_once else 3, walking).film(6, walking, only('c', fault))
    assert yard.named == {'c': state}
    (warning,) = yard.tracker.warnings()
    assert ' c ' in f'{warning} '
    assert yard.false_share(walking) < 0.02
    assert yard.film(2, walking).tracker.warnings() == []


def test_a_camera_that_disagrees_once_more_must_agree_for_longer():
    yard = Yard(self_calibrate=False).film(2, lambda _: MIDDLE)
    crooked = only('c', lambda b: b + [25, 9, 0, 0])
    for state in ('ok', 'disagreeing'):
        yard.film(3, lambda _: MIDDLE, crooked).film(4, lambda _: MIDDLE)
        assert yard.tracker.cameras()['c'] == state
    assert yard.film(30, lambda _: MIDDLE).tracker.cameras()['c'] == 'ok'


def test_a_driver_that_repeats_its_last_bearing_is_frozen():
    tracker, rng, ways = Tracker(SITE), np.random.default_rng(0), {}
    for time in 1 + np.arange(60) / 10:
        for camera in 'abc':
            if camera != 'b' or time < 3:
                ways[camera] = walking(time) - PLACES[camera] + rng.normal(0, 0.03, 3)
            tracker.add_bearing(time, camera, ways[camera], 'walker')
        tracker.update(time)
    assert {c: s for c, s in tracker.cameras().items() if s != 'ok'} == {'b': 'frozen'}


def test_bearings_that_are_the_axis_of_a_head_that_follows_by_itself_are_not_frozen():
    tracker, rng = Tracker(SITE), np.random.default_rng(0)
    for time in 1 + np.arange(80) / 10:
        for camera in 'ab':
            point = walking(time) + rng.normal(0, 0.04, 3)
            tracker.add_joints(time, camera, *angles_to(camera, point))
            tracker.add_bearing(time, camera, point - PLACES[camera], 'walker')
        tracker.update(time)
        assert set(tracker.cameras().values()) == {'ok'}


def test_a_detector_that_is_quiet_while_nothing_is_there_is_not_silent():
    yard, quiet = Yard(), lambda _, boxes: boxes if len(boxes) else None
    assert yard.film(2, walking, quiet).film(8, nobody, quiet).film(2, walking, quiet).named == {}


@pytest.mark.parametrize('seed', range(3))
def test_a_camera_that_finds_one_frame_in_five_is_not_blind(seed):
    yard = Yard(seed=seed, target_timeout=3)
    yard.film(40, lambda t: walking(t / 4), only('c', lambda b: b[: int(yard.rng.random() < 0.2)]))
    assert yard.tracker.cameras()['c'] == 'ok'
    assert len({name for name, *_ in yard.fixes}) == 1


@pytest.mark.parametrize('state', ['disagreeing', 'calibrating'])
def test_where_either_of_two_may_be_wrong_both_are_named_and_the_claims_grow(state):
    yard = Yard('ab', self_calibrate=state == 'calibrating')
    yard.film(2, walking).film(6, walking, only('b', lambda b: b + [0, 10, 0, 0]))
    assert yard.named == {'a': state, 'b': state}
    assert yard.false_share(walking) < 0.05


@pytest.mark.parametrize('cameras', ['ab', 'abc'])
@pytest.mark.parametrize('start', [0, 2], ids=['moving', 'standing at first'])
def test_a_driver_that_repeats_its_last_image_is_frozen_once_the_target_moves(cameras, start):
    def truth(time):
        return walking(2 * max(time - 4, start) + 2 * min(time, 4) * (not start))

    yard = Yard(cameras).film(3, truth)
    last = yard.boxes('b', truth(yard.time))
    assert yard.film(6, truth, only('b', lambda _: last)).named == {'b': 'frozen'}
    assert yard.false_share(truth) < 0.05
    assert yard.film(1, truth).tracker.cameras()['b'] == 'ok'


@pytest.mark.parametrize('coarse', [False, True], ids=['exact', 'whole pixels'])
def test_identical_values_are_no_fault_while_nothing_is_known_to_move(coarse):
    def truth(time):
        return MIDDLE + [min(max(time - 4, 0), 3) * (0.1 if coarse else 2), 0, 0]

    yard = Yard('abc', noise=0.0).film(12, truth, lambda _, b: b.round() if coarse else b)
    assert yard.named == {}
    assert len(yard.fixes) >= 119


@pytest.mark.parametrize('short', [0, 3, 10])
def test_a_box_that_is_clipped_short_of_the_border_gives_no_false_fix(short):
    places = {'a': (30.0, 39.0, 0.9), 'b': (38.0, 30.0, 0.9)}

    def truth(time):
        return MIDDLE + [0, -time / 3, -0.7]

    def lowered(camera, boxes):
        top, bottom = boxes[:, 1] - boxes[:, 3] / 2, boxes[:, 1] + boxes[:, 3] / 2
        bottom = np.minimum(bottom, 720 - short)
        return np.column_stack([boxes[:, 0], (top + bottom) / 2, boxes[:, 2], bottom - top])

    yard = Yard(places).film(10, truth, lowered)
    assert len(yard.fixes) > 20
    assert yard.false_share(truth) < 0.05
    assert "'a'" in yard.tracker.faults.take_recent()['cut_boxes']


@pytest.mark.parametrize('seed', range(2))
def test_ten_false_boxes_in_every_frame_make_next_to_no_ghosts(seed):
    def truth(time):
        return [walking(time), walking(12 - time) + [0, 5, 0]]

    def cluttered(_, boxes):
        return np.vstack([boxes, yard.rng.uniform((50, 50, 9, 9), (1200, 650, 30, 30), (10, 4))])

    yard = Yard(seed=seed)
    yard.film(1, truth).film(5, truth, cluttered)
    assert yard.false_share(truth) < 0.02
    assert len(yard.fixes) > 115
    assert yard.named == {}
    assert yard.tracker.health().cameras['a'].clutter == pytest.approx(10, abs=1)


def test_a_target_in_a_view_that_is_only_a_few_times_the_noise_is_not_learnt_as_clutter():
    site = Site([replace(mount, field_of_view=0.07) for mount in SITE.mounts[:2]])
    yard = Yard('ab', site=site, bearing_noise=0.026).film(4, lambda _: MIDDLE)
    assert len(yard.tracker.tracks().ids) == 1


def test_scores_that_only_clutter_has_had_confirm_a_track_later_than_a_target_s():
    def frames_until_confirmed(score):
        tracker, rng = Tracker(Site(SITE.mounts[:2])), np.random.default_rng(0)
        for frame in range(80):
            time, points = 1 + frame / 10, [MIDDLE, MIDDLE + [5, 0, 1]][: 1 + (frame >= 60)]
            for camera in 'ab':
                tracker.add_joints(time, camera, *(angles := angles_to(camera, MIDDLE)))
                pixels = [*pixels_of(camera, angles, points), *rng.uniform(50, 650, (8, 2))]
                scores = [[('', s)] for s in [0.9, score][: len(points)] + [0.3] * 8]
                image = ImagePoints(
                    np.array(pixels), round(time * 1e9), None, None, scores, LENS.intrinsics
                )
                tracker.see(TimedInput(time, image, camera))
            tracker.update(time)
            if frame >= 60 and len(tracker.tracks().ids) == 2:
                return frame
        return math.inf

    assert frames_until_confirmed(0.9) < frames_until_confirmed(0.3) < math.inf


@pytest.mark.parametrize('haste', [1.0, 0.5], ids=['at once', 'at twice the pace'])
def test_the_backlog_of_a_stall_is_not_taken_for_a_clock_s_offset(haste):
    def truth(time):
        return np.array([5 * time, 40.0, 1.0])

    def delay(time):
        return max(3 - (time - 3) * haste, 0) if time >= 3 else 0

    tracker, times = Tracker(SITE), np.arange(100) / 10
    rays = [sighted(c, truth(t), t, delay=delay(t) + t * 1e-4) for t in times for c in 'ab']
    true, _ = misses(fixes_of(tracker, rays), truth)
    assert len(true) > 70
    assert true.max() < 0.2
    assert list(tracker.faults.counts()) == ['stray_stamps']


@pytest.mark.parametrize(
    ('pans', 'state'),
    [([0.3] * 9, 'silent'), (np.arange(9) / 50, 'silent'), ([0.3], 'ok'), ([0, 0.1, 0.13], 'ok')],
    ids=['a stream at rest', 'a stream in motion', 'sent once', 'sent on a change'],
)
def test_latched_joints_stand_unless_they_were_a_stream(pans, state):
    tracker = Tracker(SITE)
    for step, pan in enumerate(pans):
        report = JointPositions((), (pan, 0.0), round((1 + step / 50) * 1e9))
        tracker.see(TimedInput(1 + step / 50, report, 'a', latched=True))
    tracker.add_image(4.0, 'a', [(600, 300)], LENS)
    tracker.update(4.0), tracker.update(4.5)
    assert tracker.cameras()['a'] == state
    assert ('bad_images' in tracker.faults.counts()) == (state != 'ok')


def test_a_blink_in_front_of_a_crowd_is_no_blindness():
    def crowd(_):
        return MIDDLE + [(x, y, x * y / 20) for x in (-4, 0, 4) for y in (-5, -1, 3, 7)]

    assert Yard().film(2, crowd).film(0.6, crowd, only('c', lambda b: b[:0])).named == {}
