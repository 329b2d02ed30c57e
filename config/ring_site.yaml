# The walls of the simulator's `ring` scene. Its cameras report their own poses.
version: 1
walls:
  - [[-20, 10], [-5, 22]]
  - [[8, -4], [26, -4]]
  - [[-16, -12], [-16, -26]]
