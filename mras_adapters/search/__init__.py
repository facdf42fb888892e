"""The search, which decides what points to evaluate next. It knows nothing of who runs them."""
