"""Before the loop runs: which ground matters, how well it is seen, and where cameras should go."""
