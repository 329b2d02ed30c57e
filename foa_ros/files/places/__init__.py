"""Where things stand and what hides them: coordinates, the ground, terrain, maps and buildings."""
