"""The node that integrates the vehicles' dynamics, publishes /clock and writes the results."""
