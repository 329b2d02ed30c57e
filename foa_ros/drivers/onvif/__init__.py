"""ONVIF cameras: from a bounded HTTP exchange up to a thread that keeps a head on its goal."""
