from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import minimize

from tlca_mpc.planning.paper.problem import INFEASIBLE, PaperProblem
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.shapes import Box, BoxAirspace, Cylinder, SphereAirspace

ROOM = BoxAirspace(min=(0, 0, 0), max=(30, 8, 8))
DOME = SphereAirspace(center=(4, 4, 4), radius=4)
SMALL = Limits(r_min=0.5, alpha=1.0, v_max=2.0, u_max=2.0)
CROSSING = [(3, 4, 4, 1, 0, 0), (5.6, 4.3, 4, -1, 0, 0), (4.2, 6, 4.2, 0, -0.6, 0)]
SWAPPED = [(7, 4, 4), (1, 4, 4), (4, 1, 4)]
# Starts, the goals of those that move, airspace, obstacles, options.
CASES = {
    "centralized": (CROSSING, SWAPPED, ROOM, (), {}),
    "distributed": ([CROSSING[0], (5.5, 4.3, 4, -0.3, 0, 0)], SWAPPED[:1], ROOM, (), {}),
    "at both limits": ([(2, 4, 4, 2.3, 0, 0)], [(28, 5, 4)], ROOM, (), {"horizon": 8}),
    "at a wall": (
        [(4, 1.4, 4, 0, -1.1, 0)],
        [(4, 1, 4)],
        ROOM,
        (),
        {"speed_penalty": 0, "position_weight": 5},
    ),
    "in a dome": (
        [(6.5, 4, 4, 1.2, 0.3, 0)],
        [(6.9, 4.5, 4)],
        DOME,
        (),
        {"velocity_weight": 0, "control_weight": 2},
    ),
    "among obstacles": (
        CROSSING[:1],
        SWAPPED[:1],
        ROOM,
        (Box(min=(4.4, 4.3, 0), max=(5, 8, 8)), Cylinder(center=(4.6, 3.3), radius=0.3, z=(0, 8))),
        {},
    ),
}


def flown(starts, controls):
    states = [np.array(starts, dtype=float)]
    for u in controls.swapaxes(0, 1):
        p, v = np.split(states[-1], 2, axis=1)
        states.append(np.hstack([p + 0.1 * v + 0.005 * u, v + 0.1 * u]))
    return np.stack(states, axis=1)


@pytest.mark.parametrize("case", CASES)
def test_it_finds_the_optimum_of_the_printed_problem_as_slsqp_does(case):
    starts, goals, airspace, obstacles, choices = CASES[case]
    options, movers = Options(**choices), len(goals)
    horizon, fleet = options.horizon or 4, [Limits(), Limits(), SMALL][: len(starts)]

    def unpack(x):
        u = np.zeros((len(starts), horizon, 3))
        u[:movers] = x.reshape(movers, horizon, 3)
        return *np.split(flown(starts, u)[:, 1:], 2, axis=2), u

    def cost(x):
        p, v, u = (each[:movers] for each in unpack(x))
        return (
            options.position_weight * ((p - np.array(goals)[:, None]) ** 2).sum()
            + (options.velocity_weight + options.speed_penalty) * (v**2).sum()
            + options.control_weight * (u**2).sum()
        )

    def room(x):
        p, v, u = unpack(x)
        r = [limits.radius(np.linalg.norm(each, axis=1)) for limits, each in zip(fleet, v, strict=True)]
        rows = [np.linalg.norm(p[i] - p[j], axis=1) - r[i] - r[j] for i, j in combinations(range(len(p)), 2)]
        for i, limits in enumerate(fleet[:movers]):
            rows += [limits.u_max**2 - (u[i] ** 2).sum(axis=1), limits.v_max**2 - (v[i] ** 2).sum(axis=1)]
            rows += [airspace.depth(p[i]) - r[i], *(each.distance(p[i]) - r[i] for each in obstacles)]
        return np.concatenate(rows)

    rest = np.zeros(movers * horizon * 3)
    reference = minimize(cost, rest, method="SLSQP", constraints={"type": "ineq", "fun": room}, tol=1e-8)
    assert abs(room(reference.x).min()) < 1e-4, "a constraint must bind"
    coasting = flown(starts, np.zeros((len(starts), horizon, 3)))
    solution = PaperProblem(airspace, obstacles, options).solve(fleet, coasting, np.array(goals))
    controls = np.diff(solution.states[..., 3:], axis=1) / 0.1
    assert solution.trouble == ""
    assert solution.states == pytest.approx(flown(starts[:movers], controls))
    assert controls.ravel() == pytest.approx(reference.x, abs=0.03)
    assert room(controls).min() > -1e-4
    assert (solution.contraction > 0) == (len(starts) > 1)


def test_a_drone_too_fast_for_the_wall_is_told_so_and_brakes_within_its_limit():
    coasting = flown([(4, 1.6, 4, 0, -2.5, 0)], np.zeros((1, 4, 3)))
    solution = PaperProblem(ROOM, (), Options()).solve([Limits()], coasting, np.array([(4, 4, 4)]))
    assert solution.trouble == INFEASIBLE
    assert solution.states[0, 1, 3:] == pytest.approx([0, -2.2, 0], abs=1e-3)


def test_cruising_at_full_speed_with_no_control_is_solved():
    problem = PaperProblem(ROOM, (), Options(horizon=8))
    solution = problem.solve(
        [Limits()], flown([(2, 4, 4, 2.5, 0, 0)], np.zeros((1, 8, 3))), np.array([(28, 4, 4)])
    )
    assert solution.trouble == ""
    assert solution.states[0, :4, 3] == pytest.approx(2.5, abs=1e-3)


def test_a_drone_that_is_squeezed_is_not_pushed_through_the_wall():
    starts = [(4, 1, 4, 0, 0, 0), (3, 2.8, 4, 0, -0.5, 0), (5, 2.8, 4, 0, -0.5, 0)]
    coasting = flown(starts, np.zeros((3, 4, 3)))
    solution = PaperProblem(ROOM, (), Options()).solve([Limits()] * 3, coasting, np.array([(4, 1, 4)]))
    assert solution.trouble == INFEASIBLE
    assert solution.states[0, :, 1].min() > 0.999
