"""The released import path of `Response`."""

from tlca_mpc.world.airframe import Response

__all__ = ["Response"]
