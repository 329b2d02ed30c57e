"""What is asked: the scene, its geometry, the objectives and the result."""
