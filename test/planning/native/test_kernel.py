"""Any committed plan is dynamically feasible and safe, whatever the solver returns."""

import itertools

import numpy as np
import pytest
from hostile_air import HostileAir
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import gap, motion, radii, scene

from tlca_mpc.planning.native.kernel import Kernel
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, Plan

OBSTACLES = [
    {"shape": "box", "min": (5, 0, 0), "max": (7, 2.5, 8)},
    {"shape": "sphere", "center": (6, 9.5, 4), "radius": 1},
    {"shape": "cylinder", "center": (9.5, 9), "radius": 0.5, "z": (0, 5)},
]
ROOMS = [{"min": (0, 0, 0), "max": (12, 12, 8)}, {"center": (6, 6, 4), "radius": 6}]
STARTS = [(3, 6, 4), (9, 6, 4), (6, 4, 4), (6, 7, 4)]
limits = st.fixed_dictionaries(
    {
        "r_min": st.floats(0.1, 1),
        "alpha": st.sampled_from([0, 0.1, 0.5, 1, 2]),
        "v_max": st.floats(0.5, 12),
        "u_max": st.floats(0.5, 25),
        "downwash": st.sampled_from([1, 1.5, 3]),
    }
)


def rogue_solver(kind, draw):
    """Solvers that steer at random points, at the room's middle, or return nonsense."""

    def solve(kernel):
        shape = kernel.proposal.shape
        if kind == "nonsense":
            kernel.proposal[:] = draw.choice([np.nan, np.inf, -1e300, 1e6, 0, 3], shape)
        elif kind == "noise":
            kernel.proposal[:] = draw.normal(0, 10, shape)
        else:
            aim = (6, 6, 4) if kind == "ram" else draw.uniform(-5, 17, 3)
            kernel.proposal[:] = [*aim, 0, 0, 0]
        return True

    return solve


@settings(max_examples=40)
@given(
    fleet=st.lists(limits, min_size=4, max_size=4),
    room=st.sampled_from(ROOMS),
    kind=st.sampled_from(["nonsense", "noise", "ram", "wander"]),
    seed=st.integers(0, 999),
)
def test_every_committed_plan_is_safe_whatever_the_solver_returns(fleet, room, kind, seed):
    flights = [(start, start, own) for start, own in zip(STARTS, fleet, strict=True)]
    air = HostileAir(scene(*flights, airspace=room, obstacles=OBSTACLES))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Kernel, "solve", rogue_solver(kind, np.random.default_rng(seed)))
        for _ in range(25):
            before = [drone.plan.state_at(air.step) for drone in air.drones]
            air.fly()  # checks the zones between drones
            for drone, own, start in zip(air.drones, (x.limits for x in air.missions), before, strict=True):
                assert_feasible_and_clear(drone.plan, own, air.scenario, air.step - 1, start)
    assert (
        max(np.linalg.norm(air.position(index) - STARTS[index]) for index in range(4)) > 0
        or kind == "nonsense"
    )


def assert_feasible_and_clear(plan, own, scenario, step, start):
    states = plan.window(step, 62)
    assert np.array_equal(states[0], start)
    assert not states[-1, 3:].any()
    assert np.array_equal(plan.quantised().states, plan.states)  # what was checked is what is sent
    assert np.linalg.norm(states[:, 3:], axis=1).max() <= own.v_max + 1e-9
    assert np.linalg.norm(np.diff(states[:, 3:], axis=0), axis=1).max() <= own.u_max * STEP_S + 1e-9
    assert np.allclose(
        np.diff(states[:, :3], axis=0), (states[1:, 3:] + states[:-1, 3:]) * STEP_S / 2, atol=1e-9
    )
    positions, velocities = motion(plan, step)
    room = np.min(
        [scenario.airspace.depth(positions), *(o.distance(positions) for o in scenario.obstacles)], axis=0
    )
    assert (room - radii(own, velocities)).min() > -1e-5


def test_ramming_for_a_long_time_gains_no_ground(monkeypatch):
    monkeypatch.setattr(Kernel, "solve", rogue_solver("ram", None))
    air = HostileAir(scene(((4, 6, 4), (4, 6, 4)), ((8, 6, 4), (8, 6, 4))))
    air.fly(400)
    assert -1e-5 < air.least_gap() < 0.05


def test_fast_drones_do_not_pass_through_each_other_between_samples(monkeypatch):
    def charge(kernel):
        kernel.proposal[:] = [20, 6, 4, 0, 0, 0]
        return True

    monkeypatch.setattr(Kernel, "solve", charge)
    fast = {"r_min": 0.1, "alpha": 0, "v_max": 15, "u_max": 30}
    air = HostileAir(scene(((2, 6, 4), (2, 6, 4), fast), ((38, 6, 4), (38, 6, 4), fast), size=(40, 12, 8)))
    air.fly(60)
    assert air.position(0)[0] < air.position(1)[0] < air.position(0)[0] + 1


def test_drones_that_start_in_contact_with_each_other_and_the_walls_get_away():
    corners = [(x, y, 1) for x, y in itertools.product((1, 3), (1, 3))]
    air = HostileAir(scene(*((p, (12 - p[0], 12 - p[1], 7)) for p in corners)))
    air.fly(130)
    assert all(map(air.is_home, range(4)))


def test_a_quadrotor_descends_within_its_limit():
    air = HostileAir(scene(((6, 6, 6.5), (6, 6, 1.5))), Options(vehicle="quadrotor"))
    sinking = []
    for _ in range(50):
        air.fly()
        sinking.append(-air.drones[0].plan.states[:, 5].min())
    assert 1.25 < max(sinking) <= 1.3 + 1e-9


def test_the_gap_that_these_tests_measure_sees_between_samples():
    small = Limits(r_min=0.1, alpha=0)
    passing = Plan(0, np.array([[-0.5, 0, 0, 10, 0, 0], [0.5, 0, 0, 10, 0, 0]], dtype=float))
    assert gap(passing, small, Plan.at_rest(0, np.zeros(3)), small, 0) == pytest.approx(-0.2)
