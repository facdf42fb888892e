"""Local search: when it runs, where it starts, and whether it has ended at a minimum.

`scheduler.py` decides when and where, and `share.py` pauses a long search that gains little. A
solver, such as the one in `sqp/`, is a generator that returns an `Outcome`, and `phase.py` drives
the generator between asks and tells. `final.py` runs the verification and the polish that a caller
may ask for at the end.
"""
