"""Bounds from a price on each camera."""
