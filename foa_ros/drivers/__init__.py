"""Speak to real heads in their own protocols. Nothing here knows ROS."""
