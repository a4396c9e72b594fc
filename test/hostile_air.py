"""Real drone planners on a network in which a test decides the fate of every message."""

import itertools
import random

import numpy as np
from scenes import gap

from tlca_mpc.autopilots.catalog import tracking_profile
from tlca_mpc.planning.factory import make_drone_planner
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, State


class HostileAir:
    def __init__(self, scenario, options=None):
        self.scenario, self.options, self.step = scenario, options or Options(), 0
        self.limits = [scenario.limits(drone) for drone in scenario.drones]
        self.missions = [
            Mission.of(scenario, drone, tracking_profile(scenario, drone, self.options))
            for drone in scenario.drones
        ]
        self.drones = [None] * len(self.missions)
        self.sent = [[] for _ in self.drones]  # every message, for ever
        self.cut = set()  # (sender, receiver)
        self.dead = set()
        for index, drone in enumerate(scenario.drones):
            self.boot(index, drone.start)

    @property
    def now(self):
        return self.step * STEP_S

    def boot(self, index, position):
        self.drones[index] = make_drone_planner(self.missions[index], self.options, vehicle_is_idle=True)
        self.drones[index].observe(State(self.now, np.array(position, dtype=float), np.zeros(3)))
        self.dead.discard(index)

    def add(self, mission, position):
        self.missions.append(mission)
        self.limits.append(mission.limits)
        self.drones.append(None)
        self.sent.append([])
        self.boot(len(self.drones) - 1, position)

    def position(self, index):
        return self.drones[index].plan.state_at(self.step)[:3]

    def is_home(self, index):
        return np.linalg.norm(self.position(index) - self.missions[index].goal) < 0.1

    def deliver(self, sender, receiver, age=0):
        """Hand over the sender's message that is `age` messages old, whether or not it came before."""
        if sender != receiver and (sender, receiver) not in self.cut and age < len(self.sent[sender]):
            self.drones[receiver].receive([self.sent[sender][-1 - age]], self.now)

    def fly(self, steps=1, ages=lambda sender, receiver: [0]):
        """Plan and fly. After each step `ages` says which messages each link delivers."""
        for _ in range(steps):
            for index, drone in enumerate(self.drones):
                if index not in self.dead:
                    state = drone.plan.state_at(self.step)
                    drone.observe(State(self.now, state[:3], state[3:]))
                    drone.begin(self.step, self.now)
                    self.sent[index] += drone.respond(self.now)
            assert self.least_gap() > -1e-5, f"zones overlap in the plans of step {self.step}"
            for sender, receiver in itertools.permutations(range(len(self.drones)), 2):
                for age in ages(sender, receiver):
                    self.deliver(sender, receiver, age)
            self.step += 1

    def least_gap(self):
        """Between the plans that would be flown to their end if no message ever came again."""
        pairs = itertools.combinations(
            zip((drone.plan for drone in self.drones), self.limits, strict=True), 2
        )
        return min((gap(*first, *second, self.step) for first, second in pairs), default=np.inf)

    def partition(self, side):
        others = set(range(len(self.drones))) - set(side)
        self.cut = {link for a in side for b in others for link in ((a, b), (b, a))}


def weather(seed, loss, oldest):
    """Each link loses messages, and delivers others late, twice and out of order."""
    draw = random.Random(seed)
    return lambda *_: [draw.randint(0, oldest) for _ in range(2) if draw.random() >= loss]
