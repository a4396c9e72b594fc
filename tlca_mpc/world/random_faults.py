"""Random flights with random fault scripts, in which no zone may break and every drone must arrive.

Most drones cross a ring, and suffer any fault but `leave` and `forget`. Those two strike only *spare*
drones, behind a wall: the vehicle of a drone that is gone still hovers, and must be in nobody's way.
"""

import math
from itertools import product
from random import Random
from typing import Any

from tlca_mpc.errors import InputError
from tlca_mpc.world.names import COORDINATOR
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario

DRONES = (3, 8)
BUSY_S = 4.0  # faults begin within this time, while the traffic crosses
LONGEST_S = 5.0  # of a fault: time enough for an eviction, and for flying on after it
RECOVERY_S = 60.0  # after the last fault, within which all must arrive
RING_M = 4.0  # radius of the ring, on which eight of the largest zones fit side by side
ROOM_M = 7.0  # half the width of the room round the ring
HEIGHT_M = 4.0
LANE_M = 6.0  # width of a spare drone's lane behind the wall
SPOT_M = 3.0  # between two places along a lane
SKEW_BUDGET_S = 0.1  # `clock_skew` of the flights with clock offsets too small for the messages to prove
PROVEN_SKEW_S = 0.6  # any other two clocks differ by more than this, which no delay of these flights hides
KNOWN_S = 2.5  # after it joins, every drone has heard of a spare drone, also on the worst of these links


def random_fault_flight(seed: int) -> tuple[Scenario, Options]:
    """A scenario, and options with a fault script in which every fault ends. A seed always gives the same."""
    if seed < 0:
        raise InputError(f"seed: {seed} is out of range; it must be at least 0")
    return _Draw(seed).flight()


class _Draw:
    """The random choices of one seed."""

    def __init__(self, seed: int) -> None:
        random = self._random = Random(f"faults {seed}")
        self._names = [f"d{index}" for index in range(random.randint(*DRONES))]
        random.shuffle(self._names)  # The first name breaks ties between votes, so any drone may have it.
        self._options: dict[str, Any] = {"seed": seed}
        self._drones: list[dict[str, Any]] = []
        self._faults: list[dict[str, Any]] = []
        self._offsets = [0.0]
        # When each planner's last fault of each sort ends, since those of one sort must follow one another.
        self._free_from = dict.fromkeys(product((*self._names, COORDINATOR), ("life", "clock", "goal")), 0.0)

    def flight(self) -> tuple[Scenario, Options]:
        random = self._random
        self._draw_options()
        count = random.choice((0, 0, 1, 2, 2))
        spares, crossing = self._names[:count], self._names[count:]
        self._place_on_ring(crossing)
        gone, victims = [], list(self._names)
        if count == 2 and random.random() < 0.6:
            # Nobody can avoid a joiner that nobody hears, so one drone is spared every fault.
            victims.remove(crossing[0])
            self._rejoin_and_swap(*spares)
        else:
            gone = [name for lane, name in enumerate(spares) if not self._leave_in_lane(name, lane)]
        planners = victims + [COORDINATOR] * ("architecture" in self._options)
        for _ in range(random.randint(1, 6)):
            name = random.choice([name for name in planners if name not in gone])
            draw = random.choice(
                (self._cut, self._cut, self._cut, self._kill, self._kill, self._clock, self._goal)
            )
            draw(name, planners)
        for name in gone:  # once every planner runs again, since nobody else may remember the goodbye
            self._add(max(self._free_from.values()) + KNOWN_S, forget=name)
        self._faults.sort(key=lambda fault: fault["at"])
        end = max((fault.get("until", fault["at"]) for fault in self._faults), default=0.0)
        return self._scenario(count), Options(
            **self._options, faults=self._faults, max_time=math.ceil(end + RECOVERY_S)
        )

    def _draw_options(self) -> None:
        random, options = self._random, self._options
        if random.random() < 0.5:
            options["loss"] = self._between(0.02, 0.3)
        if random.random() < 0.5:
            options |= {"delay": self._between(0, 0.15), "jitter": self._between(0, 0.15)}
        options |= random.choices(
            (
                {},
                {"architecture": "centralized"},
                {"zones": "hybrid"},
                {"update": "gauss-seidel", "rounds": 3},
            ),
            (80, 10, 6, 4),
        )[0]

    def _scenario(self, lanes: int) -> Scenario:
        wall = {"shape": "box", "min": (-ROOM_M, ROOM_M, 0), "max": (ROOM_M, ROOM_M + 1, HEIGHT_M)}
        far = ROOM_M + (1 + lanes * LANE_M if lanes else 0)
        return Scenario.model_validate(
            {
                "version": 1,
                "airspace": {"min": (-ROOM_M, -ROOM_M, 0), "max": (ROOM_M, far, HEIGHT_M)},
                "obstacles": [wall] * bool(lanes),
                "drones": sorted(self._drones, key=lambda drone: drone["name"]),
            }
        )

    def _place(self, name: str, start: tuple[float, float], goal: tuple[float, float]) -> None:
        v_max = self._between(1.5, 4.0)
        braking_s = self._between(0.4, 1.2) if self._random.random() < 0.9 else self._between(1.2, 3.0)
        self._drones.append(
            {
                "name": name,
                "start": (round(start[0], 2), round(start[1], 2), self._between(1.6, 2.4)),
                "goal": (round(goal[0], 2), round(goal[1], 2), self._between(1.6, 2.4)),
                "r_min": self._between(0.3, 1.0),
                "alpha": self._random.choice((0.0, self._between(0.1, 0.6), self._between(0.1, 1.0))),
                "v_max": v_max,
                "u_max": round(v_max / braking_s, 2),
                "downwash": self._random.choice((1.0, self._between(1.0, 2.0))),
            }
        )

    def _place_on_ring(self, names: list[str]) -> None:
        turn = self._random.uniform(0, math.tau)
        for slot, name in zip(self._random.sample(range(DRONES[1]), len(names)), names, strict=True):
            angle = turn + math.tau * slot / DRONES[1] + self._random.uniform(-0.05, 0.05)
            x, y = RING_M * math.cos(angle), RING_M * math.sin(angle)
            self._place(name, (x, y), (-x, -y))

    def _leave_in_lane(self, name: str, lane: int) -> bool:
        """Take a spare drone out of the swarm, in a lane of its own. Returns whether it comes back."""
        random, y = self._random, ROOM_M + 1 + (lane + 0.5) * LANE_M
        comes_back = random.random() < 0.7
        self._place(name, (-SPOT_M, y), (SPOT_M if comes_back else -SPOT_M, y))
        if not comes_back:
            self._drones[-1]["goal"] = self._drones[-1]["start"]
        ways = [("leave", "kill"), ("kill", "forget"), ("leave", "kill", "forget")] + [
            ("leave",)
        ] * 3 * comes_back
        way, at = random.choice(ways), self._between(0, BUSY_S)
        for kind in way:
            self._add(at, **{kind: name})
            at += self._duration() / 2
        if comes_back:
            self._add(at, **{"restart" if "kill" in way or random.random() < 0.3 else "join": name})
        self._free_from[name, "life"] = at
        return comes_back

    def _rejoin_and_swap(self, first: str, second: str) -> None:
        """Two spare drones leave and join at rest, and then one is sent through the place of the other."""
        y, back = ROOM_M + 1 + LANE_M, 0.0
        for name, x in ((first, -SPOT_M), (second, 0.0)):
            self._place(name, (x, y), (x, y))
            self._drones[-1]["goal"] = self._drones[-1]["start"]
            left = self._between(0, BUSY_S / 2)
            joined = left + self._duration() / 2
            self._add(left, leave=name)
            self._add(joined, join=name)
            back = max(back, joined + KNOWN_S)
        if self._random.random() < 0.5:
            self._cut_links([(first, second)], self._between(0, back), back + self._duration())
        self._add(back, goal=first, to=(SPOT_M, y, HEIGHT_M / 2))
        for name in (first, second):
            self._free_from |= {(name, "life"): back, (name, "clock"): back}

    def _cut(self, name: str, planners: list[str]) -> None:
        """Cut one link, make a planner deaf or mute, or split the swarm in two."""
        random, others = self._random, [other for other in planners if other != name]
        at, side = self._between(0, BUSY_S), [name, *random.sample(others, random.randrange(len(others)))]
        links = random.choice(
            (
                [(name, random.choice(others))],
                [(name, other) for other in others],
                [(other, name) for other in others],
                [(one, other) for one in side for other in others if other not in side],
            )
        )
        self._cut_links(links, at, at + self._duration())

    def _cut_links(self, links: list[tuple[str, str]], at: float, until: float) -> None:
        direction = {"one_way": True} if self._random.random() < 0.5 else {}
        for link in links:
            self._add(at, until=round(until, 2), cut=link, **direction)

    def _kill(self, name: str, _planners: list[str]) -> None:
        at, until = self._next_period(name, "life")
        if self._random.random() < 0.8:
            self._add(at, kill=name)
        self._add(until, restart=name)

    def _clock(self, name: str, _planners: list[str]) -> None:
        random, offset = self._random, 0.0
        if random.random() < 0.25:
            self._options["clock_skew"] = SKEW_BUDGET_S
            offset = random.choice((-1, 1)) * self._between(SKEW_BUDGET_S / 3, SKEW_BUDGET_S / 2)
        else:
            while min(abs(offset - other) for other in self._offsets) < PROVEN_SKEW_S:
                offset = round(random.choice((-1, 1)) * 10 ** (4 * random.random() ** 2 - 0.3), 3)
            self._offsets.append(offset)
        at, until = self._next_period(name, "clock")
        self._add(at, until=until, clock=name, offset=offset)

    def _goal(self, name: str, planners: list[str]) -> None:
        """Send a drone back toward its start for a while."""
        drone = next((drone for drone in self._drones if drone["name"] == name), None)
        if drone is None or drone["start"] == drone["goal"]:
            self._kill(name, planners)
            return
        at, until = self._next_period(name, "goal")
        self._add(at, goal=name, to=drone["start"])
        self._add(until, goal=name, to=drone["goal"])

    def _next_period(self, name: str, sort: str) -> tuple[float, float]:
        at = max(self._between(0, BUSY_S), self._free_from[name, sort] + self._between(0.1, 1.0))
        until = self._free_from[name, sort] = round(at + self._duration(), 2)
        return at, until

    def _duration(self) -> float:
        return round(0.2 + (LONGEST_S - 0.2) * self._random.random() ** 1.5, 2)

    def _between(self, low: float, high: float) -> float:
        return round(self._random.uniform(low, high), 2)

    def _add(self, at: float, **fault: object) -> None:
        self._faults.append({"at": round(at, 2), **fault})
