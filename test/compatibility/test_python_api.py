"""A Python program written against release 0.1.0 keeps working."""

import re
import sys
from contextlib import ExitStack, closing
from functools import reduce
from importlib import import_module
from inspect import Parameter, signature
from pathlib import Path
from types import SimpleNamespace
from typing import get_args, get_type_hints

import numpy as np
import pytest
from compatibility.released import CHOICES, OPTIONS, RESPONSE, STORED
from pydantic import ValidationError
from ros_processes import ROOT, needs_ros

import tlca_mpc

# By module. A name without brackets need only exist. `...` is a default whose value is checked elsewhere.
API = {
    "tlca_mpc": [
        "fly(scenario, options=None, out=None, *, on_progress=None)",
        "load_scenario(source)",
        "Options()",
        "Result",
        "Scenario(*, version, airspace, defaults=..., types=..., obstacles=(), intruders=(), drones)",
        "Scenario.limits(drone)",
        "Outcome(code, message, blockers=())",
        "TlcaError",
        "InputError",
        "SetupError",
        "Swarm(patience=30.0)",
        "Swarm.take_off()",
        "Swarm.stop()",
        "Swarm.resume()",
        "Swarm.land()",
        "Swarm.go_to(goals, timeout=None)",
        "Swarm.form(slots, timeout=None)",
        "Swarm.send(drone, goal, waypoints=(), timeout=None)",
        "Swarm.wait(trip)",
        "Swarm.cancel(trip)",
        "Swarm.listen(seconds=inf, until=...)",
        "Swarm.positions",
        "Swarm.join(drone)",
        "Swarm.leave(drone)",
        "Swarm.close()",
    ],
    "tlca_mpc.errors": ["TlcaError", "InputError", "SetupError"],
    "tlca_mpc.world.scenario_file": ["load_scenario(source)", "save_scenario(scenario, path)"],
    "tlca_mpc.world.scenario": [
        "Drone(*, name, start, goal, waypoints=(), type=None, fleet=None, "
        "r_min=None, alpha=None, v_max=None, u_max=None, downwash=None)"
    ],
    "tlca_mpc.world.limits": [
        "Limits(r_min=1.0, alpha=0.5, v_max=2.5, u_max=3.0, downwash=1.0)",
        "Limits.radius(speed)",
        "Limits.r_static",
    ],
    "tlca_mpc.world.generate": ["cube(drones, seed=0, goals='mirrored', static=False, side=8.0)"],
    "tlca_mpc.world.names": ["ros_name(name)"],
    "tlca_mpc.importers.convert": ["import_scenario(path, world=None, intruder=None, offset=None)"],
    "tlca_mpc.report.outputs": ["load_flight(folder)"],
    "tlca_mpc.report.audit": ["audit(flight)"],
    "tlca_mpc.theory.capacity": ["capacity(scenario, area=None, horizon=None)"],
    "tlca_mpc.theory.conditions": ["warnings(scenario, options)"],
    "tlca_mpc.theory.lyapunov": ["lyapunov(flight, gamma=1.0, delta=1.0)"],
    "tlca_mpc.theory.throughput": [
        "optimal_speed(limits)",
        "optimal_radius(limits)",
        "throughput_gain(limits)",
        "throughput_curve(limits, speeds)",
        "best_throughput(limits, area)",
        "passage_regime(limits, area)",
        "lanes(limits, speed, area)",
    ],
    "tlca_mpc.theory.feasibility": [
        "critical_alpha(limits)",
        "minimum_horizon(limits)",
        "attainable_horizon(limits)",
        "conflict_time(own, velocity, other, other_velocity)",
        "conflict_count(horizon, shortest_conflict_s)",
        "packing_printed(airspace, fleet)",
        "packing_table(airspace, fleet)",
    ],
    "tlca_mpc.planning.planner": [
        "DronePlanner",
        "DronePlanner.observe(state, sightings=())",
        "DronePlanner.receive(messages, now)",
        "DronePlanner.begin(step, now)",
        "DronePlanner.respond(now)",
        "DronePlanner.go_to(goal, waypoints=())",
        "DronePlanner.hold(reason)",
        "DronePlanner.leave()",
        "DronePlanner.plan",
        "DronePlanner.status",
        "DronePlanner.waiting",
    ],
    "tlca_mpc.sim.setpoints": [
        "Response(tilt_lag_s=0.25, damping=0.2, drag_per_s=0.12, thrust_slope=1.6, delay_s=0.0)"
    ],
    "tlca_mpc.px4.stand_in": [
        "StandIn(pads, port_offset=0, parameters=...)",
        "StandIn.advance(gusts=0.0)",
        "StandIn.close()",
    ],
}
# What a program may read from the objects that it is given.
ATTRIBUTES = {
    "result": "flight audit verdict",
    "flight": "scenario options ending times positions velocities tracking_errors "
    "step_ms solver_ms rounds contraction events",
    "event": "time name text",
    "audit": "passed safe arrival_s min_margin_m closest breaches excesses stragglers flaw",
    "encounter": "kind drone other time margin_m",
    "excess": "quantity drone time value limit",
    "straggler": "drone distance_m speed_m_s waypoints_left",
    "scenario": "version airspace defaults types obstacles intruders drones",
    "limits": "r_min alpha v_max u_max downwash",
    "imported": "scenario notes",
    "packing": "static optimal at_rest",
    "outcome": "code message blockers",
    "trip": "outcome feedback",  # read from a live swarm in test_ros_graph.py
    "sighting": "name radius state",
    "state": "time position velocity",
    "plan": "first_step states",
    "status": "cpu_ms solver_ms rounds contraction trouble hopeless",
    "stand_in": "time period ports",
    "port": "cut reset_estimator take_over",
}
# Names that came after the first release. They are pinned in the same way.
ADDED = [
    (
        "tlca_mpc.importers.convert",
        "import_scenario(path, world=None, intruder=None, offset=None, drones=None)",
    ),
    ("tlca_mpc", 'Swarm(patience=30.0, namespace="")'),
    ("tlca_mpc", "Swarm.forget(drone)"),
    ("tlca_mpc", "Swarm.set_obstacle(name, obstacle)"),
    ("tlca_mpc", "Swarm.remove_obstacle(name)"),
    ("tlca_mpc", "Swarm.obstacles"),
    ("tlca_mpc", "Swarm.take_off(drone=None)"),
    ("tlca_mpc", "Swarm.return_to_pad(drone)"),
    ("tlca_mpc", "Swarm.limit_speed(speed, drone=None)"),
    ("tlca_mpc", "Swarm.go_to(goals, timeout=None, heading=None)"),
    ("tlca_mpc", "Swarm.send(drone, goal, waypoints=(), timeout=None, heading=None)"),
    (
        "tlca_mpc",
        "Scenario(*, version, airspace, origin=None, defaults=..., types=..., heading=None, obstacles=(), "
        "intruders=(), drones, map=None)",
    ),
    (
        "tlca_mpc.world.scenario",
        "Drone(*, name, start, goal, waypoints=(), type=None, fleet=None, heading=None, "
        "r_min=None, alpha=None, v_max=None, u_max=None, downwash=None, airframe=None)",
    ),
]
ENTRIES = [(module, entry) for module, entries in API.items() for entry in entries] + ADDED
POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def broken_calls(released, today):
    """Why a call that suited the first list of parameters may fail or differ with the second."""
    by_name = {each.name: each for each in today}
    for place, old in enumerate(released):
        if (new := by_name.pop(old.name, None)) is None or new.kind is Parameter.POSITIONAL_ONLY:
            yield f"{old.name} is gone"
        elif old.kind in POSITIONAL and (new.kind not in POSITIONAL or today.index(new) != place):
            yield f"{old.name} has moved"
        elif old.default is not old.empty and new.default is new.empty:
            yield f"{old.name} is required"
        elif old.default not in (old.empty, ..., new.default):
            yield f"{old.name} has another default"
    for new in by_name.values():
        if new.default is new.empty and new.kind not in VARIADIC:
            yield f"{new.name} is required"


def parameters(text):
    return list(signature(eval(f"lambda {text}: None", {"inf": float("inf")})).parameters.values())


def lacking(kind, thing):
    return [name for name in ATTRIBUTES[kind].split() if not hasattr(thing, name)]


@pytest.mark.parametrize(
    ("today", "faults"),
    [
        ("a, b=1, d=0, *, c=2, e=0, **more", []),
        ("a=0, b=1, c=2", []),
        ("a, *, c=2", ["b is gone"]),
        ("a, d=0, b=1, *, c=2", ["b has moved"]),
        ("a, *, b=1, c=2", ["b has moved"]),
        ("a, b, *, c=2, d", ["b is required", "d is required"]),
        ("a, b=1, *, c=3", ["c has another default"]),
    ],
)
def test_only_additions_leave_a_signature_whole(today, faults):
    assert list(broken_calls(parameters("a, b=1, *, c=2"), parameters(today))) == faults


@pytest.mark.parametrize(
    ("module", "entry"),
    [pytest.param(*each, marks=[needs_ros] if each[1].startswith("Swarm") else []) for each in ENTRIES],
)
def test_every_name_takes_the_released_arguments(module, entry):
    name, is_called, arguments = entry.removesuffix(")").partition("(")
    found = reduce(lambda owner, part: getattr(owner, part, None), name.split("."), import_module(module))
    assert found is not None
    # An editable install of another checkout would supply a module that this one has lost.
    assert Path(import_module(module).__file__).is_relative_to(Path(tlca_mpc.__file__).parent)
    if is_called:
        today = [each for each in signature(found).parameters.values() if each.name != "self"]
        assert list(broken_calls(parameters(arguments), today)) == []


def test_the_reference_page_lists_exactly_what_is_pinned():
    page = (ROOT / "docs/reference/api.md").read_text("utf-8")
    sections = dict(re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", page, re.MULTILINE))
    rows = re.findall(r"^\| `([\w.]+)` \| `([^`]+)` \|", sections["Names"], re.MULTILINE)
    latest = {(module, entry.partition("(")[0]): (module, entry) for module, entry in ENTRIES}
    assert sorted(rows) == sorted(latest.values())  # A name that has gained an argument is pinned twice.
    rows = re.findall(r"^\| (\w+) \|.*\| (`.*`) \|$", sections["Objects"], re.MULTILINE)
    assert {kind: re.sub("[`,]", "", names) for kind, names in rows} == ATTRIBUTES


def test_a_star_import_gives_the_released_names():
    released = "InputError Options Outcome Result Scenario SetupError TlcaError fly load_scenario"
    assert set(released.split()) <= set(tlca_mpc.__all__)


def test_errors_are_caught_as_before():
    from tlca_mpc import errors

    assert issubclass(errors.InputError, errors.TlcaError)
    assert issubclass(errors.SetupError, errors.TlcaError)
    assert [
        name for name in API["tlca_mpc.errors"] if getattr(tlca_mpc, name) is not getattr(errors, name)
    ] == []
    with pytest.raises(errors.InputError):
        tlca_mpc.load_scenario("no_such_scenario")
    with pytest.raises(errors.InputError):
        tlca_mpc.Scenario(version=1, airspace={"center": (0, 0, 0), "radius": 5}, drones=[])
    with pytest.raises(ValidationError):
        tlca_mpc.Options(loss=2)


def test_options_keep_their_defaults_and_choices():
    for options in (tlca_mpc.Options(), tlca_mpc.Options(**OPTIONS)):
        assert {name: getattr(options, name) for name in OPTIONS} == OPTIONS
    for name, choices in CHOICES.items():
        assert tuple(getattr(tlca_mpc.Options(**{name: each}), name) for each in choices) == choices


def test_a_response_keeps_its_fields():
    from tlca_mpc.sim.setpoints import Response

    assert {name: getattr(Response(), name) for name in RESPONSE} == RESPONSE


def test_ros_names_stay_the_same():
    from tlca_mpc.world.names import ros_name

    released = {
        "d0": "d0",
        "Drohne Süd": "Drohne_Sud_xe7183fed79",
        "01": "n01_x938db8c9f8",
        "drone-1": "drone_1_xc2fef6c34c",
        "swarm": "swarm_x44eb92b463",
    }
    assert {name: ros_name(name) for name in released} == released


def test_an_outcome_is_true_on_success_and_prints_its_message():
    codes = "arrived done refused blocked canceled replaced stopped timed_out failed"
    assert [code for code in codes.split() if tlca_mpc.Outcome(code, "")] == ["arrived", "done"]
    outcome = tlca_mpc.Outcome("blocked", "d1 is in the way.", ("d1",))
    assert (lacking("outcome", outcome), str(outcome)) == ([], "d1 is in the way.")


def test_a_flight_calls_back_as_before_and_gives_a_result(monkeypatch):
    sightings, progress = [], []

    def predict(sighting, times):
        sightings.append(sighting)
        ahead = times - sighting.state.time
        return sighting.state.position + ahead[:, None] * sighting.state.velocity, 0.5 * ahead

    monkeypatch.setitem(sys.modules, "own_predictor", SimpleNamespace(predict=predict))
    result = tlca_mpc.fly(
        STORED / "results/scenario.yaml",
        tlca_mpc.Options(predictor="own_predictor:predict", max_time=0.3),
        on_progress=lambda time, arrived: progress.append((time, arrived)),
    )
    assert isinstance(result, tlca_mpc.Result)
    assert lacking("result", result) + lacking("flight", result.flight) + lacking("audit", result.audit) == []
    assert result.flight.positions.shape == (4, 6, 3)
    assert progress[-1] == pytest.approx((0.3, 0))
    first = sightings[0]
    assert lacking("sighting", first) + lacking("state", first.state) == []
    assert (first.name, first.radius, first.state.velocity.tolist()) == ("kite", 0.5, [0, 10, 0])


def test_what_the_functions_return_keeps_its_attributes(tmp_path):
    from tlca_mpc.importers.convert import import_scenario
    from tlca_mpc.report.audit import audit
    from tlca_mpc.report.outputs import load_flight
    from tlca_mpc.theory.feasibility import packing_table

    (tmp_path / "fleet.yaml").write_text("crazyflies: [{id: 1, initialPosition: [0, 0, 0]}]")
    flight = load_flight(STORED / "results")
    flight.velocities[-1, 0] = 9
    findings, scenario = audit(flight), flight.scenario
    limits = scenario.limits(scenario.drones[0])
    things = {
        "event": flight.events[0],
        "encounter": findings.closest,
        "excess": findings.excesses[0],
        "straggler": findings.stragglers[0],
        "scenario": scenario,
        "limits": limits,
        "imported": import_scenario(tmp_path / "fleet.yaml"),
        "packing": packing_table(scenario.airspace, [limits]),
    }
    assert {kind: lacking(kind, thing) for kind, thing in things.items()} == {kind: [] for kind in things}


def test_a_planner_takes_and_gives_the_same_records():
    """DronePlanner is a protocol, and its annotations are the only public way to these classes."""
    from tlca_mpc.planning.planner import DronePlanner

    hints = get_type_hints(DronePlanner.observe)
    state = hints["state"](1.0, np.zeros(3), np.ones(3))
    sighting = get_args(hints["sightings"])[0]("kite", 0.5, state)
    plan = get_type_hints(DronePlanner.plan.fget)["return"](3, np.zeros((1, 6)))
    status = get_type_hints(DronePlanner.status.fget)["return"](1.0, 0.5, 2, 0.25, "stuck", True)
    assert get_type_hints(DronePlanner)["name"] is str
    assert (sighting.name, sighting.state.time, state.velocity.tolist()) == ("kite", 1, [1, 1, 1])
    assert (lacking("plan", plan), plan.first_step) == ([], 3)
    assert [getattr(status, name) for name in ATTRIBUTES["status"].split()] == [
        1,
        0.5,
        2,
        0.25,
        "stuck",
        True,
    ]


def test_the_stand_in_keeps_its_faults_and_px4s_parameters():
    from px4_field import on_free_ports

    from tlca_mpc.px4.stand_in import StandIn

    with ExitStack() as cleanup:
        px4 = on_free_ports(
            cleanup, lambda at, stack: stack.enter_context(closing(StandIn(np.zeros((1, 3)), at)))
        )
        assert lacking("stand_in", px4) + lacking("port", px4.ports[0]) == []
        assert (px4.time, px4.period, px4.ports[0].cut) == (0, 0.02, False)
        assert (
            list(
                broken_calls(
                    parameters("jump_enu_m"), [*signature(px4.ports[0].reset_estimator).parameters.values()]
                )
            )
            == []
        )
    recommended = {"COM_OBL_RC_ACT": 5, "COM_OF_LOSS_T": 0.3, "NAV_RCL_ACT": 1, "MPC_JERK_AUTO": 20}
    assert recommended.items() <= signature(StandIn).parameters["parameters"].default.items()
