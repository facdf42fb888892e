"""One translation for each host. Private: the public names are at the top of the package."""
