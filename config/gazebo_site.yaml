# The site of `make gazebo` and gazebo_sim.launch.py. No two heads are mounted alike, so that a
# wrong sign or a wrong order of rotations loses a target.
version: 1
cameras:
  - &head
    id: upright
    position: [-60, -60, 6]
    yaw_deg: 45
    field_of_view_deg: 10
    bearing_noise_deg: 0.01  # a quarter of a pixel, to which the centre of a box is good
    max_speed_deg: 90
    pan_limits_deg: [-170, 170]
    tilt_limits_deg: [-60, 60]
  - {<<: *head, id: hanging, position: [60, -60, 8], yaw_deg: 120, roll_deg: 180}
  - {<<: *head, id: clockwise, position: [60, 60, 6], yaw_deg: -150, pan_sign: -1}
  - <<: *head
    id: leaning
    position: [-60, 60, 10]
    yaw_deg: -30
    pitch_deg: 10
    roll_deg: -5
    pan_joint: azimuth
    pan_offset_deg: 30
    tilt_joint: elevation
    tilt_sign: -1
    tilt_offset_deg: -15
# Where the targets start.
targets:
  - {id: red, position: [0, -42, 1]}
  - {id: blue, position: [40, 10, 3]}
# Outside the targets' circles, so it hides nothing.
walls:
  - [[-40, 70], [40, 70]]
