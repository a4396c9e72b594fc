"""Solves jams as multi-agent path finding. docs/concepts/jams.md describes the method."""
