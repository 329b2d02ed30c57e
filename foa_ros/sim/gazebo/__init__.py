"""Gazebo worlds of sites, as an outside check of the whole loop.

Nothing here uses the package's pointing or lens code. The geometry follows from SDF and from the
documented meaning of a site's keys, so that a wrong sign in the nodes loses the targets.
"""
