"""A fault script as it applies to one scenario: what happens in each step, and how it leaves the swarm."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from tlca_mpc.world.faults import Fault, step_at
from tlca_mpc.world.names import COORDINATOR, GROUND_STATION
from tlca_mpc.world.obstacle_changes import ObstacleTable
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario

# A script may call the coordinator and the ground station so, unless a drone has that name.
PLAIN_COORDINATOR = "coordinator"
_PLAIN_NAMES = {PLAIN_COORDINATOR: COORDINATOR, "ground_station": GROUND_STATION}
OBSTACLE_STEPS = 10  # after a change of an obstacle, by which the drones that it concerns have set out
FORGET_S = 3.0  # for which a `forget` is repeated: twice the silence after which a planner takes it


class FaultScript:
    """The `faults` in the order in which they strike. Those of the same time keep the script's order."""

    def __init__(self, scenario: Scenario, faults: Sequence[Fault]) -> None:
        self._scenario = scenario
        if faults:
            taken = {drone.name for drone in scenario.drones}
            full = {plain: name for plain, name in _PLAIN_NAMES.items() if plain not in taken}
            faults = [_with_full_names(fault, full) for fault in faults]
        self.faults = sorted(faults, key=lambda fault: fault.at)
        steps = (step_at(fault.at) + OBSTACLE_STEPS * bool(fault.set_obstacle) for fault in faults)
        self.last_step = max(steps, default=-1)  # in which one begins to act
        self.settled_step = max((step_at(fault.until or fault.at) for fault in faults), default=-1)
        self.has_endless = any((fault.cut or fault.clock) and fault.until is None for fault in faults)
        self._cuts = [fault for fault in faults if fault.cut]
        self._clocks = [fault for fault in faults if fault.clock]
        self._beginning = defaultdict(list)
        for fault in self.faults:
            self._beginning[step_at(fault.at)].append(fault)

    def beginning_in(self, step: int) -> list[Fault]:
        """The faults that strike at the start of that control step."""
        return self._beginning.get(step, [])

    def obstacles_after(self, step: int, table: ObstacleTable) -> ObstacleTable:
        """The table with the changes that are made at the start of that control step."""
        for change in filter(None, (fault.obstacle_change for fault in self.beginning_in(step))):
            table = table.changed(change)
        return table

    def cut_links(self, step: int) -> set[tuple[str, str]]:
        """Each sender and receiver between which the messages of that step are lost."""
        lasting = [fault for fault in self._cuts if fault.lasts_in(step)]
        links = {(fault.names[0], fault.names[1]) for fault in lasting}
        return links | {(fault.names[1], fault.names[0]) for fault in lasting if not fault.one_way}

    def clock_offset(self, name: str, step: int) -> float:
        """How far that planner's clock is ahead in that step, in s. Offsets that overlap add up."""
        return sum((x.offset or 0.0 for x in self._clocks if x.clock == name and x.lasts_in(step)), 0.0)

    def with_last_goals(self) -> Scenario:
        """The scenario in which each drone has its last goal. A new goal also drops the waypoints."""
        goals = {fault.goal: fault.to for fault in self.faults if fault.goal}
        if not goals:
            return self._scenario
        drones = tuple(
            x.model_copy(update={"goal": goals[x.name], "waypoints": ()}) if x.name in goals else x
            for x in self._scenario.drones
        )
        return self._scenario.model_copy(update={"drones": drones})

    def dead(self, step: int) -> list[str]:
        """The planners that have been killed by that step, and not restarted."""
        return [name for name, fault in self._out(step).items() if fault.kill]

    def hearer(self, forget: Fault, options: Options) -> str | None:
        """A running planner that the messages of the drone to forget still reach, if there is one."""
        name, step = forget.names[0], step_at(forget.at)
        is_silenced = any(silenced == name and time <= forget.at for silenced, time in options.silence)
        if is_silenced or name in self._out(step):
            return None
        planners = [x.name for x in self._scenario.drones] + [COORDINATOR] * (
            options.architecture == "centralized"
        )
        deaf = {
            name,
            *self.dead(step),
            *(receiver for sender, receiver in self.cut_links(step) if sender == name),
        }
        return next((planner for planner in planners if planner not in deaf), None)

    def out_of_action(self, step: int) -> dict[str, Fault]:
        """The drones that are dead, have left or have no bridge in that step, each with its fault."""
        return self._out(step) | {
            x.kill_bridge: x for x in self.faults if x.kill_bridge and step_at(x.at) <= step
        }

    def _out(self, step: int) -> dict[str, Fault]:
        out: dict[str, Fault] = {}
        for fault in (fault for fault in self.faults if step_at(fault.at) <= step):
            if name := fault.kill or fault.leave:
                out[name] = fault
            elif name := fault.restart or fault.join:
                out.pop(name, None)
        return out


def _with_full_names(fault: Fault, full: Mapping[str, str]) -> Fault:
    if full.keys().isdisjoint(fault.names):
        return fault
    names = tuple(full.get(name, name) for name in fault.names)
    return fault.model_copy(update={fault.kind: names if fault.cut else names[0]})
