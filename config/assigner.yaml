# The assigner's main parameters, at their defaults. docs/nodes.md lists them all.
# Copy this file, change it, and pass it as params_file:=...
/**:
  ros__parameters:
    # What is solved, and how. docs/choosing.md helps to choose.
    algorithm: auto
    objective: ''           # empty: sum_of_errors, or sum_of_angles for interleave, ptas and exact
    time_limit: 0.0         # seconds for one solve; 0 picks one from the size of the scene
    stickiness: 0.02        # give up this share of the objective to leave cameras on their targets
    rate: 20.0              # the most solves a second

    # The fleet.
    frame_id: map
    site: ''                # a file with fixed cameras, limits, joints and walls
    # camera_ids: [robot_1, robot_2]   # each reports on <id>/pose, odom, amcl_pose or fix
    camera_topics: true     # false leaves out <camera>/assignment and <camera>/joint_command

    event_log: ''           # a JSON Lines file of what appeared, entered a zone or failed

    # Seconds of silence after which a camera or a target is dropped.
    camera_timeout: 2.0
    target_timeout: 1.0

    # Limits, in metres and radians. Where the site file's are stricter, they hold.
    max_range: 0.0          # 0 is unlimited
    min_baseline: 0.5       # two cameras on one mast locate nothing
    min_angle: 0.02         # nor do rays that are nearly parallel
