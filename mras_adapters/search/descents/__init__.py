"""Local search in the continuous parameters, which takes turns with a self-setting search."""
