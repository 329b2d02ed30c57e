"""Thin ROS adapters: the only folder that imports rclpy or a message."""
