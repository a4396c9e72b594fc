"""The compiled part of planning: the acados solver and the C kernel that drives it, built once and cached."""
