"""Finite-difference SQP."""
