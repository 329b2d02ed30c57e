"""Tracks from rays without labels, and the warning about a mount that is off."""

from itertools import groupby, permutations, product

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from foa_ros import Mount, Site
from foa_ros.fleet.rays import Ray
from foa_ros.model.faults import AMBIGUOUS, BAD_IMAGE
from foa_ros.model.observations import ImagePoints, TimedInput
from foa_ros.tracking import Tracker, TrackerSettings
from foa_ros.tracking.rays.triangulation import Consensus
from support.driving import LENS, angles_to, pixels_of
from support.filming import NOISE, direction, film, ring, site_of, walkers


def follow(cameras, rows, labelled=False, **settings):
    """The tracker, and each fix as a time, a name and a position."""
    tracker, fixes = Tracker(site_of(cameras), TrackerSettings(**settings)), []
    for time, frames in groupby(rows, lambda row: row[0]):
        for _, camera, pan, tilt, target in frames:
            tracker.add_bearing(time + 1, camera, direction(pan, tilt), target * labelled)
        for found in tracker.update():
            fixes += [(time, *fix) for fix in zip(found.ids, found.positions, strict=True)]
    return tracker, fixes


def misses(fixes, paths):
    return np.array([cdist([position], paths(time)).min() for time, _, position in fixes])


def ray(time, camera, origin, point):
    way = np.subtract(point, origin) / np.linalg.norm(np.subtract(point, origin))
    return Ray(time, camera, '', list(origin), way.tolist(), NOISE)


def is_best_match(seed):
    rng, (origins, _) = np.random.default_rng(seed), ring(3, height=0.0)
    points = rng.uniform(-15, 15, (3, 3)) * [1, 1, 0]
    seen = points + rng.normal(0, 0.02, (3, 3, 3)) * [1, 1, 0]
    rays = [ray(0.0, f'c{c}', origins[c], seen[c, t]) for c in range(3) for t in range(3)]

    def squares(triple):
        normals = np.array([[-rays[k].direction[1], rays[k].direction[0]] for k in triple])
        return np.linalg.lstsq(normals, (normals * origins[:, :2]).sum(axis=1), rcond=None)[1][0]

    orders = product(permutations(range(3, 6)), permutations(range(6, 9)))
    matches = [list(zip(range(3), *order, strict=True)) for order in orders]
    best = min(matches, key=lambda match: sum(map(squares, match)))
    consensus, groups = Consensus(rays, TrackerSettings()), []
    for pair, members in consensus.best_first(3):
        consensus.claim(pair, members)
        groups.append(tuple(members))
    return sorted(groups) == best


def test_the_greedy_match_of_views_in_a_plane_is_nearly_always_the_best_of_all_matches():
    assert sum(map(is_best_match, range(30))) >= 27


@pytest.mark.parametrize('seed', range(3))
def test_in_a_plane_with_false_and_missing_detections_few_fixes_are_ghosts(seed):
    cameras, paths = ring(4, height=0.0), walkers(5, seed, height=0.0)
    _, fixes = follow(cameras, film(cameras, paths, 3, 10, false=0.05, found=0.9, seed=seed))
    assert (misses(fixes, paths) > 0.5).mean() < 0.05
    assert len(fixes) > 0.9 * 5 * 30


def test_two_cameras_in_a_plane_with_two_targets_publish_nothing_and_say_why():
    cameras = np.array([[-20.0, 0, 0], [20.0, 0, 0]]), np.full(2, 90.0)
    rows = film(cameras, lambda time: np.array([[0.0, 30, 0], [2, 50 + time, 0]]), 2, 10, found=0.9)
    tracker, fixes = follow(cameras, rows)
    assert fixes == []
    assert tracker.tracks().ids == []
    assert 'a third must tell' in tracker.faults.take_recent()[AMBIGUOUS]


def test_two_cameras_above_the_plane_tell_the_same_targets_apart():
    cameras = np.array([[-20.0, 0, 6], [20.0, 0, 6]]), np.full(2, 90.0)

    def paths(time):
        return np.array([[0.0, 30, 0], [2, 50 + time, 0]])

    _, fixes = follow(cameras, film(cameras, paths, 2, 10))
    assert len({name for _, name, _ in fixes}) == 2
    assert misses(fixes, paths).max() < 0.5


@pytest.mark.parametrize('height', [0.0, 5.0])
def test_false_detections_alone_confirm_nothing(height):
    cameras = ring(3, height)
    tracker, fixes = follow(
        cameras, film(cameras, walkers(1, height=0.0), 10, 10, false=1, found=0.3)
    )
    assert fixes == []
    assert tracker.figures()['unexplained_rays'] > 50


def test_a_crowd_filmed_twice_a_second_keeps_its_names():
    cameras, paths = ring(5), walkers(20, speed=1.4)
    _, fixes = follow(cameras, film(cameras, paths, 5, 2, found=0.95))
    pairs = {(name, cdist([position], paths(time)).argmin()) for time, name, position in fixes}
    assert len(fixes) > 190
    assert misses(fixes, paths).max() < 0.5
    assert len(pairs) <= 22


def test_a_frame_over_the_limit_costs_only_itself():
    cameras, paths = ring(3), walkers(1)
    rows = film(cameras, paths, 2) + [(1.75, 'c0', pan, 0.0, '') for pan in range(5)]
    tracker, fixes = follow(cameras, rows, max_detections=5)
    assert "'c0': 6 bearings are over max_detections" in tracker.faults.take_recent()[BAD_IMAGE]
    assert fixes[-1][0] == 1.75


@pytest.mark.parametrize('count', [2, 3])
@pytest.mark.parametrize('has_ids', [False, True])
def test_a_detector_s_ids_tell_a_rebound_from_a_crossing_within_each_camera(count, has_ids):
    """The cameras number the targets differently, so ids that crossed cameras would mislead."""
    origins = [tuple(at) for at in ring(3, height=20.0)[0][:count]]
    tracker, sides = Tracker(Site([Mount(f'c{c}', at) for c, at in enumerate(origins)])), []
    for step in range(22):
        time, apart = 1 + step / 10, 0.03 * abs(step - 15.5) + 0.01
        for c, at in enumerate(origins):
            angles, ids = angles_to(at, (0, 0, 0)), [str((t + c) % 3) * has_ids for t in range(3)]
            pixels = pixels_of(at, angles, [[apart, 0, 0], [-apart, 0, 0], [8, 9, 3]])
            tracker.add_joints(time, f'c{c}', *angles)
            image = ImagePoints(pixels, round(time * 1e9), ids, lens=LENS.intrinsics)
            tracker.see(TimedInput(time, image, f'c{c}'))
        tracker.update(time)
        tracks = tracker.tracks()
        sides.append(dict(zip(tracks.ids, tracks.positions[:, 0] > 0, strict=True)))
    assert len(sides[-1]) == 3
    assert (sides[8] == sides[-1]) == has_ids


@pytest.mark.parametrize('labelled', [False, True])
@pytest.mark.parametrize('error', [(0, 0, 0), (1, 0, 0), (0, 1, 0)])
def test_the_warning_names_the_camera_that_is_off_and_no_other(labelled, error):
    cameras, errors = ring(4), np.zeros((4, 3))
    errors[2] = error
    rows = film(cameras, walkers(2), 4, 10, errors=errors, false=0.05)
    assert follow(cameras, rows, labelled)[0].corrections().keys() == (
        {'c2'} if any(error) else set()
    )
    warnings = follow(cameras, rows, labelled, self_calibrate=False)[0].warnings()
    assert len(warnings) == any(error)
    assert all('bearings of c2 keep' in text and 'foa calibrate' in text for text in warnings)


def test_cameras_whose_rays_never_meet_are_named():
    cameras = ring(3)[0][:2], ring(3)[1][:2]
    rows = film(cameras, walkers(1, speed=1), 13, errors=np.array([[0, 1, 0], [0, -1, 0]]))
    tracker, fixes = follow(cameras, rows, self_calibrate=False)
    assert fixes == []
    assert 'bearings of c0, c1 never meet' in tracker.warnings()[0]
    tracker.configure(tracker.settings, site_of(cameras))  # as after a calibration
    assert tracker.warnings() == []
