"""The node between one drone's planner and its autopilot. Its kind is `px4_bridge`."""
