import pytest

pytest.importorskip('launch_ros', reason='launch_ros comes only with a ROS 2 install')

from foa_ros.nodes import launching


def test_a_missing_rviz_is_refused_before_any_node_starts(monkeypatch, tmp_path):
    monkeypatch.setenv('AMENT_PREFIX_PATH', str(tmp_path))
    with pytest.raises(ValueError, match='needs the package rviz2'):
        launching.rviz_if_wanted({'rviz': 'true'})
