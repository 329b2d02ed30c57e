"""A second assigner or tracker in one namespace, and what is left when the first is killed."""

import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from diagnostic_msgs.msg import DiagnosticArray

from support.fleet import CAMERAS, TARGETS, Fleet, poses


def test_both_warn_and_name_the_cause_until_one_is_gone(lab):
    heard, fleet = lab.listen(DiagnosticArray, '/diagnostics', 50), Fleet(lab, cameras=None)
    fleet.latch('camera_poses', poses(CAMERAS))

    def warned(words):
        ours = [s for message in heard for s in message.status if s.name.startswith(lab.namespace)]
        statuses = [status for status in ours if words in status.message]
        told = [{item.key: item.value for item in status.values} for status in statuses]
        return sorted({values['instance']: values['role'] for values in told}.values())

    firsts = [lab.start(f'{role}_node', rate=5) for role in ('assigner', 'tracker')]
    fleet.until_tracked(5)
    seconds = [lab.start('assigner_node', '-r', '__node:=other', rate=5), lab.start('tracker_node')]
    fleet.until(lambda: warned('a second assigner runs') == ['assigner'] * 2)
    fleet.until(lambda: warned('a second tracker runs') == ['assigner'] * 2 + ['tracker'] * 2)
    assert all('give each its own namespace' in node.output for node in firsts + seconds)
    fleet.until(lambda: lab.status('other').get('cameras') == str(len(CAMERAS)))

    for node in firsts:
        node.popen.kill()
        node.popen.wait()
    fleet.sending['target_poses'] = poses(TARGETS[:3])
    fleet.until(lambda: lab.status('other')['message'] == lab.status('tracker')['message'] == 'OK')
    fleet.until_tracked(3)
