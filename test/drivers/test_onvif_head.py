"""Goals, positions and lenses, in simulated time."""

import math
from dataclasses import replace

import pytest

from foa_ros import Lens
from foa_ros.drivers.onvif import replies, transport
from foa_ros.drivers.onvif.camera import Camera
from foa_ros.drivers.onvif.errors import CameraError
from foa_ros.drivers.onvif.head import Head
from foa_ros.model.site import Joints, Mount
from foa_ros.sim.onvif.unit import Scales
from support.onvif_rig import SPANS, TABLE, TRUTH, onvif_of, rad, simulated


class Bench:
    """A head and its camera, on a clock that only the test and the camera's delay advance."""

    def __init__(self):
        self.now, self.warnings, self.server = 1000.0, {}, None

    def build(self, site=None, onvif=SPANS, truth=TRUTH, scales=None, **quirks):
        options = {'clock': lambda: self.now, 'sleep': self.pass_time, 'scales': scales}
        self.server = simulated(truth, options=options, **quirks)
        mount = Mount('gate', **site or {}, onvif=onvif_of(self.server, **onvif, timeout=30))
        self.head = Head(mount, Camera(mount.onvif), self.warnings.__setitem__)
        self.head.connect()
        return self.head.read()

    def pass_time(self, seconds):
        self.now += seconds

    def run(self, seconds, aim=None, view=None):
        """It polls ten times a second, and repeats the goal once a second."""
        for poll in range(round(10 * seconds)):
            if poll % 10 == 0:
                self.head.steer(aim and rad(*aim), view and math.radians(view), self.now)
            self.pass_time(0.1)
            reading = self.head.read()
        return reading

    @property
    def degrees(self):
        return tuple(map(math.degrees, self.server.angles()))

    @property
    def moves(self):
        return len(self.server.called('AbsoluteMove'))


@pytest.fixture
def bench(monkeypatch):
    bench = Bench()
    for module in (replies, transport):
        monkeypatch.setattr(module, 'monotonic', lambda: bench.now)
    yield bench
    bench.server.close()


def view_of(lens):
    return math.degrees(2 * math.atan(lens.size[0] / 2 / lens.matrix[0]))


LIMITS = {'pan_limits': rad(-100, 170), 'tilt_limits': rad(-30, 90)}
SKEWED = replace(TRUTH, **LIMITS)
LENS = Lens((1280, 720), 1108.513)


@pytest.mark.parametrize(
    'case',
    [
        {'onvif': {'pan_span': rad(-170, 100), 'tilt_span': rad(-30, 90)}},
        {'onvif': {'pan_span': rad(100, -170), 'tilt_span': rad(90, -30)}, 'reverse': True},
        {'onvif': {}, 'has_degrees': True},
        {'onvif': {}, 'has_degrees': True, 'status_in_degrees': True},
        {'onvif': {'space': 'generic'}, 'has_degrees': True, 'status_in_degrees': True},
    ],
)
def test_a_head_goes_to_its_goal_or_as_near_as_it_can_and_says_where_it_is(bench, case):
    bench.build(truth=SKEWED, **case)
    for goal, reached in [
        ((40, 20), (40, 20)),
        ((175, 120), (170, 90)),
        ((-110, -90), (-100, -30)),
    ]:
        reading = bench.run(4, goal)
        assert bench.degrees == pytest.approx(reached, abs=1e-3)
        assert reading.positions == pytest.approx(rad(*reached), abs=1e-5)
    assert (bench.moves, set(bench.warnings)) == (3, {'pan', 'tilt'})
    assert 'clipped: tilt_limits_deg must' in bench.warnings['tilt']
    assert not bench.head.assumptions


def test_limits_count_in_the_site_s_terms_and_commands_in_the_driver_s(bench):
    joints = Joints(signs=(-1, 1), offsets=rad(10, 0))
    bench.build({'pan_limits': rad(-20, 50), 'tilt_limits': rad(0, 10), 'joints': joints})
    bench.run(2, (-90, 45))
    assert bench.degrees == pytest.approx((-40, 10), abs=1e-3)


def test_an_endless_head_takes_a_goal_from_any_lap(bench):
    onvif = SPANS | {'pan_span': rad(-180, 180)}
    bench.build(onvif=onvif, truth=replace(TRUTH, pan_limits=None))
    for goal in (170, 180, 190, 900):
        bench.run(4, (goal, 0))
        assert math.remainder(bench.degrees[0] - goal, 360) == pytest.approx(0, abs=1e-3)
    assert (bench.moves, bench.warnings) == (4, {})


@pytest.mark.parametrize(('limits', 'span'), [((120, -120), (-180, 180)), ((120, 240), (0, 360))])
def test_a_pan_is_reported_on_the_lap_of_the_site_s_limits(bench, limits, span):
    bench.build(
        {'pan_limits': rad(*limits)},
        SPANS | {'pan_span': rad(*span)},
        replace(TRUTH, pan_limits=None),
        Scales(pan=rad(-span[0], -span[1])),
    )
    for goal, reported in (170, 170), (200, 200), (-130, 230):
        assert bench.run(3, (goal, 0)).positions[0] == pytest.approx(*rad(reported), abs=1e-5)
        assert math.remainder(bench.degrees[0] - goal, 360) == pytest.approx(0, abs=1e-3)
    assert not bench.warnings


@pytest.mark.parametrize(
    ('case', 'words'),
    [
        ({'onvif': {}, 'site': LIMITS}, 'give pan_span_deg and tilt_span_deg'),
        ({'onvif': {'pan_span': rad(-170, 170)}}, 'give tilt_span_deg under'),
        ({'onvif': {'space': 'degrees'}}, 'offers `space: generic`'),
        ({'has_absolute': False}, 'no absolute moves'),
    ],
)
def test_what_is_missing_is_named(bench, case, words):
    with pytest.raises(CameraError, match=words):
        bench.build(**case)


def test_a_repeat_or_a_tremble_is_no_move_even_if_positions_are_coarse(bench):
    bench.build(position_step=math.radians(1))
    for goal in (30.4, 30.43, 30.37):
        bench.run(4, (goal, 5.5))
    assert bench.moves == 1
    bench.run(1, (30.5, 5.5))
    assert bench.moves == 2


@pytest.mark.parametrize('astray', [(30.3, 5), (-60, 40), 'reboot'])
def test_a_head_that_was_moved_is_fetched_back_only_by_a_repeat(bench, astray):
    bench.build({'zoom': TRUTH.zoom}, SPANS | {'zoom_table': TABLE})
    bench.run(3, (30, 5), 10)
    if astray == 'reboot':
        bench.server.reboot()
    else:
        bench.server.unit.turn(rad(*astray), bench.now)
    bench.run(5)
    assert bench.moves == 1
    lens = bench.run(5, (30, 5), 10).lens
    assert (*bench.degrees, view_of(lens)) == pytest.approx((30, 5, 10), abs=1e-3)
    assert (bench.moves, bench.warnings) == (2, {})


def test_a_head_that_never_arrives_is_named(bench):
    bench.build(position='constant')
    bench.run(5, (30, 5))
    assert 'does not reach its goals' in bench.warnings['miss']


def test_a_bent_zoom_follows_its_table(bench):
    def true_view(zoom):
        return 2 * math.atan(math.tan(math.radians(30)) / (1 + 32 * zoom))

    table = [(zoom, true_view(zoom)) for zoom in (0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.6, 1)]
    site = {'zoom': rad(3, 50)}
    bench.build(site, SPANS | {'zoom_table': table}, scales=Scales(view=true_view), zoom_turns=True)
    bench.server.unit.turn(rad(20, 10), bench.now)
    bench.run(1)
    for goal, reached in [(25, 25), (8, 8), (0.5, 3), (1000, 50)]:
        lens = bench.run(2, view=goal).lens
        assert view_of(lens) == pytest.approx(reached, rel=1e-4)
        assert math.degrees(bench.server.view()) == pytest.approx(reached, rel=0.04)
        assert ('clipped' in bench.warnings.pop('view', '')) == (goal != reached)
    assert bench.degrees == pytest.approx((20, 10), abs=1e-3)
    assert (lens.size, bench.warnings) == ((1280, 720), {})


def test_without_zoom_deg_the_zoom_is_sent_and_left_as_it_is(bench):
    bench.build(onvif=SPANS | {'zoom_table': TABLE, 'image_size': (640, 360)})
    for view in (10, 5):
        bench.server.unit.zoom(math.radians(view), bench.now)
        bench.run(2)
        lens = bench.run(3, (view, 0)).lens
        assert (view_of(lens), lens.size) == (pytest.approx(view, rel=1e-4), (640, 360))
    assert [len(call.content[1]) for call in bench.server.called('AbsoluteMove')] == [2, 2]


@pytest.mark.parametrize('site', [{'field_of_view': math.radians(60)}, {'camera_info': LENS}])
def test_a_stated_lens_holds_until_someone_zooms(bench, site):
    assert view_of(bench.build(site).lens) == pytest.approx(60, abs=1e-3)
    bench.server.unit.zoom(math.radians(10), bench.now)
    assert bench.run(2).lens is None
    assert 'its zoom has been changed' in bench.warnings['lens']


@pytest.mark.parametrize(
    ('case', 'is_known', 'words'),
    [
        ({}, False, ''),
        ({'site': {'zoom': TRUTH.zoom}}, True, 'without zoom_table_deg'),
        ({'site': {'zoom': TRUTH.zoom}, 'truth': replace(TRUTH, zoom=None)}, False, 'no generic'),
        ({'onvif': SPANS | {'zoom_table': [(0.5, 0.2), (1, 0.1)]}}, False, 'outside zoom_table'),
        (
            {'site': {'camera_info': LENS}, 'onvif': SPANS | {'image_size': (640, 360)}},
            False,
            'another size than image_size',
        ),
    ],
)
def test_a_lens_in_doubt_is_told(bench, case, is_known, words):
    assert bool(bench.build(**case).lens) == is_known
    assert words in bench.warnings['lens'] if words else not bench.warnings
    bench.run(1, (10, 0), 5)
    assert bench.degrees == pytest.approx((10, 0), abs=1e-3)


def test_a_position_is_stamped_with_the_time_at_which_it_was_true(bench):
    bench.build(onvif=SPANS | {'report_delay': 0.15}, delay=0.3, position_delay=0.15)
    reading = bench.run(0.2, (160, 0))
    assert 0.3 < reading.positions[0] < 2
    assert reading.positions == pytest.approx(bench.server.angles(reading.time), abs=1e-5)


def test_a_late_reply_counts_only_if_the_head_stands(bench):
    bench.build(delay=0.01)
    bench.run(1)
    bench.server.change(delay=0.6)
    assert bench.head.read()
    assert bench.run(0.1, (160, 0)) is None
    assert 'too late' in bench.warnings['late']


def test_a_halt_stops_only_a_head_that_we_moved(bench):
    bench.build()
    bench.head.halt()
    assert not bench.server.called('Stop')
    bench.run(0.5, (160, 0))
    bench.head.halt()
    bench.run(3)
    assert bench.degrees[0] == pytest.approx(50, abs=1)
