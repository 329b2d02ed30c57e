"""Calibration from positions alone, what it then claims, and when it gives up."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from foa_ros.calibration.calibrate import calibrate
from foa_ros.calibration.start import correlation
from foa_ros.calibration.start.trails import Seen, linked
from foa_ros.fleet.errors import LAG, TURN
from foa_ros.model.observations import Bearing, Detections, TimedInput
from foa_ros.model.site import Mount, Site
from support.filming import direction, film, line, mounted, ring, site_of, wanderers

# Masts of unlike heights, not on one circle.
PLACES = ring(4)[0] * [[1, 1, 1], [0.8, 0.8, 1.6], [1.1, 1.1, 0.7], [0.9, 0.9, 2]]


def recording(places, angles, paths, seconds=30, late=0.0, is_labelled=False, **faults):
    """All cameras film the same moments, and stamp them by their own clocks."""
    rows = film((places, np.zeros(len(places))), paths, seconds, errors=angles, **faults)
    lags, inputs = np.broadcast_to(late, len(places)), []
    for time, camera, pan, tilt, target in rows:
        stamp = time + 100 - lags[int(camera[1:])]
        seen = Bearing(camera, target * is_labelled, direction(pan, tilt), round(stamp * 1e9))
        inputs.append(TimedInput(stamp, seen))
    return sorted(inputs, key=lambda item: item.time)


def cue(paths, noise, seconds=30):
    rng = np.random.default_rng(1)
    for time in np.arange(seconds):
        points = paths(time) + rng.normal(0, noise, paths(time).shape)
        yield TimedInput(time + 100, Detections(points, frame='map', stamp=(time + 100) * 10**9))


def bare(places, **keys):
    return Site([Mount(f'c{k}', tuple(at), **keys) for k, at in enumerate(places.tolist())])


def any_yaws(count, seed=0):
    rng = np.random.default_rng(seed)
    return np.column_stack([rng.uniform(-180, 180, count), rng.normal(0, 1, (count, 2))])


def failure_of(inputs, site):
    try:
        return calibrate(inputs, site).failure
    except ValueError as error:
        return str(error)


def errors_of(found, site, angles):
    """Of yaw, pitch and roll in the new site, in degrees."""
    turns = Rotation.from_quat([mount.orientation for mount in found.applied_to(site).mounts])
    truth = mounted(np.zeros(len(angles)), angles).as_euler('ZYX', degrees=True)
    return (turns.as_euler('ZYX', degrees=True) - truth + 180) % 360 - 180


@pytest.mark.parametrize(
    ('count', 'climb', 'keys'),
    [(1, 8, {}), (1, 0, {}), (3, 0, {'false': 0.05, 'found': 0.9}), (3, 0, {'is_labelled': True})],
    ids=['a drone', 'a walker', 'three with clutter', 'three with labels'],
)
def test_any_orientation_and_clocks_a_minute_off_are_found(count, climb, keys):
    angles = Rotation.random(4, random_state=count + climb).as_euler('ZYX', degrees=True)
    late, site = [0, 0, 59.3, -60], bare(PLACES)
    inputs = recording(PLACES, angles, wanderers(count, 0, climb), late=late, **keys)
    found = calibrate(inputs, site)
    assert not found.failure
    errors = np.abs(errors_of(found, site, angles))
    assert errors.max() < 0.2
    assert (errors < 4 * np.degrees(found.sigmas[:, TURN])).all()
    assert [m.time_offset for m in found.applied_to(site).mounts] == pytest.approx(late, abs=0.01)
    assert (found.matched <= found.offered).all()
    assert (found.matched > 0.8 * found.offered).all()
    assert not (found.before < 20 * found.after).any()


def test_a_camera_that_looks_straight_down_is_found():
    places, angles = np.vstack([PLACES[:3], [0, 0, 60]]), any_yaws(4)
    angles[3] = 40, 89.9, 0
    found = calibrate(recording(places, angles, wanderers(2)), site := bare(places))
    turn = Rotation.from_quat(found.applied_to(site).mounts[3].orientation)
    assert np.degrees((turn.inv() * mounted([0], angles[3])).magnitude()) < 0.1


def test_cameras_that_all_hang_upside_down_are_found_unless_a_mirror_image_fits_too():
    angles, level = np.add(any_yaws(4), [0, 0, 180]), ring()[0]
    found = calibrate(recording(PLACES, angles, wanderers(2), 20), site := bare(PLACES))
    assert not found.failure
    assert np.abs(errors_of(found, site, angles)).max() < 0.2
    inputs = recording(level, angles, wanderers(2), 20)
    assert 'roll_deg: 180' in failure_of(inputs, bare(level))
    found = calibrate(inputs, site := bare(level, orientation=(1, 0, 0, 0)))
    assert not found.failure
    assert np.abs(errors_of(found, site, angles)).max() < 0.2


def test_known_tracks_orient_even_one_camera_and_set_its_clock():
    places, angles, paths = PLACES[:1], any_yaws(1), wanderers(2)
    inputs = [*recording(places, angles, paths, late=18), *cue(paths, 0.05)]
    found = calibrate(inputs, site := bare(places), is_cue_exact=True)
    assert np.abs(errors_of(found, site, angles)).max() < 0.2
    assert found.corrections[0, LAG] == pytest.approx(18, abs=0.03)


def test_heads_on_a_line_are_taken_to_be_level_and_fixed_cameras_are_not():
    places, angles = line(3)[0], any_yaws(3)
    inputs = recording(places, angles, wanderers(2, climb=5))
    found = calibrate(inputs, site := bare(places))
    assert not found.failure
    assert found.is_relative[:, TURN].any()
    errors = np.abs(errors_of(found, site, angles))
    assert (errors < 3 * np.degrees(found.sigmas[:, TURN])).all()
    assert errors.max() < 2
    assert 'keep to a line' in calibrate(inputs, bare(places, assignable=False)).failure


def test_a_clock_that_is_far_from_the_times_of_arrival_is_measured():
    angles = np.outer(ring()[1], [1, 0, 0])
    inputs = recording(ring()[0], angles, wanderers(2), 15, late=[0, -42.5, 0, 0])
    true_times = [item.time - 42.5 * (item.content.camera == 'c1') for item in inputs]
    inputs = [item._replace(time=t + 0.15) for item, t in zip(inputs, true_times, strict=True)]
    new = calibrate(inputs, site := site_of(ring())).applied_to(site)
    assert [m.time_offset for m in new.mounts] == pytest.approx([0, -42.5, 0, 0], abs=0.005)


@pytest.mark.parametrize(
    ('stated', 'mirrored', 'cause'),
    [
        (PLACES[[1, 0, 2, 3]], [], 'which camera has which id'),
        (PLACES + np.outer([0, 1, 0, 0], [20, 15, 0]), [], 'which camera has which id'),
        (PLACES[:, [1, 0, 2]], [], 'x and y are swapped'),
        (PLACES, ['c0', 'c1', 'c2', 'c3'], 'pan counts clockwise'),
        (PLACES, ['c1'], 'mirrored'),
    ],
    ids=['two names swapped', 'one far away', 'x and y swapped', 'all mirrored', 'one mirrored'],
)
def test_a_wrong_site_fails_with_its_cause(stated, mirrored, cause):
    def seen(bearing):
        sign = -1 if bearing.camera in mirrored else 1
        return bearing._replace(direction=np.multiply(bearing.direction, [1, sign, 1]).tolist())

    inputs = recording(PLACES, any_yaws(4), wanderers(1, climb=8))
    inputs = [item._replace(content=seen(item.content)) for item in inputs]
    assert cause in failure_of(inputs, bare(stated))


@pytest.mark.parametrize('seed', range(3))
def test_cameras_that_each_follow_another_target_give_no_site(seed):
    angles, inputs = any_yaws(3, seed), []
    for k in range(3):
        own = recording(PLACES[:3], angles, wanderers(1, 10 * seed + k), 20)
        inputs += [item for item in own if item.content.camera == f'c{k}']
    assert 'never follow one target' in failure_of(inputs, bare(PLACES[:3]))


@pytest.mark.parametrize(('spread', 'stated'), [(1.0, 0.0), (0.1, 0.0), (1.0, 1.0)])
def test_deviations_hold_where_positions_are_off(spread, stated):
    cameras, ratios = ring(6), []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        angles = np.outer(cameras[1], [1, 0, 0]) + rng.normal(0, 1, (6, 3))
        places = cameras[0] + rng.normal(0, spread, (6, 3))
        site = Site([replace(m, position_error=stated) for m in site_of(cameras).mounts])
        found = calibrate(recording(places, angles, wanderers(2, seed), 12, is_labelled=True), site)
        assert not found.failure
        assert found.misplacement.max() == pytest.approx(spread - stated, rel=0.9)
        is_found = found.is_found[:, TURN]
        ratios += [*errors_of(found, site, angles)[is_found] / found.sigmas[:, TURN][is_found]]
        new = found.applied_to(site).mounts
        assert ([m.position for m in new] == cameras[0]).all() == (not stated)
        if spread == 1:
            doubts = np.array([[mount.position_error] for mount in new])
            assert (np.abs([m.position for m in new] - places) < 4 * doubts).all()
    assert 0.3 < np.radians(np.sqrt(np.mean(np.square(ratios)))) < 1.5


def test_one_position_that_is_off_is_named_and_costs_the_others_little():
    cameras = ring(5)
    places = cameras[0] + np.outer([0, 0, 1, 0, 0], [1.5, -1, 0])
    angles, site = np.outer(cameras[1], [1, 0, 0]), site_of(cameras)
    found = calibrate(recording(places, angles, wanderers(2), 12, is_labelled=True), site)
    assert (found.misplacement > 0).tolist() == [False, False, True, False, False]
    assert np.abs(errors_of(found, site, angles))[[0, 1, 3, 4]].max() < 0.2


@pytest.mark.parametrize('pace', [0.0, 0.02, 0.2], ids=['standing', 'slow', 'brief'])
def test_labels_do_not_make_up_for_a_recording_that_shows_too_little(pace):
    cameras, paths = ring(3), wanderers()
    angles = np.outer(cameras[1], [1, 0, 0])
    inputs = recording(cameras[0], angles, lambda time: paths(pace * time), 10, is_labelled=True)
    assert failure_of(inputs, bare(cameras[0]))


def test_a_wandering_known_track_widens_the_deviations_of_a_line():
    ratios = []
    for seed in range(4):
        paths, wander = wanderers(1, seed), wanderers(3, seed + 10)
        angles, site = np.outer(line()[1], [1, 0, 0]), site_of(line())
        track = cue(lambda t, p=paths, w=wander: p(t) + w(t)[:, 0] / 20, 0.05)
        found = calibrate([*recording(line()[0], angles, paths), *track], site, is_cue_exact=True)
        ratios += (errors_of(found, site, angles)[:, 1] / found.sigmas[:, 1]).tolist()
    assert np.radians(np.abs(ratios)).max() < 3


def test_a_camera_that_is_wrongly_stated_to_be_right_is_named():
    angles = np.outer(np.add(ring()[1], [20, 0, 0, 0]), [1, 0, 0])
    first, *others = site_of(ring()).mounts
    site = Site([replace(first, mount_error=0.0), *others])
    found = calibrate(recording(ring()[0], angles, wanderers(2), 20), site)
    assert found.is_trusted.tolist() == [False, True, True, True]
    assert 'mount_error_deg: 0' in found.suspicions[0]


def test_right_mounts_show_no_gain_beside_a_noisy_known_track():
    paths = wanderers(1)
    inputs = recording(ring()[0], np.outer(ring()[1], [1, 0, 0]), paths)
    found = calibrate([*inputs, *cue(paths, 1.0)], site_of(ring()), is_cue_exact=True)
    assert found.cue_points > 20
    assert found.before == pytest.approx(found.after, rel=0.15)


def test_trails_keep_to_their_targets_through_gaps_and_clutter():
    rng, paths, frames = np.random.default_rng(0), wanderers(3, climb=8), []
    for slot in range(200):
        points = np.vstack([paths(slot / 5)[rng.random(3) < 0.9], rng.normal(0, 20, (2, 3))])
        frames.append(Seen(slot + 0.4, rng.permutation(points), np.full(len(points), -1)))
    trails = linked(frames, 0.02)
    truth = np.array([paths((slot - 0.4) / 5) for slot in trails.slots])
    apart = np.linalg.norm(truth - trails.values[:, None], axis=2)
    assert (apart.min(axis=1) < 0.3).sum() > 0.95 * max(600, len(trails))
    longest = trails.trails == np.bincount(trails.trails).argmax()
    assert longest.sum() > 100
    assert np.ptp(apart[longest].argmin(axis=1)) == 0


def test_the_quartic_finds_what_the_best_rotation_reaches():
    rng = np.random.default_rng(0)
    first, second = (Rotation.random(600, random_state=k).apply([1, 0, 0]) for k in range(2))
    second = np.where(
        rng.random((30, 1, 1)) < 0.5, first.reshape(30, 20, 3), second.reshape(30, 20, 3)
    )
    products = first.reshape(30, 20, 3).transpose(0, 2, 1) @ second
    best = [np.sum(correlation.nearest_rotation(own) * own) for own in products]
    assert correlation._best_traces(products, np.full(30, 20.0)) == pytest.approx(best, abs=1e-6)
