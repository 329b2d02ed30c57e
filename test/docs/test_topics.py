"""The reference's topics are those of the running nodes."""

import importlib.util
from contextlib import suppress

import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from support.manual import table_rows

NOT_OURS = ('/rosout', '/parameter_events', '/tf', '/tf_static')
QOS_NAMES = {
    (ReliabilityPolicy.BEST_EFFORT, DurabilityPolicy.VOLATILE): 'any',
    (ReliabilityPolicy.RELIABLE, DurabilityPolicy.VOLATILE): 'reliable',
    (ReliabilityPolicy.RELIABLE, DurabilityPolicy.TRANSIENT_LOCAL): 'latched',
}


def topics_of(lab, node):
    probe, found = lab.node, set()
    ways = {'in': probe.get_subscriptions_info_by_topic, 'out': probe.get_publishers_info_by_topic}
    for topic, _ in probe.get_topic_names_and_types():
        name = (
            topic.removeprefix(f'{lab.namespace}/')
            .replace('apart/', '')
            .replace('camera_0', '<camera>')
        )
        for way, ends in ways.items():
            for end in ends(topic) if topic not in NOT_OURS else ():
                if end.node_namespace.startswith(lab.namespace) and end.node_name == node:
                    qos = QOS_NAMES[end.qos_profile.reliability, end.qos_profile.durability]
                    found.add((f'`{name}`', way, f'`{end.topic_type.replace("/msg", "")}`', qos))
    # `any` includes a latched twin, from when the node has discovered a publisher that latches.
    return found - {(*row[:3], 'latched') for row in found if row[3] == 'any'}


def test_each_node_has_the_topics_types_and_qos_of_its_reference(lab, tmp_path):
    (site := tmp_path / 'site.yaml').write_text('cameras: [{id: camera_0, zoom_deg: [2, 60]}]')
    lab.start('sim_node', cameras=1, site=str(site))
    for node in ('assigner', 'tracker'):
        lab.start(f'{node}_node', camera_ids=['camera_0'], site=str(site))
    has_console = importlib.util.find_spec('aiohttp') and importlib.util.find_spec('xstatic')
    if has_console:
        lab.start('console_node', port=0)
    # Beside the tracker it would be a second one.
    lab.start('triangulator_node', '-r', f'__ns:={lab.namespace}/apart', camera_ids=['camera_0'])
    has_vision = importlib.util.find_spec('vision_msgs') is not None
    shared = table_rows('Shared inputs', 'topic')
    tracker = shared + table_rows('tracker_node', 'topic')
    not_triangulator = ('`target_', '`track', '`sightings', '`contacts')
    for node, rows in {
        'sim': table_rows('sim_node', 'topic'),
        'assigner': shared + table_rows('assigner_node', 'topic'),
        'tracker': tracker,
        'console': table_rows('console_node', 'topic') if has_console else [],
        'triangulator': [row for row in tracker if not row[0].startswith(not_triangulator)],
    }.items():
        told = {tuple(row[:4]) for row in rows if has_vision or 'vision_msgs' not in row[2]}
        with suppress(TimeoutError):  # the assertion shows what differs
            lab.wait_for(lambda node=node, told=told: topics_of(lab, node) == told)
        assert topics_of(lab, node) == told
