"""The bridge's ROS parameters, read into its autopilot and its settings."""

import numpy as np
from rclpy.node import Node

from tlca_mpc.autopilots.catalog import find_autopilot, flown_airframe
from tlca_mpc.autopilots.interface import Autopilot
from tlca_mpc.autopilots.settings import DESCRIPTIONS, BridgeSettings, read_point
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.core.parameters import (
    declare,
    declare_autopilot,
    declare_planner_options,
)
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.world.aircraft import Drone
from tlca_mpc.world.placement import ROUNDING_M
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.shapes import ground_height


def declare_configured_autopilot(node: Node, scenario: Scenario, drone: Drone) -> Autopilot:
    """The drone's autopilot, with its own arguments and its airframe."""
    kind = declare_autopilot(node)
    autopilot, airframe = find_autopilot(kind), flown_airframe(scenario, drone, kind)
    values = {
        name: declare(node, name, default, autopilot.arguments[name].description)
        for name, default in autopilot.argument_defaults(airframe).items()
    }
    return autopilot.configured(values, airframe)


def declare_settings(
    node: Node, scenario: Scenario, drone: Drone, autopilot: Autopilot, address: str, motion_capture: bool
) -> BridgeSettings:
    """The settings of the drone's bridge, whose link is at `address`."""
    options, limits = declare_planner_options(node), scenario.limits(drone)
    if options.vehicle != "quadrotor" or options.method != "safe":
        raise InputError(
            f"{autopilot.name} needs plans made with the parameters vehicle:=quadrotor and method:=safe."
        )
    pad, origin = (
        read_point(name, declare(node, name, "", DESCRIPTIONS[name])) for name in ("pad", "origin")
    )
    site = scenario.origin if autopilot.needs_global_position else None
    measures_pad = pad is None and (motion_capture or site is not None)
    origin = origin or ((0.0, 0.0, 0.0) if motion_capture else None)
    pad = pad or (*drone.start[:2], ground_height(scenario.airspace))
    if scenario.airspace.depth(np.array([*pad[:2], drone.start[2]])) < limits.r_min - ROUNDING_M:
        raise InputError(f"Above the pad {pad} the zone of {drone.name} leaves the airspace. Move the pad.")
    return BridgeSettings(
        drone.name,
        autopilot,
        options.zone_limits(limits),
        pad,
        hover_z=drone.start[2],
        margin=planning_limits(limits, options, autopilot.airframe.tracking).margin,
        origin=origin,
        braking=options.braking,
        stopping=options.stopping,
        link_suspects=autopilot.link_kind(address).suspects,
        simulated_clock=bool(node.get_parameter("use_sim_time").value),
        trust_link=bool(declare(node, "trust_link", False, DESCRIPTIONS["trust_link"])),
        site=site,
        measure_pad_in=scenario.airspace if measures_pad else None,
        motion_capture=motion_capture,
        position_error=options.budgeted_position_error,
        trust_estimate=bool(declare(node, "trust_estimate", False, DESCRIPTIONS["trust_estimate"])),
    )
