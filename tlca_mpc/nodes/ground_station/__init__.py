"""The operator's node: take-off, stop, resume and landing of the whole swarm, and markers for RViz."""
