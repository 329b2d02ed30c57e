"""The moves and phases of `local_search`."""
