"""A simulated flight: vehicles, weather and radio, and the runner that flies a swarm in one process."""
