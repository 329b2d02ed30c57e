"""The demo, the install checks, and the ROS harness that they share with tests and benchmarks."""
