"""Scene and site files: reading them, and writing a copy with corrected mounts."""
