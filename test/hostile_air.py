"""Real drone planners on a network in which a test decides the fate of every message."""

import itertools
import random
from dataclasses import replace

import numpy as np
from scenes import gap

from tlca_mpc.autopilots.catalog import tracking_profile
from tlca_mpc.planning.factory import make_drone_planner
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, State


class HostileAir:
    """Each vehicle flies the last plan that it was given, exactly, also while its planner is dead."""

    def __init__(self, scenario, options=None):
        self.scenario, self.options, self.step = scenario, options or Options(), 0
        self.missions, self.drones, self.flown = [], [], []
        self.sent = []  # every message, for ever
        self.offsets = []  # steps by which each clock is ahead
        self.cut = set()  # (sender, receiver)
        self.dead, self.gone = set(), set()  # the vehicles of the latter are out of the airspace
        self.sightings = lambda now: ()
        for drone in scenario.drones:
            self.add(
                Mission.of(scenario, drone, tracking_profile(scenario, drone, self.options)), drone.start
            )

    @property
    def now(self):
        return self.step * STEP_S

    def clock(self, index):
        return (self.step + self.offsets[index]) * STEP_S

    def add(self, mission, position):
        self.missions.append(mission)
        self.sent.append([])
        self.offsets.append(0)
        self.drones.append(None)
        self.flown.append(None)
        self.boot(len(self.drones) - 1, position)

    def boot(self, index, position):
        """Put the vehicle at rest there, under a new planner that knows so."""
        self.restart(index, vehicle_is_idle=True)
        self.drones[index].observe(State(self.clock(index), np.array(position, dtype=float), np.zeros(3)))
        self.command(index)
        self.gone.discard(index)

    def restart(self, index, vehicle_is_idle=False):
        self.drones[index] = make_drone_planner(self.missions[index], self.options, None, vehicle_is_idle)
        self.dead.discard(index)

    def set_clock(self, index, steps):
        if steps != self.offsets[index]:
            self.offsets[index] = steps
            self.drones[index].note_clock_step()

    def forget(self, index):
        """Take a vehicle out of the airspace, and tell all living planners. Returns their refusals."""
        self.gone.add(index)
        living = [other for other in range(len(self.drones)) if other not in self.dead]
        return {
            self.drones[other].forget(self.missions[index].name, self.clock(other)) for other in living
        } - {""}

    def position(self, index):
        return self.flown[index].state_at(self.step)[:3]

    def is_home(self, index):
        return np.linalg.norm(self.position(index) - self.missions[index].goal) < 0.1

    def deliver(self, sender, receiver, age=0):
        """Hand over the sender's message that is `age` messages old, whether or not it came before."""
        if sender != receiver and (sender, receiver) not in self.cut and age < len(self.sent[sender]):
            self.drones[receiver].receive([self.sent[sender][-1 - age]], self.clock(receiver))

    def fly(self, steps=1, ages=lambda sender, receiver: [0]):
        """Plan and fly. After each step `ages` says which messages each link delivers."""
        for _ in range(steps):
            for index, drone in enumerate(self.drones):
                if index not in self.dead:
                    state, now = self.flown[index].state_at(self.step), self.clock(index)
                    drone.observe(State(now, state[:3], state[3:]), self.sightings(now))
                    drone.begin(self.step + self.offsets[index], now)
                    self.sent[index] += drone.respond(now)
                    self.command(index)
            assert self.least_gap() > -1e-5, f"zones overlap in the plans of step {self.step}"
            for sender, receiver in itertools.permutations(range(len(self.drones)), 2):
                for age in ages(sender, receiver):
                    self.deliver(sender, receiver, age)
            self.step += 1

    def least_gap(self):
        """Between the plans that would be flown to their end if no message ever came again."""
        present = [(plan, self.missions[i].limits) for i, plan in enumerate(self.flown) if i not in self.gone]
        pairs = itertools.combinations(present, 2)
        return min((gap(*first, *second, self.step) for first, second in pairs), default=np.inf)

    def partition(self, side):
        others = set(range(len(self.drones))) - set(side)
        self.cut = {link for a in side for b in others for link in ((a, b), (b, a))}

    def command(self, index):
        """Hand the planner's plan to its vehicle."""
        if (drone := self.drones[index]).commands:
            self.flown[index] = replace(drone.plan, first_step=drone.plan.first_step - self.offsets[index])


def weather(seed, loss, oldest):
    """Each link loses messages, and delivers others late, twice and out of order."""
    draw = random.Random(seed)
    return lambda *_: [draw.randint(0, oldest) for _ in range(2) if draw.random() >= loss]
