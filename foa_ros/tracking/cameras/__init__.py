"""What the tracks tell of the cameras that feed them."""
