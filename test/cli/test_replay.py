import json
from pathlib import Path

import numpy as np
import pytest

import foa_ros
from foa_ros.control import assigner
from support.bags import make, store, write_order_bag

FRAMES = [[(30.0 + step, 10.0), (55.0, 45.0 - step)] for step in range(6)]


@pytest.fixture
def site(request):
    return request.config.rootpath / 'config' / 'example_site.yaml'


@pytest.fixture
def from_table(foa, site):
    rows = [
        f'{step / 2},{k},{x},{y}'
        for step, frame in enumerate(FRAMES)
        for k, (x, y) in enumerate(frame)
    ]
    Path('tracks.csv').write_text('\n'.join(['time,id,x,y', *rows]))
    return json.loads(foa('replay', 'tracks.csv', site, '--json').out)


def write_bag(storage, topic):
    rosbag2 = pytest.importorskip('rosbags.rosbag2', reason='rosbags is not installed')
    kind = 'geometry_msgs/msg/PoseArray'
    with rosbag2.Writer('bag', version=9, storage_plugin=rosbag2.StoragePlugin[storage]) as writer:
        connection = writer.add_connection(topic, kind, typestore=store())
        head = make('std_msgs/Header', make('builtin_interfaces/Time', 0, 0), 'map')
        level = make('geometry_msgs/Quaternion', 0, 0, 0, 1)
        for step, frame in enumerate(FRAMES):
            poses = [
                make('geometry_msgs/Pose', make('geometry_msgs/Point', x, y, 0), level)
                for x, y in frame
            ]
            writer.write(
                connection,
                10**18 + step * 500_000_000,
                store().serialize_cdr(make('geometry_msgs/PoseArray', head, poses), kind),
            )
        writer.write(connection, 10**18 + 10**9, np.zeros(3, np.uint8).tobytes())


def test_a_table_replays_and_animates(foa, site, from_table):
    assert (from_table['frames'], from_table['seconds'], from_table['tracked_share']) == (6, 2.5, 1)
    assert (
        '100.0% of the targets'
        in foa('replay', 'tracks.csv', site, '--rate', 1, '--animation', 'a.gif').out
    )
    assert Path('a.gif').read_bytes().startswith(b'GIF8')


@pytest.mark.parametrize('storage', ['MCAP', 'SQLITE3'])
def test_a_bag_gives_the_table_s_figures_and_a_broken_message_costs_only_itself(
    foa, site, from_table, storage
):
    write_bag(storage, '/north/target_poses')
    run = foa('replay', 'bag', site, '--json')
    assert json.loads(run.out) == pytest.approx(from_table)
    assert 'refused_messages: 1' in run.err


def test_a_replay_that_locates_nothing_does_not_look_perfect(foa, site):
    write_bag('MCAP', '/target_poses')
    assert 'never two cameras' in foa('replay', 'bag', status=2).err
    Path('rovers.yaml').write_text('cameras: [{id: red}, {id: blue}]')
    assert 'silent at the end: blue, red' in foa('replay', 'bag', 'rovers.yaml', status=2).err
    assert 'no target was located' in foa('replay', 'bag', site, '--max-range', 1).out


def test_a_site_in_the_place_of_the_recording_is_named(foa, site):
    assert 'the recording, then the site' in foa('replay', site, 'tracks.csv', status=2).err


def test_a_topic_of_another_name_is_listed_and_can_be_remapped(foa, site, from_table):
    write_bag('MCAP', '/people')
    error = foa('replay', 'bag', site, status=2).err
    assert 'has /people; choose with --remap target_poses=/people' in error
    run = foa(
        'replay',
        next(Path('bag').glob('*.mcap')),
        site,
        '--json',
        '--remap',
        'target_poses=/people',
    )
    assert json.loads(run.out) == pytest.approx(from_table)


def test_targets_that_report_in_turn_are_kept_between_their_reports(foa, site):
    rows = [f'{4 * k},boat{k % 4},{30 + 5 * (k % 4)},{20 + k / 10}' for k in range(12)]
    Path('boats.csv').write_text('\n'.join(['time,id,x,y', *rows]))
    fitted, long, short = (
        foa('replay', 'boats.csv', site, '--json', *flags)
        for flags in ((), ('--target-timeout', 99), ('--target-timeout', 1))
    )
    assert 'each is kept for 19 s' in fitted.err
    assert json.loads(fitted.out)['tracked_share'] == json.loads(long.out)['tracked_share'] < 1
    assert 'lost and came back 8 times' in short.err


def test_an_animation_keeps_the_pace_of_the_recording(foa, site):
    image = pytest.importorskip('PIL.Image')
    Path('slow.csv').write_text('time,id,x,y\n0,a,30,20\n20,a,31,20\n100,a,35,20')
    foa('replay', 'slow.csv', site, '--animation', 'a.gif')
    with image.open('a.gif') as gif:
        durations = [gif.seek(k) or gif.info['duration'] for k in range(gif.n_frames)]
    assert durations[:2] == [4000, 16000]  # five times real time


def test_a_ros_1_bag_is_refused_by_name(foa):
    Path('old.bag').write_bytes(b'#ROSBAG V2.0\n')
    assert 'is a ROS 1 bag' in foa('replay', 'old.bag', status=2).err


def test_without_a_time_limit_the_clock_plays_no_part(foa, monkeypatch):
    modes = []

    def solve(*arguments, **options):
        modes.append(options['repeatable'])
        return foa_ros.solve(*arguments, **options)

    monkeypatch.setattr(assigner, 'solve', solve)
    foa('generate', 'ring', '--targets', 8, '-o', 'ring.yaml')
    walk = np.random.default_rng(0).normal(0, 4, (4, 8, 2)).cumsum(axis=0)
    rows = [f'{t},{k},{x},{y}' for t, frame in enumerate(walk) for k, (x, y) in enumerate(frame)]
    Path('walk.csv').write_text('\n'.join(['time,id,x,y', *rows]))
    first, second = (foa('replay', 'walk.csv', 'ring.yaml', '--json').out for _ in range(2))
    assert (first, set(modes)) == (second, {True})


def test_a_replay_obeys_the_site_s_obstacles(foa):
    Path('walk.csv').write_text('time,id,x,y\n0,a,5,4\n1,a,5,6')
    fence = 'walls: [{ends: [[-99, 5], [99, 5]], height: 2}]'
    Path('s.yaml').write_text(f'cameras: [{{position: [0, 0]}}, {{position: [9, 0]}}]\n{fence}')
    assert '50.0% of the targets' in foa('replay', 'walk.csv', 's.yaml').out
    assert '100.0% of the' in foa('replay', 'walk.csv', 's.yaml', '--target-height', 3).out


def test_tracks_may_be_json_but_a_json_site_is_no_recording(foa, site):
    Path('tracks.json').write_text('[{"time": 0, "id": "a", "x": 30, "y": 10}]')
    assert json.loads(foa('replay', 'tracks.json', site, '--json').out)['tracked_share'] == 1
    foa('generate', '--output', 'site.json')
    assert 'the recording, then the site' in foa('replay', 'site.json', site, status=2).err


def test_a_bag_s_orders_and_a_site_s_zones_reach_the_event_log(foa, site):
    pytest.importorskip('rosbags', reason='rosbags is not installed')
    zone = 'zones: [{id: dock, polygon: [[33, 0], [50, 0], [50, 20], [33, 20]]}]'
    Path('site.yaml').write_text(site.read_text() + zone)
    frames = [(step / 5, [(30 + step / 2, 10, 0), (55, 45, 0)]) for step in range(20)]
    write_order_bag('bag', frames, [(0.5, 'nobody', '2')], [(0.9, (55, 45, 0))])
    told = foa('replay', 'bag', 'site.yaml', '--event-log', 'log.jsonl', '--json')
    assert json.loads(told.out)['entries'] == {'dock': 1}
    assert "no target is called 'nobody'" in told.err
    lines = [json.loads(line) for line in Path('log.jsonl').read_text().splitlines()]
    assert [(line['kind'], line['target']) for line in lines[2:]] == [
        *(('order', 'nobody'), ('order', 'target_1'), ('entered', 'target_0'))
    ]
    assert 'entries into dock  1' in foa('replay', 'bag', 'site.yaml').out
    for path, cause in (('site.yaml', 'overwrite the input'), ('/dev/full', 'No space left')):
        assert cause in foa('replay', 'bag', 'site.yaml', '--event-log', path, status=2).err


def test_slow_and_noisy_reports_enter_a_zone_once_and_are_lost_in_time(foa, site):
    Path('site.yaml').write_text(
        site.read_text() + 'zones: [{polygon: [[40, 0], [70, 0], [40, 40]]}]'
    )
    xs = np.append(np.linspace(0, 45, 10), np.random.default_rng(0).normal(40, 1, 100))
    rows = [f'{5 * step},van,{x},10' for step, x in enumerate(xs)]
    Path('gps.csv').write_text('\n'.join(['time,id,x,y', *rows, '9000,bus,5,5']))
    foa('replay', 'gps.csv', 'site.yaml', '--event-log', 'log.jsonl', '--error', 1.7)
    lines = [json.loads(line) for line in Path('log.jsonl').read_text().splitlines()]
    assert [line['kind'] for line in lines] == ['appeared', 'entered', 'lost']
    assert lines[-1]['time'] - lines[0]['time'] < 560
