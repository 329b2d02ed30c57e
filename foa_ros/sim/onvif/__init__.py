"""A simulated ONVIF camera on loopback. It shares no protocol code with the driver."""
