"""How it is solved: one algorithm a file, and the matchings and bounds that they share."""
