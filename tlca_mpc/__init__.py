"""Drone-swarm collision avoidance by model predictive control with speed-dependent safety zones."""
