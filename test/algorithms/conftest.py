import itertools

import pytest


@pytest.fixture
def ticking_clock(monkeypatch):
    """Each look at the clock takes 0.05 ms, so a timed solve is the same on any machine."""
    ticks = itertools.count()
    monkeypatch.setattr('foa_ros.algorithms.deadline.perf_counter', lambda: 5e-5 * next(ticks))
