"""Where evaluations run: in this thread, in processes of our own, or on the caller's executor."""
