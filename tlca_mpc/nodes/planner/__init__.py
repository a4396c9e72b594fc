"""The nodes that plan: one for each drone, and the coordinator of the centralized architecture."""
