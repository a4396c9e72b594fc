"""Why a drone holds or cannot proceed: a code for programs, beside a sentence for people.

Codes are public and never change their meaning; sentences may be reworded. docs/reference/troubles.md
describes each code.
"""

from collections.abc import Iterable
from typing import Literal, get_args

PlannerCode = Literal[
    # Its own inputs
    "waiting_for_odometry",
    "waiting_for_sighting",
    "stale_odometry",
    "future_odometry",
    "waiting_for_scan",
    "stale_scan",
    "unseen_space",
    "starting",
    "off_plan",
    "no_transform",
    "stale_transform",
    "transform_jumped",
    "assumed_frame",
    "far_from_start",
    # Commands
    "ordered_hold",
    "stopped",
    "left",
    "misplaced",
    "keeps_column",
    "goal_abandoned",
    "refused_input",
    "killed",
    "forgotten",
    # The network
    "waiting_for_peers",
    "malformed_message",
    "other_version",
    "other_roster",
    "duplicate_name",
    "clock_skew",
    "unacknowledged",
    "link_outage",
    "peer_lost",
    "listed_as_lost",
    "coordinator_silent",
    "drones_silent",
    # Planning
    "solver_failed",
    "overrun",
    "infeasible",
    "predictor_failed",
    # Navigation
    "blocked",
    "blocked_by_lost_peer",
    "no_route",
    "unsolvable_jam",
    "deadlocked",
    # Obstacles that are set in flight
    "leaving_obstacle",
    "no_way_out",
    "goal_obstructed",
    "obstacles_outdated",
]

MonitorCode = Literal["low_margin", "waiting_for_broadcast", "stale_broadcast", "high_loss"]

# What the record of a flight notes. With any of these the flight has failed.
IncidentCode = Literal["node_crashed", "node_silent", "record_gap"]

BridgeCode = Literal[
    # Who is not heard
    "bridge_silent",
    "autopilot_silent",
    "planner_silent",
    # Before take-off
    "unsafe_parameters",
    "zones_too_small",
    "cannot_arm",
    "already_armed",
    "bad_estimate",
    "wrong_pad",
    "no_global_position",
    "low_battery",
    # Orders and commands
    "not_flying",
    "unknown_order",
    "wrong_phase",
    "command_failed",
    # In flight
    "plan_rejected",
    "estimate_jumped",
    "poor_estimate",
    "autopilot_warning",
    "failsafe",
    "taken_over",
]

# The empty code stands for no trouble. A sentence that comes without a known code is unclassified.
TroubleCode = Literal["", "unclassified", PlannerCode, MonitorCode, IncidentCode, BridgeCode]
CODES: tuple[TroubleCode, ...] = get_args(TroubleCode)


class Trouble(str):
    """A sentence that carries its `code`. As a `str` it goes wherever text does, and is false if empty."""

    code: TroubleCode

    def __new__(cls, code: TroubleCode, text: str) -> "Trouble":
        trouble = super().__new__(cls, text)
        trouble.code = code
        return trouble

    def __reduce__(self) -> tuple[type["Trouble"], tuple[TroubleCode, str]]:
        return Trouble, (self.code, str(self))

    @classmethod
    def read(cls, code: str, text: str) -> "Trouble":
        """A trouble from a message or a file, whose writer may know other codes or none."""
        return cls(code if code and code in CODES else "unclassified", text) if text else NO_TROUBLE

    @classmethod
    def combine(cls, troubles: Iterable["Trouble"]) -> "Trouble":
        """Several troubles as one sentence, under the code of the first."""
        present = [trouble for trouble in troubles if trouble]
        return cls(present[0].code, "; ".join(present)) if present else NO_TROUBLE


NO_TROUBLE = Trouble("", "")
SOLVER_FAILED = Trouble("solver_failed", "its solver failed")
FORGOTTEN = Trouble("forgotten", "the operator has said that it is gone")
KILLED = Trouble("killed", "its planner was killed")
NO_SCAN = Trouble("waiting_for_scan", "waiting for a scan")
NO_ODOMETRY = Trouble("waiting_for_odometry", "waiting for odometry")
