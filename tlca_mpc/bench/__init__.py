"""The benchmark: flights, and the figures that they give beside their targets."""
