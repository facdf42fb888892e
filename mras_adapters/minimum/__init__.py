"""How a local run concludes: its stopping rules, the test of a minimum, and the polish."""
