"""Surrogate-assisted CMA-ES with restarts."""
