"""The only folder that knows ROS: one file for each node, and how they are started."""
