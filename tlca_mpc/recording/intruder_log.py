"""The intruders that other programs report during a simulated flight, so that the audit judges them too."""

from collections.abc import Iterable

from tlca_mpc.world.aircraft import LiveIntruder
from tlca_mpc.world.plan import Sighting

Row = tuple[float, float, float, float]


class IntruderLog:
    """Notes once a step where the planners take each intruder to be. One that comes back gets a new path."""

    def __init__(self) -> None:
        self._paths: list[tuple[Sighting, list[Row]]] = []
        self._present: dict[str, list[Row]] = {}

    def note(self, sightings: Iterable[Sighting], time: float) -> None:
        """Take the latest sighting of each intruder that is there at flight time `time`, in s."""
        before, self._present = self._present, {}
        for each in sightings:
            rows = self._present[each.name] = before.get(each.name, [])
            if not rows:
                self._paths.append((each, rows))
            x, y, z = (each.state.position + (time - each.state.time) * each.state.velocity).tolist()
            if len(rows) > 1 and _is_on_line(rows[-2], rows[-1], (time, x, y, z)):
                rows.pop()
            rows.append((round(time, 6), x, y, z))

    def intruders(self) -> tuple[LiveIntruder, ...]:
        """All so far."""
        return tuple(
            LiveIntruder.model_construct(name=each.name, radius=each.radius, path=tuple(rows))
            for each, rows in self._paths
        )


def _is_on_line(first: Row, middle: Row, last: Row) -> bool:
    """Whether the middle row adds nothing to a path, as between two sightings."""
    share = (middle[0] - first[0]) / (last[0] - first[0])
    return all(abs(a + share * (c - a) - b) < 1e-9 for a, b, c in zip(first, middle, last, strict=True))
