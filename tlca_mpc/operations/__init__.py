"""Operating a swarm, without ROS: checks before a flight, goals, formations, take-off and landing."""
