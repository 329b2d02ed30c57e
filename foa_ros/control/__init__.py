"""Who looks where."""
