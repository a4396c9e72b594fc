"""Warns of what a scenario holds that a lidar may not see, and that a drone may therefore fly into."""

import numpy as np

from tlca_mpc.autopilots.catalog import DEFAULT_AUTOPILOT, tracking_profile
from tlca_mpc.planning.native.layouts import SOLID
from tlca_mpc.planning.native.obstacle_map import boxes_of
from tlca_mpc.planning.native.solids import pack_boxes, pack_solids
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.planning.sensing.geometry import MapGeometry, has_full_view, map_geometry
from tlca_mpc.planning.vec3 import point_of
from tlca_mpc.text import format_names, format_point
from tlca_mpc.world.drawing import primitive
from tlca_mpc.world.maps.thin_parts import thin_parts
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.types import Array, Point


def sensor_warnings(scenario: Scenario, options: Options, autopilot: str = DEFAULT_AUTOPILOT) -> list[str]:
    """A sentence for what can lie between the rays of a lidar, and one for what is out of view at a start."""
    if options.sensing != "lidar" or not (scenario.obstacles or scenario.map):
        return []
    geometries = [
        map_geometry(
            planning_limits(scenario.limits(x), options, tracking_profile(scenario, x, options, autopilot)),
            options,
        )
        for x in scenario.drones
    ]
    return [
        *_thin_warnings(scenario, max(geometry.thinnest for geometry in geometries)),
        *(() if has_full_view(options) else _start_warnings(scenario, geometries)),
    ]


def _thin_warnings(scenario: Scenario, least: float) -> list[str]:
    widths = {f"obstacles[{n}]": float(primitive(x).size.min()) for n, x in enumerate(scenario.obstacles)}
    places, sizes = thin_parts(boxes_of(scenario.map), least)
    # At the edge of the airspace a map is cut off, which leaves slivers of thick things.
    if (is_inside := scenario.airspace.depth(places) > least).any():
        place, size = places[is_inside][sizes[is_inside].argmin()], sizes[is_inside].min()
        widths[f"the map at {format_point(point_of(place.round(2)))}"] = float(size)
    if not (thin := [name for name, width in widths.items() if width < least]):
        return []
    return [
        f"the lidar may miss what is thinner than {least:.2g} m, and a zone may then be broken: "
        f"{format_names(thin)}, down to {min(widths.values()):.2g} m. "
        "Lower sensor_spacing, sensor_range or v_max"
    ]


def _start_warnings(scenario: Scenario, geometries: list[MapGeometry]) -> list[str]:
    """All of a disc counts, since what is out of view depends on the vehicle's yaw, tilt and exact place."""
    solids = np.vstack([pack_solids(scenario.obstacles), pack_boxes(boxes_of(scenario.map))])
    crowded, found = {}, set()
    for drone, geometry in zip(scenario.drones, geometries, strict=True):
        gaps = _level_gaps(solids, drone.start, geometry.start_height)
        if len(inside := np.flatnonzero(gaps < geometry.start_radius)):
            crowded[drone.name] = geometry
            found.update(np.minimum(inside, len(scenario.obstacles)).tolist())
    if not crowded:
        return []
    names = [f"obstacles[{n}]" if n < len(scenario.obstacles) else "the map" for n in sorted(found)]
    disc = max(crowded.values(), key=lambda geometry: geometry.start_radius)
    return [
        f"the space within {disc.start_radius:.2f} m of a start, to {disc.start_height:.2f} m above and "
        "below it, is taken to be free where the lidar cannot see it. Round the start of "
        f"{format_names(list(crowded))} it holds {format_names(names)}, so a zone may be broken. "
        "Move the start, or widen sensor_up, sensor_down or sensor_width"
    ]


def _level_gaps(solids: Array, center: Point, height: float) -> Array:
    """The level distance in m from `center` to what each packed solid has within `height` m of its level."""
    fields = SOLID.split(solids.T)
    x, y, z = np.maximum(np.maximum(fields["low"].T - center, center - fields["high"].T), 0).T
    spare = np.ravel(fields["ball"]) ** 2 - np.maximum(z - height, 0) ** 2
    gaps = np.hypot(x, y) - np.ravel(fields["disc"]) - np.sqrt(np.abs(spare))
    return np.where(spare >= 0, gaps, np.inf)
