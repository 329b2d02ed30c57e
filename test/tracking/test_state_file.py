import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from foa_ros import Mount, Site, Tracker, TrackerSettings
from foa_ros.files.sites.lens_file import LensFile
from foa_ros.tracking.calibration.memory import digest_of
from support.crooked import LENS, Crooked
from support.filming import line, ring, walkers

VERSION_1 = Path(__file__).parents[1] / 'support' / 'state_v1.json'
PAIR = Site([Mount('gate', (0, 0, 5), max_range=80.0), Mount('shed', (40, 0, 5))])


def crooked(path, cameras=None, **more):
    own = {'mount_doubt': math.radians(1), 'state_file': str(path)}
    run = Crooked(cameras or ring(4), walkers(2, height=3), **own, **more)
    run.errors = np.random.default_rng(1).normal(0, 1, run.errors.shape)
    return run


def started(path, site=PAIR, **more):
    return Tracker(site, TrackerSettings(state_file=str(path), **more))


def names_of(tracker, people=3, start=0, steps=3):
    """Of people who stand in a row."""
    for time in start + 0.1 * np.arange(steps):
        tracker.add_detections(time, [[20.0 * k, 30, 0] for k in range(people)])
        tracker.update(time)
    names = set(tracker.tracks().ids)
    assert len(names) == people
    return names


@pytest.fixture(scope='module')
def saved(tmp_path_factory):
    """The text of a file, by a tracker that was never closed."""
    crooked(path := tmp_path_factory.mktemp('saved') / 'state.json').film(13)
    assert [*path.parent.iterdir()] == [path]
    return path.read_text()


@pytest.fixture
def path(tmp_path, saved):
    (path := tmp_path / 'state.json').write_text(saved)
    return path


def test_a_restarted_tracker_is_precise_from_its_first_fix(path):
    run = crooked(path).film(0.5)
    assert (run.located, run.named, run.tracker.warnings()) == (1, {}, [])
    assert max(run.offs) < 0.25
    assert run.ratio < 1.4


@pytest.mark.parametrize('count', [3, 14])
def test_restarts_do_not_forget_what_a_line_of_cameras_cannot_tell(tmp_path, count):
    places, yaws = line(count)
    cameras, claims = (places * [3 / count, 1, 1], yaws), []
    for _ in range(3):
        crooked(tmp_path / 'state.json', cameras).film(7, rate=5)
        sigmas = [*crooked(tmp_path / 'state.json', cameras).learnt('pitch_deg')][1]
        claims.append(np.median(sigmas))
    assert claims == pytest.approx([count**-0.5] * 3, rel=0.2)


def test_a_camera_whose_entry_has_changed_starts_afresh(path):
    run = crooked(path)
    site = replace(
        run.site, mounts=(replace(run.site.mounts[0], time_offset=0.01), *run.site.mounts[1:])
    )
    learnt = Tracker(site, run.tracker.settings).corrections()
    assert [learnt['c0'][key] for key in ('yaw_deg', 'yaw_deg_sigma')] == pytest.approx([0, 1])
    assert learnt['c1']['yaw_deg'] == pytest.approx(run.errors[1, 0], abs=0.1)


def test_an_entry_is_the_same_wherever_its_lens_file_lies():
    lenses = (LensFile(**vars(LENS.intrinsics), path=path) for path in ('a.yaml', '/b/a.yaml'))
    assert len({digest_of(Mount('c', camera_info=lens)) for lens in (*lenses, LENS)}) == 1
    assert digest_of(Mount('c', camera_info=LENS)) != digest_of(Mount('c'))


def edited(change):
    def damage(text):
        change((document := json.loads(text))['cameras']['c1'])
        return json.dumps(document)

    return damage


@pytest.mark.parametrize(
    ('damage', 'cause'),
    [
        (lambda text: text[: len(text) // 2], 'not valid JSON'),
        (lambda _: '', 'not valid JSON'),
        (lambda _: '[1, 2]', 'not laid out'),
        (lambda text: text.replace('"version": 1', '"version": 7'), 'version 7'),
        *(
            (lambda text, names=names: json.dumps(json.loads(text) | {'names': names}), '`names`')
            for names in (-1, 2.5, '7', True, None, 10**400)
        ),
        (edited(lambda camera: camera.pop('errors')), "lacks the key 'errors'"),
        (edited(lambda camera: camera['errors'].pop()), 'wrong shape'),
        (edited(lambda camera: camera.update(errors=[math.nan] * 9)), 'out of range'),
        (
            edited(lambda camera: camera.update(covariance=(-1e-6 * np.eye(9)).tolist())),
            'is not one',
        ),
    ],
)
def test_a_damaged_file_is_set_aside_with_a_warning(path, saved, damage, cause):
    path.with_name('state.json.damaged').write_text('an earlier one')
    path.write_text(damage(saved))
    run = crooked(path).film(2)
    assert any(cause in text and 'state.json.damaged1' in text for text in run.tracker.warnings())
    assert path.with_name('state.json.damaged1').read_text() == damage(saved)
    assert path.with_name('state.json.damaged').read_text() == 'an earlier one'
    assert json.loads(path.read_text())['cameras'].keys() == {'c0', 'c1', 'c2', 'c3'}


@pytest.mark.parametrize('name', ['site.yaml', 'site.json', 'pixels.csv'])
def test_a_site_or_a_table_that_is_given_by_mistake_is_left_alone(tmp_path, name):
    (path := tmp_path / name).write_text(text := '{"cameras": [{"id": "c0"}]}')
    assert 'looks like a site or a table' in crooked(path).film(2).tracker.warnings()[-1]
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, text)]


def test_a_file_that_cannot_be_written_is_a_warning_until_it_can(tmp_path):
    run = crooked(path := tmp_path / 'later' / 'state.json').film(2)
    assert 'not kept: cannot write' in run.tracker.warnings()[-1]
    path.parent.mkdir()
    assert not any('not kept' in text for text in run.film(6).tracker.warnings())
    assert path.exists()


def test_without_calibration_the_file_s_cameras_are_neither_used_nor_changed(path, saved):
    assert not next(crooked(path, self_calibrate=False).film(2).learnt('yaw_deg')).any()
    names_of(started(path, self_calibrate=False), steps=12)
    before, after = json.loads(saved), json.loads(path.read_text())
    assert after['cameras'] == before['cameras']
    assert after['names'] > before['names']


def test_a_file_that_is_named_later_gets_what_was_learnt(tmp_path):
    run = crooked('').film(8)
    settings = replace(run.tracker.settings, state_file=str(tmp_path / 'state.json'))
    run.tracker.configure(settings, run.site)
    assert max(run.start_scoring().film(1.5).claims) < 0.25
    assert max(crooked(tmp_path / 'state.json').film(0.3).claims) < 0.3


def test_a_file_of_version_1_opens(tmp_path):
    (path := tmp_path / 'state.json').write_text(VERSION_1.read_text())
    tracker = started(path)
    assert tracker.warnings() == []
    learnt = tracker.corrections()
    assert [learnt[camera]['yaw_deg'] for camera in ('gate', 'shed')] == pytest.approx(
        [1, 0], abs=1e-4
    )
    assert learnt['shed']['time_offset'] == 0.02
    assert names_of(tracker) == {'target_0', 'target_1', 'target_2'}
    assert started(path).corrections()['shed']['time_offset'] == 0.02


@pytest.mark.parametrize('self_calibrate', [True, False])
def test_no_name_comes_back_after_a_crash_a_new_site_or_forgetting(tmp_path, self_calibrate):
    """No run lasts until a regular save, and one gives more names than are put by at once."""
    path, own = tmp_path / 'state.json', {'self_calibrate': self_calibrate}
    runs = [names_of(started(path, **own), people) for people in (3, 1100)]
    runs.append(names_of(tracker := started(path, Site([Mount('new', (1, 2))]), **own)))
    tracker.forget()
    runs.append(names_of(tracker))
    for start, change in enumerate([{'frame_id': 'earth'}, {'mount_doubt': 0.01}], 1):
        tracker.configure(replace(tracker.settings, **change), PAIR)
        tracker.update(100 * start)
        runs.append(names_of(tracker, start=100 * start))
    runs.append(names_of(started(path, **own)))
    assert len(set().union(*runs)) == sum(map(len, runs))


def test_a_file_that_is_named_or_can_be_written_only_later_gets_the_count(tmp_path):
    names = names_of(tracker := started('', self_calibrate=False))
    for path in (tmp_path / 'state.json', tmp_path / 'later' / 'state.json'):
        tracker.configure(replace(tracker.settings, state_file=str(path)), PAIR)
    assert 'count of names are not kept: cannot write' in tracker.warnings()[-1]
    path.parent.mkdir()
    names_of(tracker, start=0.3, steps=15)
    for folder in (tmp_path, path.parent):
        assert names.isdisjoint(names_of(started(folder / 'state.json')))
