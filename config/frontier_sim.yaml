# The simulated frontier of frontier_sim.launch.py and `make demo`.
# Every node reads this file and takes the names that it knows. docs/nodes.md lists them all.
/**:
  ros__parameters:
    # The simulator.
    scene: equidistant      # or irregular, curved, far, ring, patrol, scattered
    targets: 8              # the most at once; they arrive and leave
    cameras: 18
    seed: 0
    speed: 1.5              # metres a second
    lifetime: 60.0          # mean seconds that a target stays

    # The assigner. `auto` locates better; this shows the paper's algorithm.
    algorithm: interleave
    stickiness: 0.02
