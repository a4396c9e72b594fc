"""The released import path of `Response`."""

from tlca_mpc.autopilots.px4.setpoints import Response

__all__ = ["Response"]
