# The yaw that a vehicle should have, in the frame `map`. It turns at a constant rate within each step of 0.1 s,
# and stays at its last yaw for ever. None is sent until somebody asks for a heading.

int64 first_step  # step k begins at k * 0.1 s on the clock that the swarm shares
float64[] yaws    # rad, counter-clockwise from x, at the start of each step; not wrapped, so they never jump
