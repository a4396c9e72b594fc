"""Whether a fault script fits the scenario and the options that it is flown with."""

from tlca_mpc.errors import InputError
from tlca_mpc.world.fault_script import PLAIN_COORDINATOR, FaultScript
from tlca_mpc.world.faults import Fault, step_at
from tlca_mpc.world.input_problems import closest, quoted
from tlca_mpc.world.names import COORDINATOR, GROUND_STATION
from tlca_mpc.world.obstacle_changes import NO_OBSTACLES
from tlca_mpc.world.options import Options
from tlca_mpc.world.placement import placement_problems
from tlca_mpc.world.scenario import Scenario

COORDINATOR_KINDS = ("cut", "kill", "restart", "clock")


def check_faults(scenario: Scenario, options: Options) -> None:
    """Raise InputError for the first fault that names a stranger, or that cannot happen at its time."""
    dead: set[str] = set()
    left: set[str] = set()
    obstacles = NO_OBSTACLES
    for fault in FaultScript(scenario, options.faults).faults:
        problem = (
            _name_problem(fault, scenario, options)
            or _bridge_problem(fault, options)
            or _order_problem(fault, dead, left)
            or _goal_problem(fault, scenario, options)
        )
        if change := fault.obstacle_change:
            try:
                check_method(options.method)
                obstacles = obstacles.changed(change)
                continue
            except InputError as error:
                problem = str(error)
        if problem:
            raise InputError(
                f"The fault script says that at {fault.at:g} s {fault.describe()}, but {problem}."
            )
        name = fault.names[0]
        if fault.kill or fault.leave:
            (dead if fault.kill else left).add(name)
        elif fault.restart or fault.join:
            dead.discard(name)
            left.discard(name)


def check_method(method: str) -> None:
    """Raise InputError if the drones of that method cannot obey obstacles that are set in flight."""
    if method == "paper":
        raise InputError("the method paper knows only the scenario's obstacles; fly with the method safe")


def fault_warnings(scenario: Scenario, options: Options) -> list[str]:
    """A sentence if the script outlasts `max_time`, and one if its last goals cannot all be reached."""
    script, found = FaultScript(scenario, options.faults), []
    if script.last_step >= step_at(options.max_time):
        found.append(
            f"the last fault is at {script.faults[-1].at:g} s, so the flight goes on past its max_time of "
            f"{options.max_time:g} s and ends right after that fault; raise max_time to see what follows"
        )
    if any(fault.goal for fault in script.faults):
        limits = [options.zone_limits(scenario.limits(drone)) for drone in scenario.drones]
        if problem := next(placement_problems(script.with_last_goals(), limits), None):
            found.append(f"after the fault script, {problem.text}")
    return found


def _name_problem(fault: Fault, scenario: Scenario, options: Options) -> str:
    drones = [drone.name for drone in scenario.drones]
    for name in fault.names:
        if name == GROUND_STATION and (not fault.cut or fault.cut[0] == fault.cut[1]):
            return "the ground station is no drone. It can only be cut off from a planner"
        if name == COORDINATOR and options.architecture != "centralized":
            return "only the centralized architecture has a coordinator. Choose it, or name a drone"
        if name == COORDINATOR and fault.kind not in COORDINATOR_KINDS:
            return f"the coordinator is no drone. It takes only these faults: {', '.join(COORDINATOR_KINDS)}"
        if name not in (*drones, COORDINATOR, GROUND_STATION):
            match = closest(name, [*drones, PLAIN_COORDINATOR])
            remedy = f"Write {match!r} if that is meant" if match else f"Name one of: {', '.join(drones)}"
            return f"the scenario has no drone {quoted(name)}. {remedy}"
    return "both ends are the coordinator. Name a drone" if fault.cut == (COORDINATOR, COORDINATOR) else ""


def _bridge_problem(fault: Fault, options: Options) -> str:
    return (
        "only the vehicle px4 has one. Add --vehicle px4"
        if fault.kill_bridge and options.vehicle != "px4"
        else ""
    )


def _order_problem(fault: Fault, dead: set[str], left: set[str]) -> str:
    if (fault.kill or fault.leave or fault.join) in dead:
        return "its planner has been killed by then. Restart it first"
    if fault.leave in left:
        return "it has left by then. Let it join first"
    if fault.join and fault.join not in left:
        return "it has not left by then. Let it leave first, or restart it"
    return ""


def _goal_problem(fault: Fault, scenario: Scenario, options: Options) -> str:
    if not fault.to:
        return ""
    drone = next(drone for drone in scenario.drones if drone.name == fault.goal)
    sent = drone.model_copy(update={"goal": fault.to, "waypoints": ()})
    alone = scenario.model_copy(update={"drones": (sent,), "intruders": ()})
    problem = next(placement_problems(alone, [options.zone_limits(scenario.limits(drone))]), None)
    return problem.text if problem else ""
