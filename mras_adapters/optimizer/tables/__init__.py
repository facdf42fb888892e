"""Reads the tables that `Optimizer.tell_table` is given."""
