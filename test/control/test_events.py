"""What the loop tells of targets and cameras, and writes to its log."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pyproj import Geod

from foa_ros import Loop, Mount, Site
from foa_ros.messages import clouds
from scripts.rig import rig_trial
from support.yard import EPOCH, MASTS, ROAD, STORE, Yard, told


@pytest.mark.parametrize('tracker', [False, True])
def test_a_visit_is_told_from_start_to_end_and_logged(tmp_path, tracker):
    yard = Yard(tracker=tracker, event_log=str(log := tmp_path / 'events.jsonl'))
    yard.run(10, van=lambda t: (4 * t, 0))
    yard.run(4, van=lambda t: (40 - 4 * t, 0))
    yard.run(3)
    kinds = ['appeared', 'entered store', 'left store', 'entered store', 'was lost in store']
    assert told(yard.events) == [f'van {kind}' for kind in kinds]
    entered = yard.events[1]
    assert (entered.kind, entered.target, entered.zone) == ('entered', 'van', 'store')
    assert entered.position == pytest.approx((4 * (entered.time - EPOCH), 0, 0), abs=0.1)
    assert 2.5 < entered.time - EPOCH < 3.5
    lines = [json.loads(line) for line in log.read_text().splitlines()]
    assert lines == [event.record() | {'version': 1} for event in yard.events]


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.booleans())
@example(2283, True)
def test_the_events_alone_tell_who_is_where(seed, has_names):
    """Whatever comes, goes, jumps and changes its name."""
    random, loop = np.random.default_rng(seed), Yard().loop
    spots, zones = np.array([(-20, 0), (20, 0), (20, 12), (0, -26), (-20, 20)]), {}
    for time in np.arange(150) / 10:
        if time % 1.5 == 0:
            rows = random.permutation(5)[: random.integers(0, 4)]
            names = random.choice(['p', 'q', 'r', '', ''], len(rows), False) if has_names else None
        loop.add_detections(EPOCH + time, spots[rows], names)
        for event in loop.step(EPOCH + time).events:
            if event.kind == 'renamed':
                zones[event.target] = zones.pop(event.earlier)
            elif event.kind == 'appeared':
                assert event.target not in zones
                zones[event.target] = set()
            elif event.kind == 'lost':
                del zones[event.target]
            elif (event.kind, event.zone) != ('left', 'road') or zones[event.target]:
                assert (event.zone in zones[event.target]) == (event.kind == 'left')
                zones[event.target] ^= {event.zone}
    for time in np.arange(150, 180) / 10:
        loop.add_detections(EPOCH + time, [])
        for event in loop.step(EPOCH + time).events:
            assert event.kind != 'lost' or zones.pop(event.target) is not None
    assert not zones


def test_a_false_detection_makes_no_event():
    loop, events = Yard().loop, []
    for step in range(40):
        loop.add_detections(EPOCH + step / 10, [(-20, 0), *[(20, 0)] * (step == 10)])
        events += loop.step(EPOCH + step / 10).events
    assert told(events) == ['target_0 appeared']


def test_with_an_origin_events_and_tracks_lie_on_the_earth():
    site = Site([Mount(*mast) for mast in MASTS.items()], zones=[STORE, ROAD])
    yard = Yard(site=replace(site, origin=(-33.9, 151.2, 40.0)), tracker=True)
    (event,) = yard.run(1, van=(-300, 400, 7))
    east, north, _ = Geod(ellps='WGS84').fwd(151.2, -33.9, np.degrees(np.arctan2(-3, 4)), 500)
    columns = clouds.track_columns(yard.step.tracks)
    for place in (event.record(), {key: values[0] for key, values in columns.items()}):
        assert (place['latitude'], place['longitude']) == pytest.approx((north, east), abs=2e-7)
        assert place['height'] == pytest.approx(47.02, abs=0.005)  # the ground curves away
    plain = Yard(site=site, tracker=True)
    assert (plain.run(1, van=(0, 0))[0].latitude, plain.step.tracks.geodetic) == (None, None)


def test_a_healthy_rig_tells_only_of_its_targets_and_then_of_a_camera_that_goes_blind():
    trial = rig_trial(output='pixels', targets=2, cameras=14)

    def events(seconds):
        return [e for _, steps in trial.run(seconds) for step in steps for e in step.events]

    assert [event.kind for event in events(6)] == ['appeared'] * 2
    camera = next(trial.run(0.1))[1][-1].assignments['target_0'][0]
    trial.change(blind_cameras=[camera])
    (event,) = events(5)
    assert (event.camera, event.earlier, event.state, event.is_warning) == (
        camera,
        'ok',
        'blind',
        True,
    )


def test_a_robot_that_never_comes_is_silent_and_then_away():
    loop = Loop(Site([Mount('mast', (0, 0, 5)), Mount('rover')]))
    events = [event for time in range(80) for event in loop.step(EPOCH + time / 2).events]
    assert told(events) == ['rover is silent', 'rover is away']


def test_a_full_disk_is_a_warning_and_a_new_path_gets_what_waited(tmp_path, monkeypatch):
    monkeypatch.setattr('foa_ros.files.event_log._RETRY', 0.0)
    yard = Yard(event_log='/dev/full')
    yard.run(1, van=(20, 0))
    assert yard.step.assignments
    assert 'No space left on device; 2 events wait' in yard.step.warnings[0]
    yard.loop.configure(event_log=str(log := tmp_path / 'events.jsonl'))
    yard.run(0.2, van=(20, 0))
    assert (len(log.read_text().splitlines()), yard.step.warnings) == (2, [])
    with pytest.raises(ValueError, match='its folder does not exist'):
        yard.loop.configure(event_log=str(tmp_path / 'gone' / 'events.jsonl'))
