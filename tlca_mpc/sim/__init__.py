"""Vehicles, the radio and the one-process runner."""
