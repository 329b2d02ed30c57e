"""What time adds: ageing, association, pointing and triangulation, without ROS."""
