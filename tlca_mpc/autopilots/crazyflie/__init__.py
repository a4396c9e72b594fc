"""Bitcraze's Crazyflie, flown through a running Crazyswarm2 server."""
