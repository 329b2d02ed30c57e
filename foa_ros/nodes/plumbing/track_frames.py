"""A tf frame for each track, as far as tf's listeners can afford it."""

import re

import numpy as np
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node

from foa_ros.messages import inputs
from foa_ros.messages.clouds import target_number
from foa_ros.model.observations import Tracks
from foa_ros.nodes.plumbing.outgoing import header
from foa_ros.nodes.plumbing.qos import without_events
from foa_ros.nodes.plumbing.sources import message_class

MOST_AT_ONCE = 32  # every listener of /tf pays for each, ten times a second
_PLAIN = re.compile('[A-Za-z0-9_]{1,64}')


class FrameChoice:
    """No frame passes to another target, and tf2 never forgets one, so a run has only so many."""

    def __init__(self) -> None:
        self._used: set[str] = set()
        self._shown: dict[str, int] = {}
        self.has_run_out = False

    def rows(self, tracks: Tracks, most: int) -> dict[str, int]:
        """By the frame's last part. A track keeps its frame; free places go by priority."""
        leaves = [n if _PLAIN.fullmatch(n) else f'target_{target_number(n)}' for n in tracks.ids]
        is_new = np.array([leaf not in self._shown for leaf in leaves])
        order, self._shown = np.lexsort((-tracks.priorities, is_new)), {}
        for row in order.tolist() if most else ():
            if len(self._shown) == MOST_AT_ONCE:
                break
            if leaves[row] not in self._used:
                self.has_run_out = len(self._used) >= most
                if self.has_run_out:
                    continue
                self._used.add(leaves[row])
            self._shown.setdefault(leaves[row], row)
        return self._shown


class TrackFrames:
    """Each is a leaf with the node's name in front, so it is no robot's and no other fleet's."""

    def __init__(self, node: Node) -> None:
        self._node, self._choice, self._stamp = node, FrameChoice(), -1
        self._kind = message_class(inputs.OWN_TF.message_type)
        if self._kind is not None:
            self._tf = node.create_publisher(
                self._kind, '/tf', 100, event_callbacks=without_events()
            )

    def publish(self, tracks: Tracks, most: int) -> None:
        if self._kind is None or tracks.stamp == self._stamp:  # tf2 warns of a repeated stamp
            return
        self._stamp, had_run_out = tracks.stamp, self._choice.has_run_out
        head, root = header(tracks.frame, tracks.stamp), self._node.get_fully_qualified_name()[1:]
        links = []
        for leaf, row in self._choice.rows(tracks, most).items():
            links.append(TransformStamped(header=head, child_frame_id=f'{root}/{leaf}'))
            shift = links[-1].transform.translation
            shift.x, shift.y, shift.z = tracks.positions[row].tolist()
        if links:
            self._tf.publish(self._kind(transforms=links))
        if self._choice.has_run_out and not had_run_out:
            self._node.get_logger().warning(
                f'new targets get no tf frame, as all max_track_frames = {most} are used:'
                ' raise it, or read tracked_objects'
            )
