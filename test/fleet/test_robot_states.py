"""When a robot counts as away, and when as lost."""

import math

import pytest

from foa_ros import Mount, Site
from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.placement import lost_cameras
from foa_ros.fleet.pose_doubts import PoseDoubt
from foa_ros.fleet.settings import FleetSettings
from foa_ros.model.faults import Faults
from support.driving import posed
from support.masts import EPOCH

MAST, ROVER = Mount('mast', (0, 0)), Mount('rover')
STALE = ['stale cameras: rover']


def fleet_of(*mounts, **settings):
    fleet = Fleet(FleetSettings(**settings), Site(mounts), Faults())
    fleet.advance(EPOCH)
    return fleet


def warnings(fleet, time):
    fleet.advance(EPOCH + time)
    return fleet.table.warnings()


def test_a_robot_that_has_never_reported_is_away_after_30_seconds_also_across_a_new_site():
    fleet = fleet_of(MAST, ROVER)
    assert warnings(fleet, 29) == STALE
    fleet.configure(fleet.settings, Site([ROVER, MAST]))
    assert warnings(fleet, 31) == []
    assert (fleet.table.away, fleet.table.stale) == ({'rover'}, ['rover'])


def test_a_fleet_without_any_pose_keeps_warning():
    fleet = fleet_of(ROVER)
    assert warnings(fleet, 99) == STALE
    fleet.see(posed([[1, 2]], 100, 'rover'))
    assert (warnings(fleet, 100), warnings(fleet, 200)) == ([], STALE)


def test_a_robot_is_a_warning_before_it_is_away_with_any_timeout():
    fleet = fleet_of(MAST, ROVER, camera_timeout=40.0)
    fleet.see(posed([[1, 2]], 0, 'rover'))
    assert [warnings(fleet, time) for time in (39, 41, 81)] == [[], STALE, []]


def test_a_robot_that_wakes_up_with_useless_poses_is_a_warning_again():
    fleet, told = fleet_of(MAST, ROVER), []
    assert warnings(fleet, 40) == []
    for time in range(41, 99):
        fleet.see(posed([[math.nan, 2]], time, 'rover'))
        told.append(warnings(fleet, time))
    assert told == [[]] * 3 + [STALE] * 55


@pytest.mark.parametrize(
    ('metres', 'degrees', 'gets_lost', 'stays_lost'),
    [
        (3, 20, True, True),
        (0.5, 15, True, True),
        (math.inf, 0, True, True),
        (0, 10, False, True),
        (0.5, 3, False, False),
        (3, 0, False, False),
    ],
)
def test_who_is_lost(metres, degrees, gets_lost, stays_lost):
    doubts = {'rover': PoseDoubt(None, metres, math.radians(degrees))}
    assert bool(lost_cameras(doubts, ())) == gets_lost
    assert bool(lost_cameras(doubts, {'rover'})) == stays_lost
