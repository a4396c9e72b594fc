"""What a drone has heard and promised, and when it must hold. docs/concepts/network.md has the argument."""
