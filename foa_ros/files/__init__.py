"""Files to and from plain values. What every format needs stands here; each kind has a folder."""
