from mras_adapters import CESampler, MARSSampler, MRASSampler

__all__ = ["CESampler", "MARSSampler", "MRASSampler"]
