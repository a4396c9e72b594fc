"""Flying plans on a real autopilot: the logic that all share, and a folder for each autopilot."""
