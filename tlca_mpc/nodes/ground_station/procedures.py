"""Take-off, stop, resume and landing of a whole swarm, with bridges or without.

Each is a generator. It yields what it is waiting for, and is asked again until it ends or raises InputError.
"""

import time
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial

import tlca_mpc.msg as msg
from tlca_mpc.autopilots.presence import ALOFT, ON_GROUND, Order, Presence
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.core.emergency_stop import StopPublisher
from tlca_mpc.nodes.core.fleet_tracker import DroneRecord, FleetTracker
from tlca_mpc.nodes.ground_station.bridge_clients import BridgeClients
from tlca_mpc.nodes.ground_station.forgetting import Forgetting
from tlca_mpc.operations.pads import landing_spots
from tlca_mpc.operations.takeoff_landing import sequence_orders, solids_of
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.shapes import Obstacle
from tlca_mpc.world.types import Point

Procedure = Iterator[list[str]]

# All in s of wall time. Bridges that have just started need a moment to read their autopilots, but nobody
# expects motors to start long after the order.
PREFLIGHT_S = 10.0
GRACE_S = 10.0  # for a planner to answer, before a landing goes on without it
# An order has reached a bridge, and shows in its presence, after this long.
ECHO_S = 5.0


class Procedures:
    """The steps that carry out each order to the whole swarm."""

    def __init__(
        self,
        fleet: FleetTracker,
        bridges: BridgeClients,
        stops: StopPublisher,
        scenario: Scenario,
        forgetting: Forgetting,
        set_in_flight: Callable[[], Mapping[str, Obstacle]],
    ) -> None:
        self._forgetting, self._set_in_flight = forgetting, set_in_flight
        self._fleet, self._bridges, self._stops, self._scenario = fleet, bridges, stops, scenario

    def take_off(self) -> Procedure:
        """Bring all vehicles to their hover points, and release the planners."""
        earlier = self._known_stops()
        began = time.monotonic()
        while waiting := self._awaiting(lambda _report: True) or self._unready():
            if self._bridged() and time.monotonic() - began > PREFLIGHT_S:
                raise InputError("; ".join(waiting))
            yield waiting
        if self._out_of(*ALOFT):
            self._send_orders("take_off")
            yield from self._climb()
        yield from self._release(earlier)

    def resume(self) -> Procedure:
        """Lift the stops. Drones that have landed alone stay where they are."""
        if low := self._out_of(*ALOFT, excused=self._apart()):
            raise InputError("; ".join(low) + "; take off instead")
        yield from self._release(self._known_stops())

    def stop(self) -> Procedure:
        """All drop their goals and come to rest."""
        stop = self._stops.stop("on the operator's order")
        while waiting := self._send_orders("hold") + self._restless(stop):
            yield waiting

    def land(self) -> Procedure:
        """Stop, move apart whoever is above another, and bring all vehicles down."""
        earlier = self._known_stops()
        stop = yield from self._settle()
        try:
            scenario, hint = self._scenario, []
            obstacles = (*solids_of(scenario), *self._set_in_flight().values())
            spots = landing_spots(self._presences().values(), scenario.airspace, obstacles)
        except InputError as error:
            spots, hint = {}, [str(error).rstrip(".")]
        if spots:
            yield from self._fly_without_switched_off()
            self._stops.lift([*earlier, stop])
            hint = yield from self._fly_to(spots)
            stop = yield from self._settle()
        while aloft := self._out_of(*ON_GROUND):
            orders, problems = self._orders("land")
            self._bridges.send(orders)
            if not orders and not self._out_of(*ON_GROUND, "hovering", "pilot"):
                raise InputError("; ".join(hint + (problems or aloft)))
            yield aloft + problems
        while waiting := self._awaiting(partial(_rests_for, stop), self._bridged()):
            yield waiting

    def _settle(self) -> Generator[list[str], None, int]:
        """Stop for a landing. A planner that does not answer must not keep its vehicle up."""
        stop, began = self._stops.stop("to land"), time.monotonic()
        self._send_orders("hold")
        while (waiting := self._restless(stop)) and time.monotonic() - began < GRACE_S:
            yield waiting
        return stop

    def _restless(self, stop: int) -> list[str]:
        return self._awaiting(partial(_rests_for, stop), [*self._switched_off()])

    def _fly_without_switched_off(self) -> Procedure:
        """Have the planners forget the drones that were switched off. Their columns still count."""
        for name in self._switched_off():
            with suppress(InputError):  # A planner that still runs holds nobody up.
                yield from self._forgetting.ask_planners(name)

    def _fly_to(self, spots: dict[str, Point]) -> Generator[list[str], None, list[str]]:
        """Send drones to their landing spots, and return a sentence for each that did not arrive."""
        others, began = [name for name in self._fleet.records if name not in spots], time.monotonic()
        while (waiting := self._awaiting(_is_free, others)) and time.monotonic() - began < GRACE_S:
            self._send_orders("fly")
            yield waiting
        handles = {
            name: self._bridges.send_goal(self._fleet.records[name], spot) for name, spot in spots.items()
        }
        while waiting := [f"{name} is moving aside" for name, handle in handles.items() if handle.advance()]:
            self._send_orders("fly")
            yield waiting
        return [str(handle.outcome).rstrip(".") for handle in handles.values() if not handle.outcome]

    def _unready(self) -> list[str]:
        problems = self._orders("take_off")[1] if self._out_of(*ALOFT) else []
        return problems or self._bridges.unreachable(self._bridged())

    def _climb(self) -> Procedure:
        began = time.monotonic()
        while waiting := self._out_of(*ALOFT):
            if time.monotonic() - began > ECHO_S and self._out_of("arming", "climbing", *ALOFT):
                raise InputError("; ".join(waiting + self._bridges.refusals) + "; land, and try again")
            yield waiting

    def _release(self, stops: set[int]) -> Procedure:
        """Lift these stops, and wait until all drones take goals. A stop that came after the order stands."""
        self._stops.lift(stops)
        while True:
            if newer := self._stops.in_force.values():
                raise InputError(f"the swarm was stopped meanwhile: {'; '.join(newer)}")
            if not (waiting := self._send_orders("fly") + self._awaiting(_is_free, self._apart())):
                return
            yield waiting

    def _known_stops(self) -> set[int]:
        """The ids of all stops in force, also those that only a drone still knows of."""
        reports = [record.report for record in self._fleet.present() if record.report]
        return set(self._stops.in_force).union(*(report.stops for report in reports))

    def _awaiting(self, is_done: Callable[[msg.DroneState], bool], excused: Sequence[str] = ()) -> list[str]:
        """A sentence for each drone that is not heard, or whose report does not yet satisfy `is_done`."""
        records = [record for record in self._fleet.present() if record.name not in excused]
        return [_describe(m) for m in records if not (m.report and m.is_heard and is_done(m.report))]

    def _bridged(self) -> list[str]:
        return [
            m.name
            for m in self._fleet.present()
            if self._bridges.knows(m.name) or (m.report and m.report.bridged)
        ]

    def _apart(self) -> list[str]:
        """The drones that land or take off alone, or stand while others fly. Flights go on around them."""
        presences = self._presences()
        flies = any(each.phase in ALOFT for each in presences.values())
        standing = [name for name, each in presences.items() if flies and each.phase in ON_GROUND]
        return standing + self._in_stage("landing", "taking_off")

    def _in_stage(self, *stages: str) -> list[str]:
        return [x.name for x in self._fleet.present() if x.report and x.report.pad_stage in stages]

    def _switched_off(self) -> dict[str, Presence]:
        rising = self._in_stage("taking_off")
        return {name: each for name, each in self._bridges.switched_off().items() if name not in rising}

    def _out_of(self, *phases: str, excused: Sequence[str] = ()) -> list[str]:
        """A sentence for each vehicle with a bridge that is in none of these phases."""
        presences = self._presences()
        found = {name: presences.get(name) for name in self._bridged() if name not in excused}
        return [
            f"{name}: its bridge is not heard"
            if each is None
            else f"{name} is {each.phase}" + (f" ({each.trouble})" if each.trouble else "")
            for name, each in found.items()
            if each is None or each.phase not in phases
        ]

    def _presences(self) -> dict[str, Presence]:
        """The recent presences, and the last of each vehicle that was switched off on the ground."""
        names, known = self._bridged(), self._switched_off() | self._bridges.presences()
        return {name: each for name, each in known.items() if name in names}

    def _orders(self, requested: Order) -> tuple[dict[str, Order], list[str]]:
        """A vehicle that was switched off is in the way of a landing, and forbids a take-off."""
        names, presences, off = self._bridged(), self._presences(), self._switched_off()
        if requested == "fly":
            apart = self._apart()
            names = [name for name in names if name not in apart]
            presences = {name: each for name, each in presences.items() if name not in apart}
        if requested != "land":
            names = [name for name in names if name not in off or requested == "take_off"]
            presences = {name: each for name, each in presences.items() if name not in off}
        return sequence_orders(requested, names, presences, solids_of(self._scenario), self._set_in_flight())

    def _send_orders(self, requested: Order) -> list[str]:
        orders, problems = self._orders(requested)
        self._bridges.send(orders)
        return problems


def _rests_for(stop: int, report: msg.DroneState) -> bool:
    return stop in report.stops and report.at_rest


def _is_free(report: msg.DroneState) -> bool:
    return report.activity in (report.IDLE, report.FLYING)


def _describe(record: DroneRecord) -> str:
    if record.report is None or not record.is_heard:
        return f"{record.name}: its node is not heard"
    trouble = record.report.trouble
    return f"{record.name} is {record.report.activity}" + (f" ({trouble})" if trouble else "")
