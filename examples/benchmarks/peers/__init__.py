"""The optimizers that we compare with."""
