"""The figures of `make gazebo` on records with known answers, and its search for Gazebo."""

import sys

import pytest

from scripts.gazebo import install
from scripts.gazebo.scoring import Box, Fix, Record, score

TIMES = [k / 10 for k in range(120)]


def record(off=0.01, late=0.15, until=12.0, number=0):
    """One target at 10 m/s, in the middle of two images."""
    result = Record()
    result.truth[0] = [(t, 10 * t, 0, 1) for t in (0, 12)]
    result.boxes = [Box(t, camera, 0, 0.1) for t in TIMES for camera in (0, 1)]
    result.fixes = [Fix(t + late, t, number, (10 * t, off, 1)) for t in TIMES if t < until]
    return result


def test_the_error_is_taken_at_the_stamp():
    figures = score(record(), 1, 1, 11)
    assert (figures.held, figures.located, figures.faults()) == (1, 1, [])
    assert figures.median_error == pytest.approx(0.01)


def test_held_needs_two_cameras_that_have_the_target_in_their_cones():
    run = record()
    run.boxes = [Box(t, 0, 0, 0.1) for t in TIMES * 2] + [Box(t, 1, 0, t / 5.95) for t in TIMES]
    figures = score(run, 1, 1, 11)
    assert figures.held == 0.5
    assert figures.faults() == ['held is under 95%']


@pytest.mark.parametrize(
    ('faults', 'located'),
    [({'off': 0.6}, 0), ({'late': 0.7}, 0), ({'until': 5.45}, 0.5), ({'number': 7}, 0)],
)
def test_entries_that_are_wrong_late_missing_or_misnamed_fail(faults, located):
    figures = score(record(**faults), 1, 1, 11)
    assert figures.located == pytest.approx(located, abs=0.011)
    assert figures.faults()
    assert bool(figures.strays) == ('number' in faults)


def test_a_target_that_nobody_sees_counts():
    assert score(record(), 2, 1, 11).held == score(record(), 2, 1, 11).located == 0.5


def program(folder, name, script):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(f'#!{sys.executable}\n{script}\n')
    (folder / name).chmod(0o755)


@pytest.mark.parametrize('gz', [None, 'print("Invalid arguments")', 'print("7.9.0")'])
def test_without_gazebo_or_micromamba_one_line_says_what_to_install(tmp_path, monkeypatch, gz):
    monkeypatch.setenv('PATH', str(tmp_path))
    if gz:
        program(tmp_path, 'gz', gz)
    with pytest.raises(install.MissingError, match=r'^Install Gazebo Harmonic.*micromamba.*\.$'):
        install.find_gazebo(tmp_path / 'installed')


def test_an_installed_gazebo_and_bridge_are_used(tmp_path, monkeypatch):
    for name in ('PATH', 'AMENT_PREFIX_PATH'):
        monkeypatch.setenv(name, str(tmp_path))
    program(tmp_path, 'gz', 'print("8.10.0")')
    program(tmp_path, 'lib/ros_gz_bridge/parameter_bridge', '')
    assert install.find_gazebo(tmp_path) == install.Gazebo([str(tmp_path / 'gz')], None)


@pytest.mark.parametrize(
    ('needed', 'is_used'), [(b'libgz-transport13.so', True), (b'libignition-transport11.so', False)]
)
def test_a_bridge_that_is_built_for_fortress_is_passed_over(tmp_path, monkeypatch, needed, is_used):
    monkeypatch.setenv('AMENT_PREFIX_PATH', str(tmp_path))
    program(tmp_path, 'lib/ros_gz_bridge/parameter_bridge', '')
    (tmp_path / 'lib/libros_gz_bridge.so').write_bytes(b'\0%s\0' % needed)
    assert bool(install.bridge_executable()) == is_used
