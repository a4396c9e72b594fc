"""Where a drone steers, and what it asks of the others. It decides arrival, never safety."""
