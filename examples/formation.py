"""Form a level ring round the swarm's centre. Start a swarm first, as for swap_places.py."""

import numpy as np

from tlca_mpc import Swarm

SPACING_M = 2.8  # between neighbours; the default zones need 2 m, and more with a quadrotor's margin

with Swarm() as swarm:
    print(swarm.take_off())
    places = np.array(list(swarm.positions.values()))
    angles = np.linspace(0, 2 * np.pi, len(places), endpoint=False)
    radius = SPACING_M / 2 / np.sin(np.pi / max(len(places), 2))
    ring = radius * np.column_stack([np.sin(angles), np.cos(angles), np.zeros_like(angles)])
    print(outcome := swarm.form(places.mean(axis=0) + ring))
    print(swarm.land())
raise SystemExit(not outcome)
