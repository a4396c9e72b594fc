"""Gives each change of an obstacle its time in a flight's record."""

from tlca_mpc.world.obstacle_changes import NO_OBSTACLES, ObstacleTable, TimedChange


class ObstacleLog:
    """Dates a change at the moment that it is heard, or that a drone first reported it, if that was earlier.

    A recorder may hear a change seconds after the drones did, as while DDS finds a restarted ground station.
    By then a drone may have flown to where a removed obstacle stood. All times are in s of flight.
    """

    def __init__(self) -> None:
        self.table = NO_OBSTACLES
        self._reported: dict[int, float] = {}  # when each version that it lacks was first reported
        self._latest = 0.0  # the time of the last change

    def note_version(self, version: int, time: float) -> None:
        """Note that a drone plans with the table of that version."""
        if self.table.may_lack(version):
            self._reported.setdefault(version, time)

    def add(self, table: ObstacleTable, time: float) -> list[TimedChange]:
        """Merge a table that is heard at `time`, and return its new changes in the order they were made."""
        earlier, self.table = self.table, self.table.merged(table)
        if self.table is earlier:
            return []
        news = [x for name, x in self.table.changes.items() if x is not earlier.changes.get(name)]
        news.sort(key=lambda x: x.rank)
        dated: list[TimedChange] = []
        while news:  # from the last to the first, since a drone that has one change has those before it
            if self._reported:
                version = ObstacleTable({**earlier.changes, **{x.name: x for x in news}}).version
                time = min(time, self._reported.get(version, time))
            if (change := news.pop()).obstacle != earlier.in_force.get(change.name):
                at = max(time, self._latest)
                dated.insert(0, TimedChange(time=at, name=change.name, obstacle=change.obstacle))
        self._reported = {
            version: at for version, at in self._reported.items() if self.table.may_lack(version)
        }
        self._latest = dated[-1].time if dated else self._latest
        return dated
