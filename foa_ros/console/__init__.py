"""The live page and its server, without ROS."""
