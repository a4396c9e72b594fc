"""The audit of a flight and the files that describe it."""
