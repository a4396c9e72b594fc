"""The compiled part of planning: the acados solver and the C kernel round it, built once and cached."""
