"""The centralized architecture: one joint problem, split by ADMM over an acados solver per drone."""
