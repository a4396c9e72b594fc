"""The other aircraft, as one drone's node knows them."""

from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.frames import Frames
from tlca_mpc.nodes.core.intruder_tracker import IntruderTracker
from tlca_mpc.nodes.core.step_clock import ROUNDING_S
from tlca_mpc.planning.messages import Broadcast
from tlca_mpc.world.plan import Sighting, State
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble


class Traffic:
    """Tracks intruders and stray vehicles for the planner, and peers too, to name who blocks a goal."""

    def __init__(
        self, executor: DrainingExecutor, frames: Frames, name: str, radii: dict[str, float]
    ) -> None:
        self._name = name
        self._intruders = IntruderTracker(executor, frames, radii)
        self._expected = tuple(radii)
        self._peers: dict[str, Broadcast] = {}

    def overhear(self, broadcast: Broadcast) -> None:
        """Note where another drone is."""
        if broadcast.has_left:
            self._peers.pop(broadcast.sender, None)
        elif broadcast.sender != self._name:
            self._peers[broadcast.sender] = broadcast

    def unseen(self, now: float) -> Trouble:
        """Names an intruder of the scenario that has yet to be seen at this time, if any."""
        seen = {each.name for each in self._intruders.sightings(now) if each.state.time >= now - ROUNDING_S}
        name = next((name for name in self._expected if name not in seen), None)
        return Trouble("waiting_for_sighting", f"waiting for a sighting of {name}") if name else NO_TROUBLE

    def sightings(self, now: float) -> list[Sighting]:
        """The intruders, and the other vehicles that are astray."""
        return self._intruders.sightings(now) + [
            stray for stray in self._intruders.strays.values() if stray.name != self._name
        ]

    def all_aircraft(self, now: float) -> list[Sighting]:
        """The `sightings`, and each peer with the radius of its zone at rest."""
        return self.sightings(now) + [
            Sighting(name, peer.limits.r_min, State(now, *peer.plan.sample(now)[:2]))
            for name, peer in self._peers.items()
        ]
