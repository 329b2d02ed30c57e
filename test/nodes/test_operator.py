"""Orders in and events out, over DDS."""

import json

import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point, PointStamped
from sensor_msgs.msg import PointCloud2

from foa_ros.messages.clouds import cloud_columns
from foa_ros.nodes.plumbing.outgoing import header
from support.fleet import Fleet, points, write_site

MORE = """origin: {latitude: 47.4, longitude: 8.5, height: 400}
zones: [{id: store, polygon: [[20, 20], [40, 20], [40, 40], [20, 40]], priority: 5}]
"""


@pytest.fixture
def site(tmp_path):
    return write_site(tmp_path, {'a': (0, 0), 'b': (40, 0)}, MORE)


def fleet_of(lab):
    fleet = Fleet(lab, None, None)
    fleet.sending['target_points'] = points([[5, 30], [30, 30]], [1, 2])
    return fleet


def test_orders_are_answered_on_events_and_are_in_the_log_at_once(lab, site, tmp_path):
    lab.start('assigner_node', site=site, event_log=str(log := tmp_path / 'log.jsonl'))
    heard, fleet = lab.listen(DiagnosticArray, 'events', 100), fleet_of(lab)
    assert list(fleet.until_tracked(1, of=2)) == ['target_2']

    def answer(topic, message, words):
        fleet.sending[topic] = message
        told = fleet.until(lambda: [s for m in heard for s in m.status if words in s.message])[0]
        del fleet.sending[topic]
        return told.level, told.name, {item.key: item.value for item in told.values}

    click = PointStamped(header=header('map', 0), point=Point(x=5.2, y=30.0))
    level, name, values = answer('clicked_point', click, 'target_1 is first')
    assert (level, name, values['followed']) == (DiagnosticStatus.OK, 'target_1', 'true')
    assert float(values['latitude']) == pytest.approx(47.40027, abs=1e-5)
    fleet.until(lambda: list(fleet.pairs) == ['target_1'])
    level, _, values = answer('priority', KeyValue(key='target_1', value='top'), "not 'top'")
    assert (level, values['followed']) == (DiagnosticStatus.WARN, 'false')
    fleet.until(lambda: lab.status().get('unfollowed_orders'))
    answer('priority', KeyValue(key='target_1'), 'its own priority')
    fleet.until(lambda: list(fleet.pairs) == ['target_2'] and 'its own' in log.read_text())
    messages = [json.loads(line)['message'] for line in log.read_text().splitlines()]
    assert {'target_1 appeared', 'target_2 entered store'} <= set(messages)


def test_a_full_disk_is_a_warning_and_a_wrong_path_is_refused(lab, site):
    lab.start('assigner_node', site=site, event_log='/dev/full')
    (fleet := fleet_of(lab)).until_reported('No space left on device')
    fleet.sending['target_points'] = points([[5, 30]], [3])
    fleet.until(lambda: list(fleet.pairs) == ['target_3'])
    assert 'something else than events' in lab.set_parameters('assigner', event_log=site).reason
    refused = lab.start('assigner_node', event_log=site)
    assert (refused.popen.wait(45), 'something else than events' in refused.output) == (2, True)


def test_tracks_carry_their_place_on_the_earth(lab, site):
    lab.start('tracker_node', site=site)
    heard = lab.listen(PointCloud2, 'tracks', 10)
    fleet_of(lab).until(lambda: heard and heard[-1].width == 2)
    columns = cloud_columns(heard[-1], names := ('latitude', 'longitude', 'height'), names)
    assert [columns[name][0] for name in names] == pytest.approx(
        [47.40027, 8.500066, 400], abs=1e-4
    )
