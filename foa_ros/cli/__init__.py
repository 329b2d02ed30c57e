"""The `foa` command."""
