"""The planners of a drone and of the coordinator. They do no I/O, and learn of other drones by message."""
