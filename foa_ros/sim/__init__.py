"""Seeded scenes, motion and sensing, without ROS."""
