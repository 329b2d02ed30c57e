"""Errors that no filter averages away, and fixes that must not be."""

import math

import numpy as np
import pytest

from foa_ros import Mount, Site, Tracker
from support.crooked import Crooked
from support.filming import ring, walkers


def test_a_far_target_that_stands_is_not_drawn_towards_the_cameras():
    cameras, ranges = (np.array([[-15.0, 0, 5], [15, 0, 5]]), np.full(2, 90.0)), []
    for seed in range(6):
        run = Crooked(
            cameras, lambda _: np.array([[0, 1e3, 20]]), seed, stated={'bearing_noise': 3e-3}
        )
        run.noise = 3e-3
        tracks = run.film(20).tracker.tracks()
        ranges.append((tracks.positions[0, 1] - 1e3, tracks.errors[0]))
    offs, claims = np.transpose(ranges)
    assert abs(offs.mean()) < 10
    assert (np.abs(offs) < 3 * claims).all()
    assert np.median(claims) < 20


@pytest.mark.parametrize(('drifting', 'most'), [(1.0, 3.6), (0.5, 3.2), (0.0, 1.8)])
def test_only_the_jitter_of_a_detector_is_averaged_away(drifting, most):
    tracker, rng, sigma = Tracker(Site()), np.random.default_rng(0), 3.5 / math.sqrt(3)
    slow, kept, rows = rng.normal(size=(12, 3)), math.exp(-0.2 / 30), []
    for time in 1 + np.arange(300) / 5:
        slow = kept * slow + math.sqrt(1 - kept**2) * rng.normal(size=slow.shape)
        errors = drifting**0.5 * slow + (1 - drifting) ** 0.5 * rng.normal(size=slow.shape)
        truth = np.outer(np.arange(12), [0, 100, 0]) + [time, 0, 0]
        tracker.add_detections(time, truth + sigma * errors, list('abcdefghijkl'), 3.5)
        tracker.update(time)
        if time > 5:
            tracks = tracker.tracks()
            rows += zip(
                np.linalg.norm(tracks.positions - truth, axis=1), tracks.errors, strict=True
            )
    true, claimed = np.sqrt(np.mean(np.square(rows), axis=0))
    assert 0.7 < true / claimed < 1.25
    assert claimed < most


@pytest.mark.parametrize('joints', [(1, 0), (1, 1)])
@pytest.mark.parametrize('count', [2, 3])
def test_backlash_that_is_stated_as_noise_is_claimed_and_blames_no_mount(count, joints):
    play = math.radians(0.3)
    cameras = ring(4)[0][:count], ring(4)[1][:count]
    run = Crooked(cameras, walkers(1, speed=1.5), stated={'bearing_noise': play})
    run.noise, phases = 3e-4, run.rng.uniform(0, 7, (count, 2))
    run.slow = lambda time: play * np.sign(np.sin(time / 2 + phases)) * joints
    assert 0.7 < run.film(25).ratio < 1.3
    assert run.named == {}


@pytest.mark.parametrize(('label', 'min_range'), [('plume', 0), ('plume', 100), ('', 100)])
def test_two_edges_of_a_plume_give_no_fix_beside_the_mast(label, min_range):
    sides = {'left': 1, 'right': -1}
    tracker = Tracker(
        Site([Mount(c, (0, 0.1 * s, 20), min_range=min_range) for c, s in sides.items()])
    )
    for time in 1 + np.arange(20) / 10:
        for camera, side in sides.items():
            tracker.add_bearing(time, camera, (1, -0.01 * side, 0), label)
        tracker.update(time)
    assert bool(tracker.fixes) != bool(min_range)
    assert ('rays_meeting_too_near' in tracker.faults.counts()) == bool(min_range)
