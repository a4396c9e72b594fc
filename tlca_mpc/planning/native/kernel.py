"""Loads the C kernel, and drives its three steps: collect the planes, solve, and apply the safety filter."""

import ctypes
import weakref
from functools import cache
from typing import Any

import numpy as np

from tlca_mpc.errors import SetupError
from tlca_mpc.planning.native import layouts, local_ocp
from tlca_mpc.planning.native.binding import (
    BOOL,
    COUNT,
    DOUBLE,
    INT,
    TEXT,
    VOID,
    Function,
    Interface,
    Layout,
    pointer,
)
from tlca_mpc.planning.native.build import HEADERS, build_solver, load_library
from tlca_mpc.planning.native.pairs import PAIRS_FIELDS, Pairs
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import LATTICE_POINTS, MAX_HORIZON, STEP_S
from tlca_mpc.world.types import Array

# The share of the way to the coordinator's plan that is enough, since the next step brings another plan.
FOLLOW_SHARE = 0.5

# `constrain` packs these fields, and `Pairs` the rest.
_OWN_FIELDS = ("step", "r_min", "growth", "current", "claim_count")
layouts.SITUATION.whole_packer(*_OWN_FIELDS, *PAIRS_FIELDS)
_SITUATION = layouts.SITUATION.packer(*_OWN_FIELDS)[0]

_PROBLEM, _CONSTRAINTS, _SOLVER = pointer("Problem"), pointer("Constraints"), pointer("Solver")
_MAP, _SPACE, _VEC = pointer("Map"), pointer("const Space"), pointer("const Vec")
_LACAM, _PROOF, _SQUEEZE = pointer("Lacam"), pointer("Proof"), pointer("Squeeze")
INTERFACE = Interface(
    header=HEADERS / "kernel.h",
    layouts=[
        *(each for each in vars(layouts).values() if isinstance(each, Layout)),
        local_ocp.ROW,
        local_ocp.PARAMETERS,
    ],
    functions={
        "check_plan": Function(BOOL, plan=pointer("PackedPlan")),
        "room_extent": Function(DOUBLE, plan=pointer("const PackedPlan")),
        "constraints_create": Function(_CONSTRAINTS, problem=pointer("const Problem")),
        "constraints_free": Function(VOID, constraints=_CONSTRAINTS),
        "solver_create": Function(_SOLVER, problem=pointer("const Problem")),
        "solver_free": Function(VOID, solver=_SOLVER),
        "constrain": Function(
            TEXT, problem=_PROBLEM, constraints=_CONSTRAINTS, situation=pointer("const Situation"), size=INT
        ),
        "solve": Function(
            BOOL, solver=_SOLVER, problem=_PROBLEM, constraints=_CONSTRAINTS, proposal=pointer("State")
        ),
        "admit": Function(
            DOUBLE,
            problem=_PROBLEM,
            constraints=_CONSTRAINTS,
            proposal=pointer("const State"),
            states=pointer("State"),
        ),
        "write_motion": Function(
            INT,
            motion=pointer("const Motion"),
            states=pointer("const State"),
            knots=_VEC,
            heard=pointer("const Count"),
            members=INT,
            bytes=pointer("uint8_t"),
            capacity=INT,
        ),
        "read_motion": Function(
            BOOL,
            motion=pointer("Motion"),
            states=pointer("State"),
            knots=pointer("Vec"),
            bytes=pointer("const uint8_t"),
            size=INT,
            members=INT,
            member=INT,
        ),
        "lacam_create": Function(_LACAM, puzzle=pointer("const Puzzle")),
        "lacam_free": Function(VOID, search=_LACAM),
        "lacam_advance": Function(INT, search=_LACAM, work=INT),
        "lacam_bound": Function(INT, search=pointer("const Lacam")),
        "lacam_solution": Function(INT, search=pointer("const Lacam"), rows=pointer("int"), capacity=INT),
        "proof_create": Function(_PROOF, board=pointer("const Board")),
        "proof_free": Function(VOID, search=_PROOF),
        "proof_advance": Function(INT, search=_PROOF, work=INT),
        "squeeze_create": Function(_SQUEEZE, board=pointer("const Board")),
        "squeeze_free": Function(VOID, search=_SQUEEZE),
        "squeeze_advance": Function(INT, search=_SQUEEZE, work=INT),
        "squeeze_solution": Function(
            INT, search=pointer("const Squeeze"), pairs=pointer("int"), capacity=INT
        ),
        "shrink_boxes": Function(VOID, space=_SPACE, boxes=pointer("Extent"), count=INT, radius=DOUBLE),
        "push_clear": Function(
            VOID, space=_SPACE, points=pointer("Vec"), count=INT, radius=DOUBLE, holds=pointer("int")
        ),
        "passage_widths": Function(
            VOID,
            space=_SPACE,
            starts=_VEC,
            ends=_VEC,
            count=INT,
            least=DOUBLE,
            most=DOUBLE,
            widths=pointer("double"),
        ),
        "relax_sketch": Function(BOOL, sketch=pointer("Sketch"), others=pointer("const PackedPlan *const")),
        "relax_weave": Function(
            BOOL, sketch=pointer("Sketch"), weave=pointer("Weave"), others=pointer("const PackedPlan *const")
        ),
        "index_layer": Function(BOOL, layer=pointer("Layer"), node_count=COUNT),
        "map_distances": Function(VOID, map=_MAP, points=_VEC, count=COUNT, distances=pointer("double")),
        "solids_in": Function(
            INT, map=_MAP, box=pointer("const Extent"), solids=pointer("Solid"), capacity=INT
        ),
        "clearance_at_rest": Function(DOUBLE, space=_SPACE, at=_VEC),
        "in_sight": Function(BOOL, space=_SPACE, start=_VEC, end=_VEC),
        "follow": Function(
            DOUBLE,
            space=_SPACE,
            path=_VEC,
            count=INT,
            passed=pointer("int"),
            start=_VEC,
            lookahead=DOUBLE,
            aim=pointer("Vec"),
        ),
        "last_cut": Function(INT, space=_SPACE, path=_VEC, count=INT, passed=INT),
        "route_create": Function(pointer("RouteSearch"), query=pointer("const RouteQuery")),
        "route_free": Function(VOID, search=pointer("RouteSearch")),
        "route_advance": Function(INT, search=pointer("RouteSearch"), until=COUNT),
        "route_points": Function(
            INT, search=pointer("const RouteSearch"), points=pointer("Vec"), capacity=INT
        ),
    },
    constants={
        "STEP": STEP_S,
        "MAX_HORIZON": MAX_HORIZON,
        "LATTICE_POINTS": LATTICE_POINTS,
        "ROWS": local_ocp.ROWS,
        "FOLLOW_SHARE": FOLLOW_SHARE,
        "KNOTS": layouts.KNOTS,
        "MAX_PLAN_STATES": layouts.MAX_PLAN_STATES,
        "MAX_SENT_STATES": layouts.MAX_SENT_STATES,
        "MAX_SKETCH_KNOTS": layouts.MAX_SKETCH_KNOTS,
        "MAX_EDGES": layouts.MAX_EDGES,
        "GONE": layouts.GONE,
        "MAX_SPACING": layouts.MAX_SPACING,
        **{f"ROUTE_{status.name}": status.value for status in layouts.RouteStatus},
        **{f"SEARCH_{status.name}": status.value for status in layouts.SearchStatus},
        "LEAF_SOLIDS": layouts.LEAF_SOLIDS,
    },
)


@cache
def library() -> ctypes.CDLL:
    """The kernel, compiled if it is not in the cache yet."""
    return load_library(INTERFACE, sorted(HEADERS.glob("*.c")), build_solver(local_ocp.__name__))


def check_horizon(horizon: int) -> None:
    """Raise ValueError unless the C code can plan this many steps ahead."""
    if not 1 <= horizon <= MAX_HORIZON:
        raise ValueError(f"The horizon must be from 1 to {MAX_HORIZON} steps, not {horizon}.")


class Kernel:
    """One drone's solver and safety filter. Set the fields of `problem`, then call the methods in order."""

    def __init__(self, problem: Any) -> None:
        """`problem` is a `layouts.PROBLEM.structure`. Its horizon sizes the buffers, and must not change."""
        check_horizon(problem.horizon)
        self.problem = problem
        self._situation = b""
        self.step = 0  # the first step of the plan that is being made
        # (horizon + 1, 6), which `solve` writes and `admit` reads
        self.proposal = np.zeros((problem.horizon + 1, layouts.STATE.width))
        self._admitted = np.zeros_like(self.proposal)
        code, at, proposal = library(), ctypes.addressof(problem), self.proposal.ctypes.data
        constraints, solver = code.constraints_create(at), code.solver_create(at)
        for address, free in ((constraints, code.constraints_free), (solver, code.solver_free)):
            if address:
                weakref.finalize(self, free, address)
        if not constraints or not solver:
            raise SetupError("acados could not create a solver. Free some memory, then run `tlca doctor`.")
        shared = {"problem": at, "constraints": constraints}
        self._constrain = INTERFACE.bind(code, "constrain", **shared)
        self._solve = INTERFACE.bind(code, "solve", solver=solver, **shared, proposal=proposal)
        self._admit = INTERFACE.bind(
            code, "admit", **shared, proposal=proposal, states=self._admitted.ctypes.data
        )

    def constrain(self, step: int, zone: Limits, current: int, pairs: Pairs, claims: int) -> None:
        """Collect the planes for a plan from `step` on, which replaces the packed plan at address `current`.

        The claims of the oldest `claims` own plans hold. Raises ValueError if a count is out of range.
        """
        self.step = step
        # `solve` and `admit` read it too, so it must stay alive.
        situation = _SITUATION.pack(step, zone.r_min, zone.growth, current, claims) + pairs.packed
        self._situation = situation
        if error := self._constrain(situation, len(situation)):
            raise ValueError(f"The kernel cannot plan: {error.decode()}.")

    def solve(self) -> bool:
        """Let acados write `proposal`. False if it failed."""
        solved: bool = self._solve()
        return solved

    def admit(self) -> tuple[float, Array]:
        """Apply the safety filter: the share of the way to `proposal` that is safe, and the states there.

        The states have the shape of `proposal`. At a share of 0 they must not be flown.
        """
        return self._admit(), self._admitted.copy()
