"""Keeps the released import path `tlca_mpc.px4.stand_in`. PX4's code is in `tlca_mpc.autopilots.px4`."""
