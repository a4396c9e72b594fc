"""The released import path of the PX4 emulator."""

from tlca_mpc.autopilots.px4.emulator.mavlink_server import StandIn

__all__ = ["StandIn"]
