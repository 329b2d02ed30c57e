"""Which 3-D detections belong to which track, and how far their sources are trusted."""
