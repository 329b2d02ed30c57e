import numpy as np
import pytest

from foa_ros.files.sites.scene_file import load_site
from foa_ros.model.observations import JointPositions
from foa_ros.sim.layouts import LAYOUTS, make_scene
from foa_ros.sim.scorecard import Scorecard
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Moment, Simulation
from scripts.rig import rig_settings


@pytest.mark.parametrize('scene', LAYOUTS)
def test_a_scene_is_seeded_starts_as_generated_and_its_targets_come_and_go(scene):
    first, second = (Simulation(SimSettings(scene=scene, seed=3, lifetime=5)) for _ in range(2))
    start = first.step(0.0)
    assert start.positions == pytest.approx(make_scene(scene, 8, seed=3).target_points)
    second.step(0.0)
    for _ in range(50):
        one, other = first.step(0.2), second.step(0.2)
    assert np.array_equal(one.positions, other.positions)
    assert set(one.numbers) - set(start.numbers)
    assert np.allclose(one.poses.positions, start.poses.positions) != (
        scene in ('patrol', 'robots')
    )


def test_a_camera_measures_only_once_it_has_turned_and_not_when_it_has_failed():
    settings = {'targets': 1, 'speed': 0, 'lifetime': 0, 'turn_rate': 0.05, 'field_of_view': 0.02}
    simulation = Simulation(SimSettings(**settings))
    simulation.obey({'camera_0': 'target_0'})
    assert not simulation.step(1.0).bearings
    assert [(b.camera, b.target) for b in simulation.step(60.0).bearings] == [
        ('camera_0', 'target_0')
    ]
    simulation.settings = SimSettings(**settings, failed_cameras=['camera_0'])
    moment = simulation.step(1.0)
    assert not moment.bearings
    assert np.isnan(moment.poses.positions).any(axis=1).tolist() == [True, False]


def test_the_ring_s_site_file_has_the_ring_s_walls(request):
    site = load_site(request.config.rootpath / 'config' / 'ring_site.yaml')
    assert np.array_equal(site.walls, make_scene('ring', 1).walls)


def test_by_default_all_reports_are_prompt_exact_and_in_step():
    simulation = Simulation(SimSettings(targets=2, turn_rate=100))
    simulation.obey({'camera_0': 'target_0', 'camera_1': 'target_1'})
    moment = simulation.step(0.1)
    assert {(report.due, report.content.stamp) for report in moment.reports} == {(0.1, 10**8)}
    (cue,) = (report.content for report in moment.reports if report.topic == 'target_points')
    assert np.array_equal(cue.positions, moment.positions)
    assert [bearing.target for bearing in moment.bearings] == ['target_0', 'target_1']


def test_a_head_obeys_its_joint_command_after_its_latency_at_its_acceleration_and_speed():
    heads = {'turn_rate': 1.0, 'head_acceleration': 4.0, 'head_latency': 0.15, 'joint_rate': 50}
    simulation = Simulation(SimSettings(cameras=1, **heads))
    simulation.command('camera_0', JointPositions(['tilt', 'pan'], [0.0, 1.0]), 0.05)
    reports = [
        r for _ in range(20) for r in simulation.step(0.1).reports if r.topic == 'joint_states'
    ]
    pans = {round(r.due, 2): r.content.positions[0] for r in reports}
    expected = {0.18: 0, 0.4: 2 * 0.2**2, 1.0: 0.125 + 0.55, 2.0: 1.0}
    assert {time: pans[time] for time in expected} == pytest.approx(expected, abs=0.01)


def test_the_rig_s_faults_have_the_stated_sizes():
    simulation = Simulation(rig_settings(SimSettings, field_of_view=6.28, speed=0))
    moments = [simulation.step(0.1) for _ in range(100)]
    reports = [report for moment in moments for report in moment.reports]
    rays, cues = ([r for r in reports if r.topic == t] for t in ('bearings', 'target_points'))
    assert len(rays) / (100 * 14 * 6) == pytest.approx(0.9, abs=0.02)
    assert len({round(r.content.stamp / 1e8 % 1, 4) for r in rays}) == 14
    for found, delay in ((rays, 0.2), (cues, 0.3)):
        assert [r.due - r.content.stamp / 1e9 for r in found] == pytest.approx([delay] * len(found))
    assert len(cues) == 21
    assert np.std([r.content.positions - moments[0].positions for r in cues]) == pytest.approx(
        1.5, rel=0.1
    )


def test_names_are_counted_by_the_minute_and_a_loss_only_in_view():
    card, place = Scorecard(False, on_floor=True), np.array([[0.0, 0, 0], [9, 0, 0]])
    for step in range(1, 1201):
        seen = np.array([True, step < 100])
        card.add_truth(Moment(step / 10, step * 10**8, None, [0, 1], place, seen, 0.0, [], seen))
        names = ['a' if step < 300 else 'b', 'c'][: 2 * (step < 100) or int(not 300 <= step < 340)]
        card.add_fixes(step * 10**8, names, place[: len(names)] + [0, 0, 2], np.ones(2))
    figures = card.figures()
    assert (figures['ids_per_minute'], figures['losses']) == (4 / 3, 1)
    assert figures['located'] == pytest.approx((1160 - 34 + 65) / 2320, abs=0.002)


def test_a_lost_target_counts_against_held_and_located():
    card, place = Scorecard(), np.zeros((2, 3))
    card.add_orders({'a': 'target_0', 'b': 'gone'})
    for step in range(1, 81):
        held = np.array([True, step <= 60])
        card.add_truth(Moment(step / 10, step * 10**8, None, [0, 1], place, held, 0.0, []))
        if step <= 53:
            fixes = np.array([[0.3, 0, 0], [0.6, 0, 0]])
            card.add_fixes(step * 10**8, ['target_0', 'target_1'], fixes, np.ones(2))
    card.add_orders({})
    figures = card.figures()
    assert (figures['held'], figures['located']) == (60 / 80, 19 / 80)
    assert figures['rms_error'] == pytest.approx(np.sqrt(0.225))
    assert figures['switches_per_minute'] == 60 / 8
