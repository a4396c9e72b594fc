from collections import Counter
from itertools import pairwise

from tlca_mpc import Options, load_scenario
from tlca_mpc.planning.gauss_seidel import place
from tlca_mpc.planning.safe_planner import SafePlanner
from tlca_mpc.sim.runner import LocalSwarm, fly_locally

NAMES = ["d0", "d1", "d2", "d3"]


def order(step, round_):
    return tuple(sorted(NAMES, key=lambda name: place(name, 0, step, round_)))


def test_every_drone_goes_first_about_as_often():
    firsts = Counter(order(step, 0)[0] for step in range(1000))
    assert min(firsts[name] for name in NAMES) > 150


def test_drones_replan_one_at_a_time_in_the_rounds_order_on_the_newest_plans(monkeypatch):
    swarm = LocalSwarm(
        load_scenario("cube_mirrored_04"), Options(update="gauss-seidel", rounds=3, tolerance=1e-9)
    )
    for _ in range(5):
        swarm.step()
    sent, respond = [], SafePlanner.respond
    monkeypatch.setattr(
        SafePlanner, "respond", lambda self, now: [sent.append(m) or m for m in respond(self, now)]
    )
    swarm.step()
    assert tuple(message.sender for message in sent) == order(5, 0) + order(5, 1) + order(5, 2)
    for before, after in pairwise(sent):
        assert after.sender == before.sender or after.heard[before.sender] == before.serial


def test_a_looser_tolerance_ends_the_rounds_sooner():
    def rounds(tolerance):
        options = Options(update="gauss-seidel", tolerance=tolerance, max_time=2)
        return fly_locally(load_scenario("cube_mirrored_04"), options).rounds[2:]

    assert rounds(10).max() == 1
    assert 2 <= rounds(0.01).mean() < rounds(1e-5).mean() <= 20
