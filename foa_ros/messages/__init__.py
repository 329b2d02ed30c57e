"""ROS messages to and from plain arrays, for nodes and bags alike. Nothing here imports ROS."""
