"""A Gazebo world made from a scenario, and the commands that start PX4 SITL in it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from typing_extensions import assert_never

from tlca_mpc.autopilots.px4.addresses import LOOPBACK, sitl_namespace
from tlca_mpc.autopilots.px4.parameters import SWARM_PARAMETERS
from tlca_mpc.errors import InputError, SetupError
from tlca_mpc.world.drawing import primitive
from tlca_mpc.world.geodetic import ANY_SITE
from tlca_mpc.world.scenario import MAX_OBSTACLES, Scenario
from tlca_mpc.world.shapes import Obstacle, ground_height
from tlca_mpc.world.types import Array, Point

WORLD = "tlca"
X500_AIRFRAME = 4001  # PX4's SYS_AUTOSTART for the x500 in Gazebo
AGENT_PORT = 8888  # UDP; the default of the Micro XRCE-DDS Agent
DROP_M = 0.3  # vehicles appear this far above the ground, so that their legs are clear of it
STANDING_M = 0.227  # the height of an x500's centre above the ground
THINNEST_M = 0.01  # Gazebo's shapes cannot be flat
PHYSICS_STEP_S = 0.004  # as in PX4's own worlds
# The magnetic field where PX4's own worlds lie. Its estimator compares the compass with a map.
MAGNETIC_FIELD = (6e-6, 2.3e-5, -4.2e-5)  # T
_SYSTEMS = {
    "physics": "Physics",
    "user-commands": "UserCommands",
    "scene-broadcaster": "SceneBroadcaster",
    "contact": "Contact",
    "imu": "Imu",
    "air-pressure": "AirPressure",
    "magnetometer": "Magnetometer",
    "navsat": "NavSat",
}
# Arm without a remote, keep to Gazebo's clock, and keep DDS on this machine.
_SIMULATION_PARAMETERS = {"COM_RC_IN_MODE": 4, "UXRCE_DDS_SYNCT": 0, "UXRCE_DDS_PTCFG": 1}


@dataclass(frozen=True)
class Program:
    """A process to start that is not a ROS node."""

    label: str
    command: Sequence[str]
    environment: Mapping[str, str]  # added to the inherited one


def world_lift(scenario: Scenario) -> float:
    """Gazebo's z less the scenario's, in m.

    The ground lies at Gazebo's z = 0, since PX4 1.15 spawns no vehicle below that, and a standing vehicle's
    centre lies on the airspace's floor, where its bridge takes it to be.
    """
    return STANDING_M - ground_height(scenario.airspace)


def world_sdf(scenario: Scenario) -> str:
    """The SDF text of a world with the ground, the obstacles and the map."""
    site, lift = scenario.origin or ANY_SITE, world_lift(scenario)
    root = Element("sdf", version="1.9")
    world = SubElement(root, "world", name=WORLD)
    _fill(SubElement(world, "physics", type="ode"), max_step_size=PHYSICS_STEP_S, real_time_factor=1)
    for file, name in _SYSTEMS.items():
        SubElement(world, "plugin", filename=f"gz-sim-{file}-system", name=f"gz::sim::systems::{name}")
    _fill(world, gravity=(0, 0, -9.8), magnetic_field=MAGNETIC_FIELD)
    SubElement(world, "atmosphere", type="adiabatic")
    _fill(
        SubElement(world, "spherical_coordinates"),
        surface_model="EARTH_WGS84",
        world_frame_orientation="ENU",
        latitude_deg=site.latitude,
        longitude_deg=site.longitude,
        elevation=site.height - lift,
    )
    _fill(SubElement(world, "light", name="sun", type="directional"), direction=(-0.4, 0.3, -0.9))
    low, high = scenario.airspace.bounds()[:, :2]
    centre = (*((low + high) / 2).tolist(), 0.0)
    _add_solid(
        world, "ground", centre, "plane", {"normal": (0, 0, 1), "size": (2 * (high - low)).tolist()}, 0.8
    )
    for number, obstacle in enumerate(scenario.obstacles, 1):
        (x, y, z), shape, sizes = _geometry(obstacle)
        _add_solid(world, f"obstacle_{number}", (x, y, z + lift), shape, sizes, 0.4)
    if scenario.map is not None:
        _add_map(world, scenario.map.above_floor(ground_height(scenario.airspace)) + np.array([0, 0, lift]))
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode") + "\n"


def prepare_simulation(
    px4_dir: Path, folder: Path, scenario: Scenario, pads: Sequence[Point], dds: bool, gui: bool
) -> list[Program]:
    """Write the world and each PX4's start-up script into `folder`, and return what must be started."""
    build, models = px4_dir / "build/px4_sitl_default", px4_dir / "Tools/simulation/gz/models"
    for needed in (build / "bin/px4", models / "x500"):
        if not needed.exists():
            raise SetupError(
                f"{needed} was not found. Set px4_dir to a recursive clone of PX4-Autopilot, "
                "and run `make px4_sitl` there."
            )
    folder.mkdir(parents=True, exist_ok=True)
    world = folder / f"{WORLD}.sdf"
    world.write_text(world_sdf(scenario), encoding="utf-8")
    resources = os.pathsep.join(filter(None, [str(models), os.environ.get("GZ_SIM_RESOURCE_PATH")]))
    gazebo = {"GZ_IP": LOOPBACK, "GZ_SIM_RESOURCE_PATH": resources}
    programs = [Program("gazebo", ["gz", "sim", "-r", "-s", str(world)], gazebo)]
    programs += [Program("gazebo_gui", ["gz", "sim", "-g"], gazebo)] * gui
    programs += [Program("xrce_agent", ["MicroXRCEAgent", "udp4", "-p", str(AGENT_PORT)], {})] * dds
    for instance, (x, y, z) in enumerate(pads):
        home = folder / f"px4_{instance}"
        home.mkdir(exist_ok=True)
        (home / "start.sh").write_text(_start_script(instance))
        environment = gazebo | {
            "PX4_SYS_AUTOSTART": str(X500_AIRFRAME),
            "PX4_SIM_MODEL": "gz_x500",
            "PX4_GZ_STANDALONE": "1",
            "PX4_GZ_WORLD": WORLD,
            "PX4_GZ_MODELS": str(models),
            "PX4_GZ_MODEL_POSE": f"{x:.3f},{y:.3f},{z - ground_height(scenario.airspace) + DROP_M:.3f},0,0,0",
        }
        flags = ["-d", "-i", str(instance), "-w", str(home), "-s", "start.sh"]
        programs.append(Program(home.name, [str(build / "bin/px4"), *flags, str(build / "etc")], environment))
    return programs


def _start_script(instance: int) -> str:
    """A script that boots PX4 and then sets its parameters, since the airframe may reset PX4_PARAM_*."""
    client, namespace = f"px4-uxrce_dds_client --instance {instance}", sitl_namespace(instance)
    parameters = SWARM_PARAMETERS | _SIMULATION_PARAMETERS
    lines = [
        ". etc/init.d-posix/rcS",
        *(
            f"px4-param --instance {instance} set {name} {value} || exit 1"
            for name, value in parameters.items()
        ),
        f"{client} stop",
        f"{client} start -t udp -h {LOOPBACK} -p {AGENT_PORT}" + (f" -n {namespace}" if namespace else ""),
    ]
    return "\n".join(lines) + "\n"


def _geometry(obstacle: Obstacle) -> tuple[Sequence[float], str, dict[str, object]]:
    kind, center, size = primitive(obstacle)
    radius, lengths = float(size[0]) / 2, np.maximum(size, THINNEST_M).tolist()
    match kind:
        case "CUBE":
            return center.tolist(), "box", {"size": lengths}
        case "SPHERE":
            return center.tolist(), "sphere", {"radius": radius}
        case "CYLINDER":
            return center.tolist(), "cylinder", {"radius": radius, "length": lengths[2]}
        case _:
            assert_never(kind)


def _add_solid(
    world: Element, name: str, centre: Sequence[float], shape: str, sizes: Mapping[str, object], grey: float
) -> None:
    _add_part(_add_link(world, name, centre), "", (0, 0, 0), shape, sizes, grey)


def _add_map(world: Element, boxes: Array) -> None:
    """One model of all boxes. They leave out the map's floor, since a vehicle would be spawned inside it."""
    if len(boxes) > MAX_OBSTACLES:
        raise InputError(
            f"The map has {len(boxes):,} boxes, and a Gazebo world takes at most {MAX_OBSTACLES:,}. "
            "Give the map a coarser resolution, or make the airspace smaller."
        )
    link = _add_link(world, "map", (0, 0, 0))
    for number, (low, high) in enumerate(boxes, 1):
        centre, size = np.round([(low + high) / 2, high - low], 6).tolist()
        _add_part(link, f"_{number}", centre, "box", {"size": size}, 0.4)


def _add_link(world: Element, name: str, centre: Sequence[float]) -> Element:
    model = SubElement(world, "model", name=name)
    _fill(model, static="true", pose=(*centre, 0, 0, 0))
    return SubElement(model, "link", name="link")


def _add_part(
    link: Element, suffix: str, centre: Sequence[float], shape: str, sizes: Mapping[str, object], grey: float
) -> None:
    for role in ("collision", "visual"):
        part = SubElement(link, role, name=role + suffix)
        _fill(part, pose=(*centre, 0, 0, 0))
        _fill(SubElement(SubElement(part, "geometry"), shape), **sizes)
    _fill(SubElement(part, "material"), ambient=(grey, grey, grey, 1), diffuse=(grey, grey, grey, 1))


def _fill(parent: Element, **children: object) -> None:
    for tag, value in children.items():
        SubElement(parent, tag).text = " ".join(
            map(str, value if isinstance(value, tuple | list) else [value])
        )
