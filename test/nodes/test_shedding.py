from foa_ros.nodes.plumbing.shedding import Shedding


def test_one_stall_drops_nothing_of_its_backlog_and_a_second_slow_step_does():
    shedding = Shedding()
    shedding.note(40, 2.0)
    assert shedding.most > 80
    shedding.note(80, 0.3)
    assert shedding.most == 40
