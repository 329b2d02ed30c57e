"""A timed `milp` runs HiGHS in a forked child. Each case needs a process of its own."""

import subprocess
import sys
from pathlib import Path

import pytest

from support.scenes import needs_milp

pytestmark = needs_milp
PRELUDE = """
import multiprocessing, signal, threading, time, warnings
from scipy import optimize
from foa_ros import solve
from foa_ros.sim.layouts import make_scene
"""


def run(code):
    command, root = [sys.executable, '-c', PRELUDE + code], Path(__file__).resolve().parents[2]
    return subprocess.run(command, cwd=root, timeout=100, check=True, stdout=subprocess.PIPE).stdout


def test_a_timed_milp_finishes_after_an_untimed_one_has_started_worker_threads():
    code = """
warnings.simplefilter('ignore')
plain = optimize.milp  # HiGHS starts workers only on four cores or more, unless it is told to
optimize.milp = lambda *a, options, **k: plain(*a, options=options | {'threads': 4}, **k)
scene = make_scene('scattered', 8)
first = solve(scene, 'sum_of_angle_deviations', 'milp')
second = solve(scene, 'sum_of_angle_deviations', 'milp', time_limit=30)
print(second.algorithm, second.optimal, abs(second.value - first.value) < 1e-9)
"""
    assert run(code) == b'milp True True\n'


def test_a_program_that_handles_signals_exits_without_waiting_for_the_child():
    code = """
for number in (signal.SIGINT, signal.SIGTERM):
    signal.signal(number, lambda *_: None)  # as the nodes do
started = multiprocessing.Event()
optimize.milp = lambda *_, **__: (started.set(), time.sleep(150))
arguments = make_scene('scattered', 8), 'sum_of_errors', 'milp'
threading.Thread(target=lambda: solve(*arguments, time_limit=150), daemon=True).start()
print(started.wait(60))
"""
    assert run(code) == b'True\n'


@pytest.mark.skipif(sys.platform != 'linux', reason='only Linux ends a child with its parent')
def test_the_child_ends_when_its_parent_is_killed():
    code = """
def working(*_, **__):
    print('started', flush=True)
    time.sleep(80)
    print('lived on', flush=True)
optimize.milp = working
solve(make_scene('scattered', 8), 'sum_of_errors', 'milp', time_limit=150)
"""
    with subprocess.Popen([sys.executable, '-c', PRELUDE + code], stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline() == b'started\n'
        parent.kill()
        assert parent.stdout.read() == b''  # the pipe is open for as long as the child lives
