"""Flying plans on a real autopilot: its interface, the logic that all share, and a folder for each."""
