import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from foa_ros import ALGORITHMS, solve
from foa_ros.sim.layouts import make_scene

AWKWARD = """
cameras: [{id: "=1+1", position: [0, 0]}, {id: "$a_{$", position: [9, 0]}]
targets: [{id: "007", position: [4, 4], priority: 2}, {id: NO, position: [4, 9]}]
"""


def test_json_is_the_library_s_result(foa):
    foa('generate', 'ring', '--targets', 4, '--cameras', 7, '-o', 'ring.json')
    printed = json.loads(foa('solve', 'ring.json', '--json').out)
    result = solve(make_scene('ring', 4, 7))
    assert [printed[key] for key in ('value', 'bound', 'gap', 'optimal')] == [
        result.value,
        result.bound,
        0,
        True,
    ]
    assert {
        a['target']: tuple(a['cameras']) for a in printed['assignments'] if a['cameras']
    } == result.assignments
    assert {
        a['target']: a['reason'] for a in printed['assignments'] if not a['cameras']
    } == result.reasons


def test_awkward_ids_stay_text_in_the_table_the_csv_and_the_plot(foa):
    Path('scene.yaml').write_text(AWKWARD)
    table = foa('solve', 'scene.yaml', '--csv', 'out.csv', '--plot', 'out.svg').out
    assert all(words in table for words in ('007', 'cameras taken', 'optimal', '1 of 2 tracked'))
    first, second = csv.DictReader(Path('out.csv').read_text().splitlines())
    assert (first['target'], first['camera_a'], second['reason']) == (
        '007',
        "'=1+1",
        'cameras taken',
    )
    assert '$a_{$' in Path('out.svg').read_text()


def test_compare_runs_every_algorithm_or_says_why_not(foa):
    foa('generate', '--targets', 3, '-o', 'scene.csv')
    results = json.loads(foa('compare', 'scene.csv', '--time-limit', 0.05, '--json').out)
    assert list(results.keys() ^ ALGORITHMS.keys()) == []
    assert 'solves only' in results['exact']['refused']
    assert results['auto']['value'] <= results['nearest']['value']


def test_coverage_finds_the_blind_share(foa):
    Path('site.yaml').write_text(
        'cameras: [{position: [0, -5]}, {position: [10, -5]}]\nwalls: [[[-99, 5], [99, 5]]]'
    )
    assert (
        '50.0% of the area is blind'
        in foa('coverage', 'site.yaml', '--area', 0, 0, 10, 10, '--cells', 10).out
    )
    assert Path('coverage.png').stat().st_size > 0


def test_cameras_that_move_are_named_and_can_be_skipped(foa):
    Path('site.yaml').write_text('cameras: [{position: [0, 0]}, {position: [9, 0]}, {id: rover}]')
    assert "no position: 'rover'" in foa('coverage', 'site.yaml', status=2).err
    run = foa('coverage', 'site.yaml', '--cells', 10, '--skip-bad-rows')
    assert 'rover' in run.err
    assert 'median error' in run.out


@pytest.mark.parametrize(
    ('arguments', 'words'),
    [
        ('solve missing.yaml', 'missing.yaml'),
        ('solve', 'give a scene file'),
        ('solve s.yaml --algorithm fastest', 'choose from'),
        ('solve s.yaml --time-limit soon', '--time-limit'),
        ('solve s.yaml --plot out.doc', 'picture format'),
        ('solve s.yaml --csv no/folder.csv', 'cannot write'),
        ('solve s.yaml --column lattitude=a', "did you mean 'latitude'"),
        ('solve --cameras a.csv --cameras b.csv', 'takes one table'),
        ('solve --cameras a.csv --csv ./a.csv', 'overwrite the input'),
        ('solve --csv s.yaml', 'put a scene before'),
        ('generate moon', 'choose from'),
        ('replay . s.yaml', 'cannot replay'),
        ('fly', 'invalid choice'),
    ],
)
def test_bad_input_is_one_line_and_status_2(foa, arguments, words):
    foa('generate', '--targets', 2, '-o', 's.yaml')
    error = foa(*arguments.split(), status=2).err
    assert words in error
    assert error.count('\n') == 1


def test_a_missing_extra_is_one_line_that_says_what_to_install(foa, monkeypatch):
    monkeypatch.setitem(sys.modules, 'matplotlib', None)
    assert (
        "pip install 'foa_ros[plot]'" in foa('solve', 'any.yaml', '--plot', 'a.png', status=2).err
    )


def test_without_ros_the_demo_uses_the_library_and_a_node_says_what_to_install(tmp_path, request):
    def without_ros(module, *arguments):
        code = 'import runpy, sys; sys.modules["rclpy"] = None; '
        code += f'runpy.run_module("{module}", run_name="__main__")'
        return subprocess.run(
            [sys.executable, '-c', code, *arguments],
            capture_output=True,
            text=True,
            cwd=request.config.rootpath,
            check=False,
        )

    demo = without_ros('scripts.demo', '--seconds=6', f'--picture={tmp_path}/demo.png')
    assert 'No ROS 2 here' in demo.stdout
    assert '6 of 6 tracked' in demo.stdout
    blinded = re.search(r'fog blinds (\w+)', demo.stdout)[1]
    assert f'{blinded} is blind' in demo.stdout
    assert 'covered after' in demo.stdout
    assert re.search(r'held \d+\.\d%, located \d+\.\d%; true RMS error 0\.', demo.stdout)
    node = without_ros('foa_ros.nodes', 'assigner_node')
    assert (node.returncode, node.stderr.count('\n')) == (2, 1)
    assert 'foa_ros[ros]' in node.stderr


def california(data_folder, fires):
    cameras = data_folder / 'california_cameras.csv'
    return (
        'solve',
        '--cameras',
        cameras,
        '--targets',
        data_folder / fires,
        '--max-range',
        5e4,
        '--min-baseline',
        100,
    )


def test_the_california_fires_solve_to_the_known_answer(foa, data_folder):
    command = (
        *california(data_folder, 'california_fires_2025-09-02.csv'),
        '--skip-bad-rows',
        '--json',
    )
    result = json.loads(foa(*command).out)
    assert result['bound'] <= 820.055
    assert result['value'] == pytest.approx(820.05, rel=0.005)
    assert json.loads(foa(*command, '--algorithm', 'nearest').out)['value'] == pytest.approx(
        1841, abs=1
    )


def test_the_full_fire_file_gets_its_bad_rows_named(foa, data_folder):
    error = foa(*california(data_folder, 'california_fires.csv'), status=2).err
    assert all(
        words in error for words in ('latitude 5487', 'latitude 121.999', 'longitude 118.908')
    )


def test_two_outputs_cannot_share_a_file(foa):
    foa('generate', '--output', 'site.yaml')
    error = foa('solve', 'site.yaml', '--csv', 'out.txt', '--geojson', './out.txt', status=2).err
    assert 'which --csv writes' in error
