"""The messages of simulated equipment, from our own simulator's values and from Gazebo's."""
