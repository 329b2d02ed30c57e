"""What hides a target from a camera: walls, buildings, occupancy maps and terrain."""
