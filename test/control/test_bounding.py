"""The background bound, with its real helper process."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from foa_ros import solve
from foa_ros.control.bounding import BoundProver
from foa_ros.sim.layouts import make_scene

ROOT = Path(__file__).resolve().parents[2]


def hasty(seed=0):
    scene = make_scene('irregular', 9, seed=seed)
    return scene, solve(scene, algorithm='local_search', time_limit=0.0, repeatable=True)


def soon(condition):
    end = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.01)


def helpers(parent='self'):
    found = []
    for listing in Path(f'/proc/{parent}/task').glob('*/children'):
        for pid in listing.read_text().split():
            if is_running(pid) and b'bounding' in Path(f'/proc/{pid}/cmdline').read_bytes():
                found.append(int(pid))
    return found


def is_running(pid):
    try:
        return Path(f'/proc/{pid}/stat').read_text().rpartition(') ')[2][0] != 'Z'
    except OSError:
        return False


def test_the_newest_offer_gets_a_tighter_bound_and_closing_leaves_no_process():
    frames = [hasty(seed) for seed in range(3)]
    last = frames[-1][1]
    with BoundProver(period=0.0) as prover:
        for frame in frames:
            prover.offer(*frame)
        soon(lambda: prover.latest and prover.latest.value == last.value)
        (helper,) = helpers()
    assert prover.failure is None
    assert prover.latest.assignments == last.assignments
    assert last.bound < prover.latest.bound <= last.value
    assert not is_running(helper)
    prover.close()


def test_an_optimal_result_needs_no_helper_and_the_next_one_waits_for_the_period():
    scene = make_scene('ring', 3)
    with BoundProver(period=3600) as prover:
        prover.offer(scene, result := solve(scene))
        soon(lambda: prover.latest)
        prover.offer(*hasty())
        time.sleep(0.1)
        assert prover.latest is result
        assert helpers() == []


def test_a_failure_is_named_and_withdraws_the_old_bound_until_the_next_proof():
    scene, result = hasty()
    with BoundProver(period=0.0) as prover:
        prover.offer(make_scene('ring', 3), result)
        soon(lambda: prover.failure)
        assert 'not for this scene' in prover.failure
        prover.offer(scene, result)
        soon(lambda: not prover.failure)
        assert prover.latest.value == result.value
        os.kill(helpers()[0], signal.SIGKILL)
        prover.offer(scene, result)
        soon(lambda: prover.failure)
        assert (prover.latest, prover.failure) == (
            None,
            'no bound could be proven: the helper process ended',
        )


@pytest.mark.parametrize('number', [signal.SIGINT, signal.SIGKILL])
def test_the_helper_ends_quietly_with_a_parent_that_never_closes_it(number):
    code = """
import signal, sys, time
from foa_ros import solve
from foa_ros.sim.layouts import make_scene
from foa_ros.control.bounding import BoundProver
signal.signal(signal.SIGINT, lambda *_: sys.exit())
scene, prover = make_scene('irregular', 9), BoundProver()
prover.offer(scene, solve(scene, algorithm='local_search', time_limit=0.0, repeatable=True))
time.sleep(300)
"""
    options = {'cwd': ROOT, 'stderr': subprocess.PIPE, 'start_new_session': True}
    with subprocess.Popen([sys.executable, '-c', code], **options) as parent:
        try:
            soon(lambda: helpers(parent.pid))
            (helper,) = helpers(parent.pid)
            # A terminal sends Ctrl-C to the whole group.
            (os.killpg if number == signal.SIGINT else os.kill)(parent.pid, number)
            assert parent.communicate(timeout=120)[1] == b''
        finally:
            parent.kill()
    soon(lambda: not is_running(helper))
