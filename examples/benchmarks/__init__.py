"""The benchmarks. Run `python -m examples.benchmarks --help` in the repository's top folder."""

import os

# BLAS reads these variables when NumPy is first imported.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
