"""Whatever happens to links, planners and clocks, no zone breaks, and all fly on once the faults end."""

from dataclasses import replace

import numpy as np
import pytest
from hostile_air import HostileAir, weather
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule
from scenes import scene

from tlca_mpc.world.options import Options

pytestmark = pytest.mark.slow
# A drone joins at a pad of its own, since none can be avoided before it is heard. All goals lie in between.
PADS = [(2, 2, 1.5), (16, 16, 1.5), (2, 16, 1.5), (16, 2, 1.5), (9, 1.2, 1.5)]
GOALS = [(12, 12, 1.5), (6, 6, 1.5), (12, 6, 1.5), (6, 12, 1.5), (9, 9, 1.5)]
indices, pauses = st.integers(0, 59), st.integers(0, 30)


class Field(RuleBasedStateMachine):
    """`HostileAir.fly` checks all plans after every step. The room is too low to pass over one another."""

    @initialize(
        count=st.integers(2, 5),
        update=st.sampled_from(["parallel", "gauss-seidel"]),
        zones=st.sampled_from(["adaptive", "hybrid"]),
        steps=pauses,
    )
    def take_off(self, count, update, zones, steps):
        flights = list(zip(PADS, GOALS, strict=True))[:count]
        self.air = HostileAir(scene(*flights, size=(18, 18, 3)), Options(update=update, zones=zones))
        self.count, self.left = count, set()
        self.fly(steps)

    def fly(self, steps, *ages):
        air = self.air
        for _ in range(steps):
            air.gone |= {
                index
                for index in self.left
                if np.ptp(air.flown[index].window(air.step, 20)[:, :3], axis=0).max() < 0.01
            }
            air.fly(1, *ages)

    @rule(steps=st.integers(1, 25), seed=st.integers(0, 99), loss=st.floats(0, 1), oldest=st.integers(0, 8))
    def fly_in_bad_weather(self, steps, seed, loss, oldest):
        self.fly(steps, weather(seed, loss, oldest))

    @rule(deliveries=st.lists(st.tuples(indices, indices, st.integers(0, 30)), max_size=12))
    def deliver_old_messages(self, deliveries):
        for sender, receiver, age in deliveries:
            self.air.deliver(sender % self.count, receiver % self.count, age)
        self.fly(1, lambda *_: [])

    @rule(links=st.sets(st.tuples(indices, indices), max_size=8), steps=pauses)
    def cut_one_way(self, links, steps):
        self.air.cut = {(sender % self.count, receiver % self.count) for sender, receiver in links}
        self.fly(steps)

    @rule(side=st.sets(indices, max_size=3), steps=pauses)
    def partition(self, side, steps):
        self.air.partition({index % self.count for index in side})
        self.fly(steps)

    @rule(drone=indices, steps=pauses)
    def kill(self, drone, steps):
        self.air.dead.add(drone % self.count)
        self.fly(steps)

    @rule(drone=indices, steps=pauses)
    def restart_or_join(self, drone, steps):
        if (index := drone % self.count) in self.air.gone:
            self.left.discard(index)
            self.air.boot(index, PADS[index])
        elif index not in self.left:
            self.air.restart(index)
        self.fly(steps)

    @rule(drone=indices, steps=pauses)
    def leave(self, drone, steps):
        if (index := drone % self.count) not in self.air.dead:
            self.left.add(index)
            self.air.drones[index].leave()
        self.fly(steps)

    @rule(drone=indices, steps=pauses)
    def forget(self, drone, steps):
        if (index := drone % self.count) in self.air.dead:
            self.air.forget(index)
        self.fly(steps)

    @rule(drone=indices, offset=st.sampled_from([0, 0, 1, -1, 3, -10, 36000, -36000]), steps=pauses)
    def set_clock(self, drone, offset, steps):
        self.air.set_clock(drone % self.count, offset)
        self.fly(steps)

    @rule(drone=indices, x=st.floats(5, 13), y=st.floats(5, 13), steps=pauses)
    def change_goal(self, drone, x, y, steps):
        air, index = self.air, drone % self.count
        air.missions[index] = replace(air.missions[index], goal=(x, y, 1.5))
        air.drones[index].go_to((x, y, 1.5))
        self.fly(steps)

    def teardown(self):
        """Once all drones run and hear one another, none holds, and none has given up another."""
        air = self.air
        air.cut = set()
        self.fly(15)
        for index in range(self.count):
            air.set_clock(index, 0)
            if index in air.dead | air.gone:
                self.restart_or_join(index, 0)
        self.fly(60)
        troubles = [drone.status.trouble for drone in air.drones]
        assert {drone.status.trouble_code for drone in air.drones} <= {"", "blocked"}, troubles


TestField = Field.TestCase
TestField.settings = settings(max_examples=25, stateful_step_count=12)
