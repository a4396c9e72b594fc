# A trajectory in the frame `map`, with constant acceleration within each step of 0.1 s.
# It stays at its last position for ever.

int64 first_step  # step k begins at k * 0.1 s on the clock that the swarm shares
float64[] states  # x, y, z (m) and vx, vy, vz (m/s) at the start of each step, and at the end of the last
