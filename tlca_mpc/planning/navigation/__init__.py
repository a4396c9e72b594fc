"""Where a drone steers, and what it asks of the others. Nothing here guards safety."""
