# A yard with four masts. docs/files.md explains every key.
version: 1
cameras:
  - {id: gate, position: [0, 0, 4], yaw_deg: 45, pan_limits_deg: [-170, 170], max_range: 300}
  - {id: shed, position: [80, 0, 4], heading_deg: 315, tilt_limits_deg: [-60, 20]}
  - {id: tower, position: [80, 60, 12], bearing_noise_deg: 0.03, home_deg: [-140, -10]}
  # This driver pans clockwise, and has its own joint names.
  - {id: fence, position: [0, 60, 3], pan_sign: -1, pan_joint: fence_pan, tilt_joint: fence_tilt}
# The nodes ignore targets; `foa solve` takes them.
targets:
  - {id: truck, position: [30, 12], priority: 2}
  - {id: visitor, position: [55, 45]}
walls:
  - [[35, 25], [60, 25]]
min_baseline: 1.0
