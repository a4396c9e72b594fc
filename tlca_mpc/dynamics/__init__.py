"""The physics of simulated vehicles: point masses, rigid quadrotors and disturbances."""
