"""The thread of each camera."""

import math
from dataclasses import replace

import pytest

from foa_ros.drivers.onvif.driver import Driver, drivers_of, stop_all
from foa_ros.model.onvif import Onvif
from foa_ros.model.site import Mount
from support.onvif_rig import VARIABLE, mount_of, simulated, until


@pytest.fixture
def drive(monkeypatch):
    for name in '_GOAL_SECONDS', '_STOP_SECONDS':  # for a busy machine
        monkeypatch.setattr(f'foa_ros.drivers.onvif.driver.{name}', 45.0)
    drivers = []

    def start(server, name='gate', **keys):
        drivers.append(Driver(mount_of(server, name, timeout=60, **keys)))
        drivers[-1].start()
        return drivers[-1]

    yield start
    stop_all(drivers)


def is_at(driver, pan):
    return driver.readings and abs(driver.readings[-1].positions[0] - pan) < 1e-4


def told(driver, words):
    return any(words in text for text in driver.warnings())


def test_only_the_newest_goal_waits_for_a_busy_camera(drive):
    held, freed = [], []

    def sleep(_):
        held.append(True)
        until(lambda: freed)

    with simulated(options={'sleep': sleep}) as server:
        driver = drive(server)
        until(lambda: driver.readings)
        server.change(delay=1.0)
        until(lambda: held)
        for pan in range(100):
            driver.aim(pan / 200, 0.0)
        until(lambda: told(driver, 'too slowly'))
        freed.append(True)
        until(lambda: is_at(driver, 99 / 200))
        assert len(server.called('AbsoluteMove')) == 1


def test_a_camera_that_is_always_slow_is_named_and_still_served(drive):
    with simulated(delay=0.05) as server:
        driver = drive(server, poll_rate=50)
        until(lambda: is_at(driver, 0.2) and told(driver, 'slowly'), lambda: driver.aim(0.2, 0.0))
        assert driver.head.reply_seconds >= 0.05


def test_a_goal_for_a_dead_camera_is_sent_when_it_is_back(drive):
    with simulated() as server:
        server.die()
        driver = drive(server, poll_rate=5)
        driver.aim(0.2, 0.0)
        until(lambda: told(driver, 'cannot reach 127.0.0.1'))
        server.reboot()
        until(lambda: is_at(driver, 0.2) and not driver.warnings())
        assert driver.failures


def test_an_old_goal_is_not(drive, monkeypatch):
    monkeypatch.setattr('foa_ros.drivers.onvif.driver._GOAL_SECONDS', 0.0)
    with simulated() as server:
        driver = drive(server)
        driver.aim(0.2, 0.0)
        until(lambda: len(driver.readings) > 2)
        assert not server.called('AbsoluteMove')


def test_a_wrong_password_is_named(drive, monkeypatch):
    monkeypatch.setenv(VARIABLE, 'wrong')
    with simulated() as server:
        driver = drive(server)
        until(lambda: told(driver, 'refuses the user'))
        assert not driver.readings


def test_stopping_names_the_heads_that_may_not_have_heard(drive):
    with simulated() as sound, simulated() as dying:
        drivers = drive(sound), drive(dying, 'shed')
        until(lambda: all(is_at(d, 0.1) for d in drivers), lambda: [d.aim(0.1, 0) for d in drivers])
        dying.die()
        assert list(stop_all(drivers)) == ['shed']
        assert sound.calls[-1].operation == 'Stop'


@pytest.mark.parametrize('view', [0, -1, math.nan, math.inf])
def test_a_view_must_be_positive(view):
    with simulated() as server, pytest.raises(ValueError, match='positive number of radians'):
        Driver(mount_of(server)).zoom(view)


def test_two_entries_for_one_head_are_refused():
    def drivers(*profiles):
        onvifs = map(Onvif, ['http://localhost', 'http://LOCALHOST:80/onvif/device_service'])
        entries = zip('ab', onvifs, profiles, strict=True)
        return drivers_of(Mount(n, onvif=replace(o, profile=p)) for n, o, p in entries)

    assert list(drivers('left', 'right')) == ['a', 'b']
    for profiles in (None, None), ('left', None), ('left', 'left'):
        with pytest.raises(ValueError, match="'a' and 'b' have the same url"):
            drivers(*profiles)
