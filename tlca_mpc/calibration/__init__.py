"""Fits an airframe to a recorded flight, and finds the margin that it needs."""
