"""The edge to PX4: frames, the offboard state machine, its links, and a stand-in for the autopilot."""
