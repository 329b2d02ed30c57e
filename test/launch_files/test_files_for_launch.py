"""The parts of launching that need no ROS."""

import numpy as np
import pytest
import yaml

from foa_ros import Mount, Site, Zone, load_site
from foa_ros.nodes.plumbing import parameter_files
from foa_ros.nodes.rviz import rviz_view
from foa_ros.sim.layouts import LAYOUTS, make_layout
from support.manual import ROOT

SAVED = (ROOT / 'config/frontier.rviz').read_text()


@pytest.mark.parametrize('scene', LAYOUTS)
def test_the_saved_and_the_fitted_view_show_the_whole_scene(scene):
    layout = make_layout(scene, 18, np.random.default_rng(0))
    points = np.vstack([layout.positions[:, :2], np.array(layout.roaming)[:, :2]])
    views = (rviz_view.fitted(SAVED, 'map', points), 300), (SAVED, 0)
    for config, least in views[: 1 if scene == 'airfield' else 2]:  # it is too large to share one
        view = yaml.safe_load(config)['Visualization Manager']['Views']['Current']
        assert least < np.abs(points - [view['X'], view['Y']]).max() * view['Scale'] < 410


def fitted_to(site):
    view = rviz_view.fitted(SAVED, 'map', rviz_view.around(site), site, 'north/assigner')
    return yaml.safe_load(view)['Visualization Manager']


def test_a_yard_fills_both_views_and_clicks_reach_the_assigner():
    manager = fitted_to(load_site(ROOT / 'config/example_site.yaml'))
    flat, spatial = manager['Views']['Saved']
    assert (flat['X'], flat['Y'], 80 * flat['Scale'] / 800) == (40, 30, pytest.approx(1 / 1.2))
    assert (spatial['Class'], spatial['Focal Point']) == (
        'rviz_default_plugins/Orbit',
        {'X': 40, 'Y': 30, 'Z': 0},
    )
    assert manager['Global Options']['Fixed Frame'] == 'map'
    assert manager['Tools'][1]['Topic']['Value'] == 'clicked_point'


def test_a_far_site_is_seen_from_a_frame_of_its_own_and_a_row_of_cameras_with_what_it_faces():
    north = (0, 0, 0.5**0.5, 0.5**0.5)
    mounts = [Mount(f'{k}', (465_000 + 50 * k, 5_247_000, 900), north) for k in range(5)]
    road = Zone('road', [(0, 0), (9, 0), (9, 9)], ignore=True)
    manager = fitted_to(Site(mounts, zones=[road]))
    view = manager['Views']['Current']
    assert manager['Global Options']['Fixed Frame'] == 'north/assigner/_site'
    assert (view['Target Frame'], view['X'], view['Y']) == ('north/assigner/_above', 0, 100)


def test_a_parameter_file_is_read_for_one_node_and_can_be_overruled(tmp_path):
    (path := tmp_path / 'own.yaml').write_text("""
/**: {ros__parameters: {scene: far, seed: 1}}
north: {sim: {ros__parameters: {scene: ring}}}
/*/assigner: {ros__parameters: {seed: 2}}
""")
    files = [parameter_files.read_sections(str(path))]
    nodes = ('/sim', '/north/sim', '/north/assigner', '/assigner')
    found = [tuple(parameter_files.values_for(node, files).values()) for node in nodes]
    assert found == [('far', 1), ('ring', 1), ('far', 2), ('far', 1)]
    path.write_text(parameter_files.overruling(files, {'scene': 'sky'}))
    files.append(parameter_files.read_sections(str(path)))
    assert {parameter_files.values_for(node, files)['scene'] for node in nodes} == {'sky'}
    path.write_text('scene: ring')
    with pytest.raises(ValueError, match="under a node's name and ros__parameters"):
        parameter_files.read_sections(str(path))
