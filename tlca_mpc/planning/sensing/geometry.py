"""The sizes of a drone's sensed map, which follow from its planning limits and its sensor."""

import math
from dataclasses import dataclass

from tlca_mpc.errors import InputError
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.world.options import Options

MAX_SIGHT_VOXELS = 60  # to each side of the drone, so that a column of voxels fits in 128 bits
VOXELS_PER_RADIUS = 3  # at least, unless the drone must look further than MAX_SIGHT_VOXELS of them
USUAL_VOXEL_M = 0.1  # a large zone gets no coarser voxels, since it may have to pass a tight opening too
# Voxels round a zone that must be seen for it to count as free: one that it touches, and that one's diagonal.
PAD_VOXELS = 2
LEAST_MOVE_VOXELS = 2  # a shorter range than lets the zone move this far is refused
# An opening on the route has room for a plan this long, and for the margin that the solver leaves on both
# sides: the lesser of these two, as in `native/c/stages.c`.
SHORT_PLAN_VOXELS = 3
COMFORT_S2 = 0.003  # m for each m/s² of u_max
COMFORT_RADII = 0.02
LAG_S = 0.2  # from a scan to the start of the plan that relies on it, with a real driver and autopilot


@dataclass(frozen=True)
class MapGeometry:
    """All in m."""

    voxel: float  # the edge of a voxel
    reach: float  # how far from the drone a plan's zone or stopping room can need free space
    sight: float  # how far space is marked free: the reach, or the sensor's range if that is shorter
    standoff: (
        float  # of a route from voxels that are not free; the safety filter needs less, if the plan is short
    )
    close: float  # the radius of the zone at rest, with the standoff and one voxel more
    start_radius: float  # of the level disc that is taken to be free round the start where it is out of view
    start_height: float  # of that disc, above and below the start
    thinnest: float  # the width of an obstacle that is sure to be seen before a plan can touch it


def has_full_view(options: Options) -> bool:
    """Whether the sensor looks in every direction."""
    return (options.sensor_width, options.sensor_up, options.sensor_down) == (360, 90, 90)


def map_geometry(limits: PlanningLimits, options: Options) -> MapGeometry:
    """Size one drone's map. Raises InputError if its sensor sees too little for it to move."""
    radius, spacing = limits.zone.r_min, math.radians(options.sensor_spacing)
    gap = spacing / math.sqrt(2)  # to the nearest ray, for each m from the sensor
    finest = min(radius / VOXELS_PER_RADIUS, USUAL_VOXEL_M)
    narrowest = math.radians(min(options.sensor_up, options.sensor_down, options.sensor_width / 2))
    # A sensor with a narrow view sees the top of the zone only from this many times its height away.
    stretch = 1 / math.sin(narrowest - spacing / 2) if narrowest < math.pi / 2 else 1.0
    if stretch <= 0 or stretch * gap > 0.5:
        raise InputError(
            f"Rays {options.sensor_spacing:g} degrees apart are too few for a view that reaches only "
            f"{math.degrees(narrowest):g} degrees to one side. Lower sensor_spacing, or widen the view."
        )

    def needed(extent: float, zone: float, voxel: float) -> float:
        """How far to see for a zone of that radius, whose centre is `extent` m away."""
        padded = zone + options.sensor_noise + gap * (extent + zone) + PAD_VOXELS * voxel
        return extent + stretch * padded

    room = limits.widest_room - limits.zone.r_static
    reach = needed(limits.reach + LAG_S * limits.v_max + room, limits.zone.r_static, finest)
    voxel = max(finest, min(reach, options.sensor_range) / MAX_SIGHT_VOXELS)
    reach = min(reach, MAX_SIGHT_VOXELS * voxel)
    if options.sensor_range < (least := needed(LEAST_MOVE_VOXELS * voxel, radius, voxel)):
        raise InputError(
            f"A sensor_range of {options.sensor_range:g} m is too short for a zone of radius {radius:.2f} m "
            f"to move in this field of view. It needs at least {math.ceil(least * 100) / 100:g} m."
        )
    sight, start = min(reach, options.sensor_range), needed(0, radius, voxel)
    comfort = min(COMFORT_S2 * limits.u_max, COMFORT_RADII * radius)
    standoff = options.sensor_noise + gap * (radius + SHORT_PLAN_VOXELS * voxel) + 2 * comfort
    return MapGeometry(
        voxel, reach, sight, standoff, radius + standoff + voxel, start, start / stretch, 2 * gap * sight
    )
