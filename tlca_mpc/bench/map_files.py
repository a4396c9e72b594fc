"""The benchmark's section on map files. Each flight writes its own, and is judged by the true solids too."""

import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.row import Row, Trials, arrivals, breaches, median_arrival
from tlca_mpc.bench.trial import Trial, trial_of
from tlca_mpc.report.audit import audit
from tlca_mpc.sim.runner import fly_locally
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.shapes import Box, Cylinder

TRUNKS, TRUNK_M, CLOUD_POINTS = 150, 0.2, 500_000  # a trunk's size is its radius
ROOM_M, DOOR_M, VOXEL_M = 3.0, 0.8, 0.1  # of the office, whose walls are one voxel thick
ROOMS = (3, 5)
HEIGHT_M = 2.5


def rows() -> list[Row]:
    """The rows of this section."""
    return [
        Row(name, seeds, (partial(fly_in_file, make, write),), map_figures, needs=(module, "maps"))
        for name, seeds, make, write, module in (
            ("cloud-wood", 10, wood, write_cloud, "pypcd4"),
            ("octomap-office", 3, office, write_octree, "octomap"),
        )
    ]


def wood(seed: int) -> Scenario:
    """Eight drones swap the sides of a wood of 40 x 30 m."""
    centres = np.random.default_rng(seed).uniform((4, 0), (36, 30), (TRUNKS, 2)).tolist()
    starts = np.column_stack([np.tile([38, 2], 4), np.linspace(4, 26, 8), np.full(8, 1.5)])
    trips = zip(starts.tolist(), ((40, 30, 3) - starts).tolist(), strict=True)
    return Scenario.model_validate(
        {
            "version": 1,
            "airspace": {"min": (0, 0, 0), "max": (40, 30, 4)},
            "defaults": {"r_min": 0.3, "alpha": 0.3, "u_max": 4.0},
            "obstacles": [Cylinder(center=centre, radius=TRUNK_M, z=(0, 4)) for centre in centres],
            "drones": [{"name": f"d{i}", "start": a, "goal": b} for i, (a, b) in enumerate(trips)],
        }
    )


def office(seed: int) -> Scenario:
    """Twenty small drones fly between random places in rooms that have a door in every inner wall."""
    random, walls = np.random.default_rng(seed), []
    for room in np.ndindex(ROOMS):
        for across in (axis for axis in (0, 1) if room[axis]):
            door = round(random.uniform(0.3, ROOM_M - DOOR_M - 0.3), 1)
            for begin, end in ((0, door), (door + DOOR_M, ROOM_M)):
                low, high = np.roll([[0, begin], [VOXEL_M, end]], across, axis=1) + np.multiply(room, ROOM_M)
                walls.append(Box(min=(low[0], low[1], 0), max=(high[0], high[1], HEIGHT_M)))
    spots = [(i * ROOM_M + x + 1, j * ROOM_M + y + 1, 1) for i, j, x, y in np.ndindex(*ROOMS, 2, 2)]
    trips = zip(random.permutation(spots)[:20].tolist(), random.permutation(spots).tolist(), strict=False)
    return Scenario.model_validate(
        {
            "version": 1,
            "airspace": {"min": (0, 0, 0), "max": (ROOMS[0] * ROOM_M, ROOMS[1] * ROOM_M, HEIGHT_M)},
            "defaults": {"r_min": 0.15, "alpha": 0, "v_max": 1, "u_max": 1, "downwash": 2},
            "obstacles": walls,
            "drones": [{"name": f"d{i}", "start": a, "goal": b} for i, (a, b) in enumerate(trips)],
        }
    )


def write_cloud(truth: Scenario, folder: Path, seed: int) -> Path:
    """Random points on the bark of the trunks, as a PCD file."""
    from pypcd4 import PointCloud

    random = np.random.default_rng(seed)
    trunks = np.array([(*x.center, x.radius, *x.z) for x in truth.obstacles if isinstance(x, Cylinder)])
    x, y, radius, bottom, top = random.choice(trunks, CLOUD_POINTS).T
    turn = random.uniform(0, 2 * np.pi, CLOUD_POINTS)
    points = [x + radius * np.cos(turn), y + radius * np.sin(turn), random.uniform(bottom, top)]
    PointCloud.from_xyz_points(np.column_stack(points)).save(folder / "wood.pcd")
    return folder / "wood.pcd"


def write_octree(truth: Scenario, folder: Path, seed: int) -> Path:
    """The walls as an OctoMap, rough like a scan: a random tenth of their voxels has another in front."""
    import octomap

    random, tree = np.random.default_rng(seed), octomap.OcTree(VOXEL_M)
    for wall in (x for x in truth.obstacles if isinstance(x, Box)):
        shape = np.round(np.subtract(wall.max, wall.min) / VOXEL_M).astype(int)
        cells = np.argwhere(np.ones(shape))
        bumps = cells[random.random(len(cells)) < 0.1] + (shape == 1)
        for centre in (np.vstack([cells, bumps]) + 0.5) * VOXEL_M + wall.min:
            tree.updateNode(centre, True)
    tree.writeBinary(bytes(folder / "office.bt"))
    return folder / "office.bt"


def fly_in_file(
    make: Callable[[int], Scenario], write: Callable[[Scenario, Path, int], Path], seed: int
) -> Trial:
    """Fly with a file in place of the obstacles. The trial fails if it does against either."""
    truth = make(seed)
    with tempfile.TemporaryDirectory(prefix="tlca-") as folder:
        keys = dict(truth) | {"obstacles": (), "map": {"file": write(truth, Path(folder), seed)}}
        began = time.process_time()
        scenario = Scenario.model_validate(keys)
        read_s = time.process_time() - began
    flight = fly_locally(scenario, Options(seed=seed))
    began = time.process_time()
    findings = audit(flight)
    audit_s = time.process_time() - began
    trial = trial_of(replace(flight, scenario=truth) if findings.passed else flight)
    return trial.plus(read_s=read_s, audit_s=audit_s, boxes=len(scenario.map.boxes) if scenario.map else 0)


def map_figures(trials: Trials) -> list[Figure]:
    """The arrivals and the breaches, and the most that a map cost."""

    def most(key: str) -> float | None:
        return max((trial.extra[key] for trial in trials if key in trial.extra), default=None)

    return [
        arrivals(trials),
        breaches(trials),
        median_arrival(trials),
        Figure("most boxes in a map", most("boxes")),
        Figure("most CPU to read a map", most("read_s"), "s"),
        Figure("most CPU to audit a flight", most("audit_s"), "s"),
    ]
