"""Each drone's own map of free, occupied and unknown space, from its lidar."""
