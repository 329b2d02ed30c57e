"""`make gazebo`: close the loop in Gazebo, and score it against Gazebo's truth."""
